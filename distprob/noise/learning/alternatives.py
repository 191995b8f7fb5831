"""Two fits side by side, and the Gaussian errors in which their difference is expressed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from distprob.support.arrays import Floats, Mask

_FALSE_ALARMS = 0.001  # the chance of calling two fits different when both are right
# Where two fits are about as good as each other, theory gives their difference a variance near 0,
# which no real noise keeps to. It is taken to be at least this share of one fit's variance.
_LEAST_VARIANCE = 0.25


@dataclass(frozen=True)
class Fit:
    """An estimate of the frame's t, and its covariance. Several may be stacked on a first axis."""

    center: Floats
    covariance: Floats


@dataclass(frozen=True)
class Alternatives:
    """With each probability, an error of `shift + root @ g` for standard Gaussian g.

    The arrays are stacked along a first axis. The probability that they leave is that of no error.
    """

    probabilities: Floats
    shifts: Floats
    roots: Floats

    @classmethod
    def of(cls, each: Iterable[tuple[float, Floats, Floats]]) -> "Alternatives":
        """From one or more triples of a probability, a shift and a root."""
        return cls(*(np.array(values) for values in zip(*each, strict=True)))

    @classmethod
    def averaged(cls, several: Sequence["Alternatives"]) -> "Alternatives":
        """One of these at random."""
        return cls(
            np.concatenate([each.probabilities for each in several]) / len(several),
            np.concatenate([each.shifts for each in several]),
            np.concatenate([each.roots for each in several]),
        )


@dataclass(frozen=True)
class Comparison:
    """An efficient fit beside a plain one, along directions that are uncorrelated in both.

    If the fits were stacked, so is everything here.

    Attributes:
        directions: Columns that are one standard deviation of the efficient fit long.
        gains: Along each, the plain fit's variance over the efficient fit's.
        differences: Along each, the plain centre less the efficient one.
    """

    directions: Floats
    gains: Floats
    differences: Floats

    @property
    def distance(self) -> Floats:
        """The greatest difference, in its own standard errors.

        By Hausman's lemma, the variance of the difference is the difference of the variances.
        """
        variances = np.maximum(self.gains - 1, _LEAST_VARIANCE)
        return np.max(np.abs(self.differences) / np.sqrt(variances), axis=-1)

    @property
    def disagree(self) -> Mask:
        return self.distance > -special.ndtri(_FALSE_ALARMS / 2 / self.gains.shape[-1])

    def shift(self, along: Mask) -> Floats:
        """The move from the efficient centre to the plain one, along some of the directions."""
        return np.einsum("...ij,...j->...i", self.directions, self.differences * along)

    def excess_root(self, along: Mask | bool = True) -> Floats:
        """A root of the variance that the plain fit has beyond the efficient one's."""
        return self.directions * np.sqrt(np.maximum(self.gains - 1, 0) * along)[..., None, :]

    def root(self, along: Mask) -> Floats:
        """A root of the covariance that is the plain fit's along some directions."""
        return self.directions * np.sqrt(1 + np.maximum(self.gains - 1, 0) * along)[..., None, :]


def compare(efficient: Fit, plain: Fit) -> Comparison:
    """The directions are the generalised eigenvectors of the two covariances."""
    root = np.linalg.cholesky(efficient.covariance)
    inverse = np.linalg.inv(root)
    gains, rotation = np.linalg.eigh(inverse @ plain.covariance @ inverse.mT)
    duals = inverse.mT @ rotation
    differences = np.einsum("...ij,...i->...j", duals, plain.center - efficient.center)
    return Comparison(root @ rotation, gains, differences)


def excess_roots(covariance: Floats, others: Floats) -> Floats:
    """For each of the stacked `others`, a root of the variance that it has beyond `covariance`."""
    root = np.linalg.cholesky(covariance)
    inverse = np.linalg.inv(root)
    gains, directions = np.linalg.eigh(inverse @ others @ inverse.T)
    return root @ directions * np.sqrt(np.maximum(gains - 1, 0))[:, None, :]
