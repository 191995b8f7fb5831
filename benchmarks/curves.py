"""Formulas beside SciPy's curve_fit, lmfit and odrpack: fits found, coverage, width and time.

distprob is never given a start, or a word about the noise. For coverage the rivals start at the
truth. TRIALS sets the trials of each row.
"""

import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import lmfit
import numpy as np
import odrpack
from scipy import optimize, stats
from scipy.signal import lfilter

import distprob as dp
from benchmarks.harness import timed
from benchmarks.shapes import DECAY, SHAPES, Shape, shape
from distprob.support.arrays import Floats

Rng = np.random.Generator
Table = dict[str, Floats]
_DECAY = DECAY._replace(x=np.linspace(0, 10, 150))
_X_ERROR = 0.15
_Y_ERROR = 0.05


class Kind(NamedTuple):
    """A curve, and how its readings go wrong."""

    shape: Shape
    noise: Callable[[Rng, Floats], Floats]
    x_error: float = 0.0


def _gaussian(sigma: float) -> Callable[[Rng, Floats], Floats]:
    return lambda rng, curve: rng.normal(0, sigma, len(curve))


def _spikes(rng: Rng, curve: Floats) -> Floats:
    return rng.normal(0, 0.05, len(curve)) + 2.0 * (rng.random(len(curve)) < 0.05)


def _rounding(rng: Rng, curve: Floats) -> Floats:
    offset = rng.random()
    return 0.1 * (np.round(curve / 0.1 + offset) - offset) - curve


def _correlated(rng: Rng, curve: Floats) -> Floats:
    return np.asarray(lfilter([0.8], [1, -0.6], rng.normal(0, 0.1, len(curve) + 50))[50:])


KINDS = {
    "a decay, Gaussian noise": Kind(_DECAY, _gaussian(0.1)),
    "a decay, rounded": Kind(_DECAY, _rounding),
    "a decay, 5% spikes": Kind(_DECAY, _spikes),
    "a decay, correlated noise": Kind(_DECAY, _correlated),
    "a peak of counts": Kind(
        shape("b + h*exp(-((x - c)/w)^2)", np.arange(100.0), b=20, h=600, c=41, w=7),
        lambda rng, curve: rng.poisson(curve) - curve,
    ),
    "Arrhenius' law, 10 rows": Kind(
        shape("a*exp(-e/x)", np.linspace(300, 340, 10), a=3e6, e=4500), _gaussian(0.3)
    ),
    "a decay, errors in x": Kind(_DECAY, _gaussian(_Y_ERROR), _X_ERROR),
}


def _function(case: Shape) -> Callable[..., Floats]:
    return lambda x, *values: case.curve(x, dict(zip(case.truth, values, strict=True)))


def _students(center: Floats, errors: Floats, rows: int) -> Floats:
    return center + np.outer([-1, 1], stats.t(rows - len(center)).ppf(0.95) * errors)


def _by_distprob(kind: Kind, table: Table) -> Floats:
    error = {"x": kind.x_error} if kind.x_error else None
    intervals = dp.fit(table, kind.shape.formula, error=error, seed=0, workers=0).intervals
    assert intervals is not None
    return np.array([intervals.lower, intervals.upper])


def _by_curve_fit(kind: Kind, table: Table) -> Floats:
    truth = list(kind.shape.truth.values())
    center, covariance = optimize.curve_fit(_function(kind.shape), table["x"], table["y"], truth)
    return _students(center, np.sqrt(np.diag(covariance)), len(table["x"]))


def _lmfit_minimum(case: Shape, table: Table, start: dict[str, float]) -> tuple[object, object]:
    def residuals(parameters: lmfit.Parameters) -> Floats:
        return case.curve(table["x"], parameters.valuesdict()) - table["y"]

    minimizer = lmfit.Minimizer(residuals, lmfit.create_params(**start))
    return minimizer, minimizer.minimize()


def _by_lmfit(kind: Kind, table: Table) -> Floats:
    """Profile likelihood intervals."""
    found = lmfit.conf_interval(*_lmfit_minimum(kind.shape, table, kind.shape.truth), sigmas=[0.9])
    return np.array([[found[name][end][1] for name in kind.shape.truth] for end in (0, -1)])


def _by_odrpack(kind: Kind, table: Table) -> Floats:
    """It is told both errors."""
    function = _function(kind.shape)
    fit = odrpack.odr_fit(
        lambda x, beta: function(x, *beta),
        table["x"],
        table["y"],
        np.array(list(kind.shape.truth.values()), dtype=float),
        weight_x=kind.x_error**-2,
        weight_y=_Y_ERROR**-2,
    )
    return _students(fit.beta, fit.sd_beta, len(table["x"]))


def _fits_found() -> None:
    """A fit is found if its sum of squares is no more than the truth's. Rivals start at ones."""
    counts = dict.fromkeys(("distprob", "curve_fit", "lmfit"), 0)
    for case in SHAPES.values():
        table = case.table()
        ones = dict.fromkeys(case.truth, 1.0)
        fits = {"distprob": dp.fit(table, case.formula, seed=0, workers=0).least_squares}
        with suppress(RuntimeError, ValueError):
            fits["curve_fit"] = optimize.curve_fit(
                _function(case), *table.values(), list(ones.values())
            )[0]
        with suppress(ValueError):
            minimum = _lmfit_minimum(case, table, ones)[1]
            fits["lmfit"] = np.array(minimum.params)  # type: ignore[attr-defined]
        for tool, x in fits.items():
            squares = np.sum((table["y"] - _function(case)(case.x, *x)) ** 2)
            counts[tool] += bool(squares <= np.sum((table["y"] - case.curve()) ** 2))
    print(f"  best fits found with no start, of {len(SHAPES)}: {counts}", flush=True)


def _row(kind: Kind, trials: int) -> list[str]:
    tools = [_by_distprob, _by_curve_fit, _by_lmfit, *([_by_odrpack] if kind.x_error else [])]
    truth = np.array(list(kind.shape.truth.values()))
    ends = np.full((len(tools), trials, 2, len(truth)), np.nan)
    seconds = np.full((len(tools), trials), np.nan)
    for trial in range(trials):
        rng = np.random.default_rng([11, trial])
        curve = kind.shape.curve()
        x = kind.shape.x + kind.x_error * rng.standard_normal(len(curve))
        table = {"x": x, "y": curve + kind.noise(rng, curve)}
        for index, tool in enumerate(tools):
            with suppress(RuntimeError, ValueError, lmfit.minimizer.MinimizerException):
                seconds[index, trial], ends[index, trial] = timed(partial(tool, kind, table))
    covered = ((ends[:, :, 0] <= truth) & (truth <= ends[:, :, 1])).mean(axis=1).min(axis=1)
    lengths = ends[:, :, 1] - ends[:, :, 0]
    widths = np.nanmedian(np.exp(np.log(lengths / lengths[1]).mean(axis=2)), axis=1)
    times = np.nanmedian(seconds, axis=1) / np.nanmedian(seconds[1])
    return [f"{c:.2f}, {w:.2f}, {t:.0f}" for c, w, t in zip(covered, widths, times, strict=True)]


def run() -> None:
    trials = int(os.environ.get("TRIALS", "100"))
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        _fits_found()
        print(f"  {trials} trials: least coverage at 90%; width and time over curve_fit's")
        print("| data | distprob | curve_fit | lmfit | odrpack |")
        for name, kind in KINDS.items():
            print(f"| {name} | {' | '.join(_row(kind, trials))} |", flush=True)
