"""Laplace noise of a known scale: the density exp(-|noise| / scale) / (2 scale)."""

import numpy as np

from distprob.geometry.frame import build_frame
from distprob.noise.density_posterior import Walked, on_density
from distprob.noise.law import Law
from distprob.support.arrays import between


class Laplace(Law):
    name = "laplace"

    def __init__(self, scale):
        self.scale = between(scale, "scale", 0, np.inf)

    def describe(self):
        return f"Laplace, scale {self.scale:g}"

    def posterior(self, equations):
        frame = build_frame(equations, lambda rows: rows / self.scale)

        def log_density(t):  # one column of t for each chain
            return -np.abs(frame.residual[:, None] - frame.design @ t).sum(axis=0)

        return LaplacePosterior(equations, on_density(frame, log_density))


class LaplacePosterior(Walked):
    def distribution(self, values):
        return 0.5 - 0.5 * np.sign(values) * np.expm1(-np.abs(values))
