"""What a target that is not linear is computed from."""

from dataclasses import dataclass

import numpy as np

from distprob.noise.new_readings import NewNoise, Pooling, means_of_runs
from distprob.support.arrays import Floats, Ints


@dataclass(frozen=True)
class NoiseSource:
    """The law of new readings' noise, the sampler's points that it is given, and its generator."""

    law: NewNoise
    points: Floats
    rng: np.random.Generator


@dataclass(frozen=True)
class Draws:
    """Draws of x, one in each row, and a way to draw the noise of new readings for each."""

    x: Floats
    noise_source: NoiseSource | None = None

    def noise(self, design: Floats) -> Floats:
        """Noise for these rows of A, shaped (rows, draws). Without a source it is zero."""
        source = self.noise_source
        if source is None:
            return np.zeros((len(design), len(self.x)))
        return source.law(source.points, source.rng, design)

    def mean_noise(self, design: Floats, counts: Ints) -> Floats:
        """The same for the mean of so many readings at each row."""
        source = self.noise_source
        if source is not None and isinstance(source.law, Pooling):
            return source.law.of_means(source.points, source.rng, design, counts)
        return means_of_runs(self.noise(np.repeat(design, counts, axis=0)), counts)
