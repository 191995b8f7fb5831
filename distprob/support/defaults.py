"""What an option is when it is left out. The command line reads this without loading NumPy."""

import math

EPSILON = 0.1
NORM = math.inf
SCALE = "none"
METHOD = "spsa"
TOLERANCE = 0.002
# Learnt noise: parameters have units of their own, and the law is less certain than 0.2%.
LEARNT_SCALE, LEARNT_TOLERANCE = "auto", 0.01
CONFIDENCE = 0.99
POINTS = 40

# The study repeats the paper's numerical example, with a tolerance loose enough for many trials.
TRIALS, STUDY_ROWS, STUDY_PARAMETERS, STUDY_BOUND, STUDY_TOLERANCE = 1000, 150, 5, 5.0, 0.01
