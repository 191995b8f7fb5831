"""Models with lags: their recursion, output error, and the choice of their orders."""
