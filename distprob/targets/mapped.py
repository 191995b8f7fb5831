"""Targets that are not linear in x. The search and the measurement run on their values."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from distprob.errors import InputError, UnboundedSetError
from distprob.noise.future import NewNoise
from distprob.noise.posterior import Posterior
from distprob.sampling.compiled import CHAINS, rows_of, singles, tiles
from distprob.support.arrays import Floats, Singles
from distprob.targets.projection import Projection
from distprob.targets.quantity import CONSTANT, Quantity

OUTSIDE = 1e15  # in working units: stands for a value that is not finite, and is beyond every ball
_VALUES = 2**19  # of z at a time, which stay in the cache
_LEAST_STRIDE = 16  # draws of each chain at a time, or a long recursion is all overhead
_PILOT_VALUES = 2**17  # for each chain
_LEAST_FINITE = 100  # draws, to tell a scale from
_FAR = 3.0  # interquartile ranges: for a deviation, farther draws are drawn in to this
_DIRECTIONS, _DIRECTION_DRAWS = 32, 512  # that a search moves along; and the draws that find them
_THIN = 1e-4  # of the widest direction: a thinner one is float32's rounding
_FARTHEST = 50.0  # working units: draws beyond this would drown the others' directions


@dataclass(frozen=True)
class Draws:
    """x in rows, and the noise of new readings for each of them."""

    x: Floats
    source: tuple[NewNoise, Floats, np.random.Generator] | None = None

    def noise(self, design: Floats) -> Floats:
        """Shaped (rows of the design, draws)."""
        if self.source is None:
            return np.zeros((len(design), len(self.x)))
        return self.source[0](*self.source[1:], design)


@dataclass(frozen=True)
class Mapped(ABC):
    """A subclass gives `values`, and is saved by its fields."""

    names: tuple[str, ...]
    matrix: Floats
    kind: str
    linear: ClassVar = False

    @abstractmethod
    def values(self, draws: Draws) -> Floats:
        """Shaped (components, draws)."""

    @property
    def noisy(self) -> bool:
        """Whether z depends on the noise of new readings."""
        return False

    def at(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.values(Draws(x[None]))[:, 0]

    def quantity(self, posterior: Posterior, order: float, scaled: bool) -> Quantity:
        frame, region, s = posterior.frame, posterior.region, len(self.names)
        noise = posterior.new_noise() if self.noisy else None
        chart = frame.basis @ region.linear, frame.origin + frame.basis @ region.center
        plain = _Projection(
            posterior.sampler,
            singles(np.zeros((s, 0))),
            order,
            singles(np.zeros((0, s))),
            self,
            noise,
            *chart,
        )
        points = posterior.long_pilot[: max(CHAINS, _PILOT_VALUES // s)]
        z = plain.values(rows_of(points), np.random.default_rng(0))
        finite = np.isfinite(z).all(axis=0)
        if finite.sum() < _LEAST_FINITE:
            raise no_ball(1 - finite.mean())
        z = z[:, finite]
        if not np.ptp(z, axis=1).any():
            raise InputError("z is the same for all parameters, so there is nothing to estimate.")
        low, offset, high = np.quantile(z, [0.25, 0.5, 0.75], axis=1)
        reach = np.where(high > low, high - low, np.abs(z - offset[:, None]).max(axis=1))
        reach[reach == 0] = CONSTANT * reach.max() or 1.0
        with np.errstate(over="ignore"):
            deviation = ((z - offset[:, None]) / reach[:, None]).clip(-_FAR, _FAR).std(axis=1)
        deviation = reach * np.where(deviation > 0, deviation, 1.0)
        scale = deviation if scaled else np.ones(s)
        unit, limits = float((deviation / scale).max()), np.repeat([[-np.inf], [np.inf]], s, axis=1)
        return _Quantity(
            posterior,
            self.names,
            order,
            offset,
            scale,
            unit,
            np.zeros((s, 0)),
            limits,
            float(1 - finite.mean()),
            plain=plain,
        )


def no_ball(share: float) -> UnboundedSetError:
    return UnboundedSetError(
        f"No ball exists at this risk: z is not finite for {share:.1%} of the likely parameters, "
        "as for an unstable system or a reading that the curve never reaches. Accept a larger "
        "risk, limit the parameters, or add data."
    )


@dataclass(frozen=True)
class _Projection(Projection):
    target: Mapped
    noise: NewNoise | None
    onto: Floats  # x is `origin + onto @ p / u`
    origin: Floats
    offset: Floats | float = 0.0  # working units are `(z - offset) / width`
    width: Floats | float = 1.0

    def values(self, points: Floats, rng: np.random.Generator) -> Floats:
        weight = self.sampler.region.weight(points)[:, None]
        x = self.origin + np.einsum("dj,ij->di", points, self.onto) / weight
        with np.errstate(all="ignore"):
            return self.target.values(Draws(x, (self.noise, points, rng) if self.noise else None))

    def of(self, points: Singles, seed: np.random.SeedSequence | None = None) -> Singles:
        seed, s = seed or np.random.SeedSequence(0), len(self.matrix)
        rng = np.random.default_rng(
            np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, 0))
        )
        out, stride = tiles(len(points), s, CHAINS), max(_VALUES // (s * CHAINS), _LEAST_STRIDE)
        for first in range(0, len(points), stride):
            with np.errstate(all="ignore"):
                z = (
                    self.values(rows_of(points[first : first + stride]), rng) - self.offset
                ) / self.width
            z = np.where(np.isfinite(z), z.clip(-OUTSIDE, OUTSIDE), OUTSIDE)
            out[first : first + stride] = z.reshape(s, -1, CHAINS).swapaxes(0, 1)
        return out


@dataclass(frozen=True)
class _Quantity(Quantity):
    plain: _Projection = field(kw_only=True)

    @property
    def spherical(self) -> None:
        return None

    @cached_property
    def enclosure(self) -> None:
        return None

    def projection(self, interpolatory: bool) -> Projection:
        return replace(
            self.plain, offset=self.offset[:, None], width=self.unit * self.scale[:, None]
        )

    @cached_property
    def pilot_rows(self) -> Floats:
        """The finite ones."""
        rows = rows_of(self.pilot)
        return rows[np.abs(rows).max(axis=1) < OUTSIDE / 2]

    @cached_property
    def spread(self) -> Floats:
        return self.pilot_rows.clip(-_FARTHEST, _FARTHEST).std(axis=0)

    @cached_property
    def factor(self) -> Floats:
        z = self.pilot_rows[:: len(self.pilot_rows) // _DIRECTION_DRAWS + 1].clip(
            -_FARTHEST, _FARTHEST
        )
        _, strength, directions = np.linalg.svd(z - z.mean(axis=0), full_matrices=False)
        return (strength[:, None] * directions / len(z) ** 0.5)[strength > _THIN * strength[0]][
            :_DIRECTIONS
        ]
