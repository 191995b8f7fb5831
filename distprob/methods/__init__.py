"""The five methods, and the table of what each offers.

A method is a module named after it. Its `estimate` finds the smallest ball that holds z with
probability 1 - epsilon. Its `curve` finds, for each of several radii, the least violation: the
probability that z is outside the ball. All work in the units of the `Job` that they are given.

This package is internal.
"""
