"""The compiled log density of learnt noise: its prior, and the likelihood of every row.

A row's residual is divided by its spread, whitened by the autoregression, and given the density
of shape.py. So with lags, rounding and outliers act on the innovation and not on the reading, which
is an approximation.

A `Lanes` value holds one float32 for each of WIDTH chains, and `lane` is the first of those chains.
"""

from typing import NamedTuple

import numpy as np

from distprob.kernels.compiling import inline, kernel
from distprob.noise.learning.coordinates import ABSENT, Coordinates
from distprob.noise.learning.correlation import MOST_LAGS
from distprob.noise.learning.quadratic import quadratic_at
from distprob.noise.learning.row_density import Law, Point, law_at, row_density, tail
from distprob.noise.learning.shape import Core
from distprob.sampling.elementary import LOG_2, exp, log
from distprob.sampling.simd import (
    WIDTH,
    Lanes,
    exponent,
    fma,
    load,
    mantissa,
    root,
    splat,
    store,
)
from distprob.support.arrays import Floats, Singles

# Both priors that bear on an edge favour soft ones by this power, so that a short record is not
# mistaken for a sharp one.
_TILT = 0.7
_PRIOR_CLEAN_ROWS = 9.0  # the share's prior is Beta(1/2, 1 + this)
_LEAST_DENSITY = 1e-30  # keeps a product of densities from reaching 0

# The rows of the scratch array. Each of the first three begins a block with one row for each lag.
_PARTIAL = 0  # the partial autocorrelation k
_UNPREDICTED = MOST_LAGS  # sqrt(1 - k^2)
_BACKWARD = 2 * MOST_LAGS  # the backward prediction error at the previous row
_SUMMAND = 3 * MOST_LAGS  # a term on its way to float64
_SCRATCH_ROWS = _SUMMAND + 1


class Terms(NamedTuple):
    """All that the log density depends on, beside q. `Mixture` describes each field."""

    coordinates: tuple
    core: tuple
    design: Floats
    residual: Floats
    features: Singles
    history: np.ndarray
    censored: np.ndarray
    strata: Floats
    stratum_rows: float
    quadratic: tuple


def new_scratch() -> Singles:
    """Room for `log_density` to work in. A kernel that made its own would load more slowly."""
    return np.zeros((_SCRATCH_ROWS, WIDTH), dtype=np.float32)


@kernel
def log_density(q: Singles, fields: tuple, scratch: Singles, out: Floats) -> None:
    """Write `log prior + core.power * log likelihood + quadratic` of each column of q into `out`.

    q is shaped (dimension, chains), where chains is a multiple of WIDTH. `fields` are those of a
    `Terms`. They come as plain tuples, since numba takes a microsecond longer to match each named
    one, which is a large part of a short record's time.
    """
    terms = Terms(*fields)
    coordinates = Coordinates(*terms.coordinates)
    core = Core(*terms.core)
    rows = (terms.residual, terms.design.shape[1], core.power)
    strata = (terms.strata, 0, core.power * terms.stratum_rows)  # which have no regressors
    out[:] = 0.0
    for lane in range(0, len(out), WIDTH):
        point = _read_point(q, coordinates, core, lane)
        _store_lags(q, coordinates, lane, scratch)
        log_prior = _log_prior(point, coordinates, core, scratch)
        _add(log_prior + quadratic_at(q, terms.quadratic, lane), 1.0, lane, scratch, out)

        law = law_at(point, core)
        for residual, columns, power in (rows, strata):
            product, twos = _likelihood(q, terms, residual, columns, law, point, lane, scratch)
            _add(twos, power * LOG_2, lane, scratch, out)
            _add(log(product), power, lane, scratch, out)


@inline
def _add(values: Lanes, factor: float, lane: int, scratch: Singles, out: Floats) -> None:
    """Add a multiple of the values in float64, as a long record's sum is too large for float32."""
    store(scratch, _SUMMAND * WIDTH, values)
    for k in range(WIDTH):
        out[lane + k] += factor * scratch[_SUMMAND, k]


@inline
def _likelihood(
    q: Singles,
    terms: Terms,
    residual: Floats,
    columns: int,
    law: Law,
    point: Point,
    lane: int,
    scratch: Singles,
) -> tuple[Lanes, Lanes]:
    """The likelihood as `product * 2 ** twos`. So no row needs a log, and nothing underflows."""
    coordinates = Coordinates(*terms.coordinates)
    core = Core(*terms.core)
    censored = terms.censored
    product = splat(1.0)
    twos = splat(0.0)
    for row in range(len(residual)):
        error = splat(residual[row])
        for column in range(columns):
            error = fma(splat(-terms.design[row, column]), _read(q, column, lane), error)
        cell = splat(core.cell)
        narrowing = splat(1.0)
        if coordinates.slopes:
            # The features have mean 0, so these factors multiply to 1 and need no Jacobian.
            narrowing = _narrowing(q, coordinates, terms.features, row, lane)
            error = error * narrowing
            cell = cell * narrowing
        innovation, jacobian = _whiten(error, coordinates.lags, terms.history, row, scratch)
        if len(censored) and censored[row]:
            # A probability has no Jacobian, so this row's factor is taken out of that product.
            beyond = splat(censored[row]) * innovation
            density = tail(beyond, law, point.share) / narrowing
        else:
            density = row_density(innovation, cell, law, core, coordinates.slopes > 0)
        product = product * fma(density, jacobian, splat(_LEAST_DENSITY))
        twos = twos + exponent(product)
        product = mantissa(product)
    return product, twos


@inline
def _read(table: Singles, row: int, lane: int) -> Lanes:
    """One row of a table that has a column for each chain."""
    return load(table, row * table.shape[1] + lane)


@inline
def _learnt_or_fixed(q: Singles, place: int, lane: int, fixed: float) -> Lanes:
    if place == ABSENT:
        return splat(fixed)
    return _read(q, place, lane)


@inline
def _read_point(q: Singles, coordinates: Coordinates, core: Core, lane: int) -> Point:
    fourth_root_of_share = _read(q, coordinates.share, lane)
    return Point(
        root_deviation=_learnt_or_fixed(q, coordinates.root_deviation, lane, core.root_deviation),
        softness=_learnt_or_fixed(q, coordinates.softness, lane, core.softness),
        fourth_root_of_share=fourth_root_of_share,
        share=fourth_root_of_share
        * fourth_root_of_share
        * fourth_root_of_share
        * fourth_root_of_share,
        nearness=_read(q, coordinates.nearness, lane),
    )


@inline
def _store_lags(q: Singles, coordinates: Coordinates, lane: int, scratch: Singles) -> None:
    """Turn each lag's coordinate into its partial autocorrelation, by tanh, and store it."""
    one = splat(1.0)
    two = splat(2.0)
    for lag in range(coordinates.lags):
        partial = one - two / (one + exp(two * _read(q, coordinates.first_lag + lag, lane)))
        store(scratch, (_PARTIAL + lag) * WIDTH, partial)
        store(scratch, (_UNPREDICTED + lag) * WIDTH, root(one - partial * partial))


@inline
def _log_prior(point: Point, coordinates: Coordinates, core: Core, scratch: Singles) -> Lanes:
    """The log prior of the noise's coordinates, with the Jacobians of their transformations.

    Within the ranges that the guesses set, the priors are independent:

        log deviation    (1 + cell / (2 deviation)) ** -_TILT, which is flat without rounding
        log sharpness    (1 + sharpness / 3) ** -_TILT
        share            Beta(1/2, 1 + _PRIOR_CLEAN_ROWS)
        nearness ** 2, each slope and each partial autocorrelation are flat

    If the deviation is far below the cell, the cell is itself a sharp edge. So the first gives that
    case the penalty that the second gives any other sharp edge.
    """
    one = splat(1.0)
    total = splat(0.0)
    if coordinates.root_deviation != ABSENT:
        deviation = point.root_deviation * point.root_deviation
        total = splat(-_TILT) * log(one + splat(core.cell / 2) / deviation)
        total = total - log(point.root_deviation)
    if coordinates.softness != ABSENT:
        softness = point.softness
        total = total + splat(2 * _TILT - 1) * log(softness) - log(one - softness * softness)
    # One log serves two terms: the share's `share ** -0.5` with its Jacobian, and the nearness's.
    total = total + log(point.fourth_root_of_share * point.nearness)
    total = total + splat(_PRIOR_CLEAN_ROWS) * log(one - point.share)
    for lag in range(coordinates.lags):
        partial = load(scratch, (_PARTIAL + lag) * WIDTH)
        total = total + log(one - partial * partial)
    return total


@inline
def _narrowing(
    q: Singles, coordinates: Coordinates, features: Singles, row: int, lane: int
) -> Lanes:
    """One over this row's relative spread."""
    total = splat(0.0)
    for index in range(coordinates.slopes):
        slope = _read(q, coordinates.first_slope + index, lane)
        total = fma(slope, splat(-features[row, index]), total)
    return exp(total)


@inline
def _whiten(
    error: Lanes, lags: int, history: np.ndarray, row: int, scratch: Singles
) -> tuple[Lanes, Lanes]:
    """One row's innovation, and its derivative by the error. Rows must come in their order.

    This is one step of the lattice filter of `correlation.innovations`.
    """
    forward = error
    backward = error
    jacobian = splat(1.0)
    for lag in range(lags):
        earlier = load(scratch, (_BACKWARD + lag) * WIDTH)
        partial = load(scratch, (_PARTIAL + lag) * WIDTH)
        store(scratch, (_BACKWARD + lag) * WIDTH, backward)
        if lag < history[row]:
            backward = earlier - partial * forward
            forward = forward - partial * earlier
        else:  # a record's first rows have less to be predicted from, and are scaled down instead
            unpredicted = load(scratch, (_UNPREDICTED + lag) * WIDTH)
            forward = forward * unpredicted
            jacobian = jacobian * unpredicted
    return forward, jacobian
