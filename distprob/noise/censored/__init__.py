"""Stated noise where some readings are censored: known only to lie beyond a value.

A censored row has a side s, which is +1 if the true reading is at least y and -1 if it is at most
y. Its margin is `s (a x - y)`, in units of the noise's size: how far the model lies beyond y. The
noise is symmetric, so the row's likelihood is the noise's distribution function at the margin.
"""
