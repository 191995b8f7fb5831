"""Noise laws, one file each, and the posteriors that they give. Internal.

A `Law` (law.py) turns equations into a `Posterior` (posterior.py), which is all that the rest of
the package sees. learning/ holds the noise that is learnt from the data, and checks/ the tests of
the residuals.
"""
