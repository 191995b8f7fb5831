"""The geometry of the consistency set: the parameters x that fit the data within the noise's bound.

Three systems of coordinates appear throughout:

    x   the user's parameters;
    t   the frame (`frame.py`), in which the regressors are orthogonal and the noise has size 1;
    p   the body (`region.py`), in which the set has about unit covariance, as samplers need.

m is the number of equations, n the number of parameters, and s the number of components of the
quantity wanted, z = S x. The "limits", or the "prior", are the user's linear constraints on x.
"The paper" is Dabbene, Sznaier and Tempo, Probabilistic Optimal Estimation under Uncertainty.

This package is internal.
"""
