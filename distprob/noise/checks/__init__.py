"""Tests of the residuals, against the stated noise and against the model's form."""
