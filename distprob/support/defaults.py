"""The values of options that are left out. The command line reads these without loading NumPy."""

import math

EPSILON = 0.1  # the accepted risk that z lies outside the ball
NORM = math.inf  # the error in z is measured in the max norm, so the ball is a box
SCALE = "none"  # under stated noise, all components of z share one radius in their own units
METHOD = "spsa"  # this method answers every problem
TOLERANCE = 0.002  # the radius's relative standard error under stated noise
CONFIDENCE = 0.99  # the probability that the scenario method's guarantee holds
POINTS = 40  # the number of radii on a violation curve
GROUP_TOLERANCE = 0.02  # on the width of each interval, where there is a fit for each group

# Learnt noise has defaults of its own.
LEARNT_SCALE = "auto"  # parameters differ in their units, so each gets its own scale
LEARNT_TOLERANCE = 0.01  # a learnt law is itself less certain than 0.2%

# The study repeats the paper's numerical example.
TRIALS = 1000  # the number of random instances
STUDY_ROWS = 150  # the paper's m
STUDY_PARAMETERS = 5  # the paper's n
STUDY_BOUND = 5.0  # the paper's bound on the noise
STUDY_TOLERANCE = 0.01  # loose enough for many trials to be quick
