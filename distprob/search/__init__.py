"""Finding a ball's centre and radius from samples or volumes. This package is internal.

A ball's violation is the posterior probability that z lies outside it. Centres and radii are in
working units, in which z is centred and has a size of about 1.
"""
