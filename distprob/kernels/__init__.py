"""How functions are compiled by numba, and how their machine code is kept between runs."""
