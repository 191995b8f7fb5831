"""Noise that is learnt from the data, together with the model's parameters.

Each thing that is learnt has a file, which finds it in the residuals and guesses its coordinates:

    shape.py         the family of laws for one row: a size, and an edge of some softness
    wild_rows.py     outliers
    rounding.py      the grid that the readings were rounded to
    spread.py        a spread that changes from row to row
    correlation.py   an autoregression

The other files join them, in this order:

    start.py         a robust fit, and the structure that its residuals show
    coordinates.py   the place of each unknown in the vector q that the sampler moves
    likelihood.py    the compiled log density of q, which mixture.py ties to the data
    assembly.py      the mixture and the sampler's geometry for one start
    condensed.py     a cheaper density for long records, with quadratic.py
    posterior.py     the posterior, with description.py, new_readings.py and new_outliers.py
"""
