"""A z that is not linear in x, in working units. Its centre and its scale come from pilot draws."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from distprob.errors import InputError, UnboundedSetError
from distprob.noise.new_readings import NewNoise
from distprob.noise.posterior import Posterior
from distprob.sampling.compiled import CHAINS, rows_of, singles, tiles
from distprob.support.arrays import Floats, Singles, no_limits
from distprob.targets.draws import Draws, NoiseSource
from distprob.targets.parameter_map import ParameterMap
from distprob.targets.projection import Projection
from distprob.targets.quantity import CONSTANT_SCALE, Quantity

OUTSIDE = 1e15  # in working units: stands for a value that is not finite, and is beyond every ball
_VALUES_AT_A_TIME = 2**19  # of z, so that they stay in the processor's cache
_LEAST_DRAWS_AT_A_TIME = 16  # of each chain, or a long recursion would be all overhead
_PILOT_VALUES = 2**17  # of z, for each chain
_LEAST_FINITE = 100  # draws, to tell a scale from
_WINSORISED = 3.0  # interquartile ranges: for a deviation, farther draws are moved in to this
_MOST_DIRECTIONS = 32  # that a search moves the centre along
_DIRECTION_DRAWS = 512  # from which those directions are found
_THIN = 1e-4  # of the widest direction: a thinner one is float32's rounding
_FARTHEST = 50.0  # working units: draws beyond this would drown the others' directions


def mapped_quantity(
    values: Callable[[Draws], Floats],
    names: tuple[str, ...],
    posterior: Posterior,
    new_noise: NewNoise | None,
    order: float,
    scaled: bool,
) -> Quantity:
    """The quantity `z = values(draws)`. Medians and robust widths set its working units."""
    components = len(names)
    in_user_units = _MappedProjection(
        sampler=posterior.sampler,
        matrix=singles(np.zeros((components, 0))),  # only its length is used
        order=order,
        box=singles(np.zeros((0, components))),
        function=values,
        new_noise=new_noise,
        to_parameters=ParameterMap.of(posterior),
    )
    rng = np.random.default_rng(0)
    if posterior.chart is None:
        points = posterior.long_pilot[: max(CHAINS, _PILOT_VALUES // components)]
        z = in_user_units.values(rows_of(points), rng)
    else:  # its draws are dear, and a scale need not be exact
        z = in_user_units.values_at(posterior.pilot_parameters, rows_of(posterior.pilot), rng)
    finite = np.isfinite(z).all(axis=0)
    if finite.sum() < _LEAST_FINITE:
        raise no_ball(1 - finite.mean())
    z = z[:, finite]
    if not np.ptp(z, axis=1).any():
        raise InputError("z is the same for all parameters, so there is nothing to estimate.")

    median, deviation = _median_and_deviation(z)
    scale = deviation if scaled else np.ones(components)
    unit = float((deviation / scale).max())
    return _MappedQuantity(
        posterior=posterior,
        names=names,
        order=order,
        offset=median,
        scale=scale,
        unit=unit,
        matrix=np.zeros((components, 0)),
        limits=no_limits(components),
        not_finite=float(1 - finite.mean()),
        in_working_units=replace(
            in_user_units, offset=median[:, None], width=unit * scale[:, None]
        ),
    )


def no_ball(share: float) -> UnboundedSetError:
    """The error for when z is not finite for this share of the draws, which is too many."""
    return UnboundedSetError(
        f"No interval exists at this risk: z is not finite for {share:.1%} of the likely "
        "parameters, as for an unstable system or a reading that the curve never reaches. Accept a "
        "larger risk, limit the parameters, or add data."
    )


def _median_and_deviation(z: Floats) -> tuple[Floats, Floats]:
    """Each row's median and winsorised standard deviation, which exist whatever its tails are."""
    lower_quartile, median, upper_quartile = np.quantile(z, [0.25, 0.5, 0.75], axis=1)
    centred = z - median[:, None]
    interquartile = upper_quartile - lower_quartile
    width = np.where(upper_quartile > lower_quartile, interquartile, np.abs(centred).max(axis=1))
    width[width == 0] = CONSTANT_SCALE * width.max() or 1.0
    with np.errstate(over="ignore"):
        deviation = (centred / width[:, None]).clip(-_WINSORISED, _WINSORISED).std(axis=1)
    return median, width * np.where(deviation > 0, deviation, 1.0)


@dataclass(frozen=True)
class _MappedProjection(Projection):
    """Maps p to x, x to z by `function`, and z to `(z - offset) / width`."""

    function: Callable[[Draws], Floats]
    new_noise: NewNoise | None
    to_parameters: ParameterMap
    offset: Floats | float = 0.0
    width: Floats | float = 1.0
    _last_block: dict[object, Singles] = field(default_factory=dict, init=False, compare=False)

    def draw(self, seed: np.random.SeedSequence, draws: int) -> Singles:
        """Under a curve the last block is kept, since a histogram may count it in finer bins."""
        if self.to_parameters.chart is None:
            return super().draw(seed, draws)
        key = (seed.entropy, seed.spawn_key, draws)
        z = self._last_block.get(key)
        if z is None:
            z = super().draw(seed, draws)
            self._last_block.clear()
            self._last_block[key] = z
        return z

    def values(self, points: Floats, rng: np.random.Generator) -> Floats:
        """z in the user's units, shaped (components, draws), for points in rows."""
        weight = self.sampler.region.weight(points)[:, None]
        # einsum does not use BLAS, whose rounding could differ from one worker to another.
        change = np.einsum("dj,ij->di", points, self.to_parameters.matrix)
        x = self.to_parameters.origin + change / weight
        if self.to_parameters.chart is not None:
            x = self.to_parameters.chart(x)
        return self.values_at(x, points, rng)

    def values_at(self, x: Floats, points: Floats, rng: np.random.Generator) -> Floats:
        """The same, where the points' x is known already."""
        noise_source = NoiseSource(self.new_noise, points, rng) if self.new_noise else None
        with np.errstate(all="ignore"):
            return self.function(Draws(x, noise_source))

    def of(self, points: Singles, seed: np.random.SeedSequence | None = None) -> Singles:
        seed = seed or np.random.SeedSequence(0)
        # The first child of the seed that drew the points. `spawn` would change that seed.
        noise_seed = np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, 0))
        rng = np.random.default_rng(noise_seed)

        components = len(self.matrix)
        result = tiles(len(points), components, CHAINS)
        stride = max(_VALUES_AT_A_TIME // (components * CHAINS), _LEAST_DRAWS_AT_A_TIME)
        for first in range(0, len(points), stride):
            part = slice(first, first + stride)
            result[part] = self.as_tiles(self.values(rows_of(points[part]), rng))
        return result

    def as_tiles(self, values: Floats) -> Floats:
        """Values in working units, shaped (draws, components, CHAINS)."""
        with np.errstate(all="ignore"):
            z = (values - self.offset) / self.width
        z = np.where(np.isfinite(z), z.clip(-OUTSIDE, OUTSIDE), OUTSIDE)
        return z.reshape(len(z), -1, CHAINS).swapaxes(0, 1)


@dataclass(frozen=True)
class _MappedQuantity(Quantity):
    """It has no closed form and no worst case, and its shape is known only from the pilot."""

    in_working_units: _MappedProjection = field(kw_only=True)

    @property
    def spherical(self) -> None:
        return None

    @cached_property
    def enclosure(self) -> None:
        return None

    def projection(self, *, clamp: bool) -> Projection:
        return self.in_working_units

    @cached_property
    def pilot(self) -> Singles:
        posterior = self.posterior
        if posterior.chart is None:
            return self.in_working_units.of(posterior.pilot)
        points = rows_of(posterior.pilot)
        rng = np.random.default_rng(0)
        values = self.in_working_units.values_at(posterior.pilot_parameters, points, rng)
        return singles(self.in_working_units.as_tiles(values))

    @cached_property
    def pilot_rows(self) -> Floats:
        """Only the draws that are finite."""
        rows = rows_of(self.pilot)
        return rows[np.abs(rows).max(axis=1) < OUTSIDE / 2]

    @cached_property
    def spread(self) -> Floats:
        return self.pilot_rows.clip(-_FARTHEST, _FARTHEST).std(axis=0)

    @cached_property
    def factor(self) -> Floats:
        """The leading principal axes of some of the pilot's draws."""
        stride = len(self.pilot_rows) // _DIRECTION_DRAWS + 1
        z = self.pilot_rows[::stride].clip(-_FARTHEST, _FARTHEST)
        _, lengths, directions = np.linalg.svd(z - z.mean(axis=0), full_matrices=False)
        axes = lengths[:, None] * directions / len(z) ** 0.5
        return axes[lengths > _THIN * lengths[0]][:_MOST_DIRECTIONS]
