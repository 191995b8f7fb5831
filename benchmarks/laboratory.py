"""Coverage and width on a laboratory's tables, beside the tool a statistician would use for each.

distprob is told nothing. Its rival is told the kind of table. TRIALS sets the trials of each row.
"""

import os
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import statsmodels.api as sm
from scipy import stats
from scipy.signal import lfilter
from statsmodels.base.model import GenericLikelihoodModel

import distprob as dp
from benchmarks.coverage import student_boxes
from distprob.support.arrays import Floats

TRUTH = np.array([0.5, 2.0])
Rng = np.random.Generator
_HELD_ROWS = 5
_LOGGED_ROWS = 50  # at each set point
_DETECTION_LIMIT = 3.0


class Fit(NamedTuple):
    """A rival's estimate, its covariance, and its degrees of freedom."""

    center: Floats
    covariance: Floats
    spare: int


class Kind(NamedTuple):
    """How to make a table's x and y, and the name and the fit of its rival."""

    table: Callable[[Rng], tuple[Floats, Floats]]
    tool: str
    fit: Callable[[Floats, Floats], Fit]


def _line(x: Floats) -> Floats:
    return TRUTH[0] + TRUTH[1] * x


def _standards(rng: Rng) -> tuple[Floats, Floats]:
    x = np.repeat(np.linspace(1, 10, 10), 4)
    preparation = np.repeat(rng.normal(0, 0.2, 10), 4)
    return x, _line(x) + preparation + rng.normal(0, 0.1, len(x))


def _assay(rng: Rng) -> tuple[Floats, Floats]:
    x = np.repeat([0.0, 1, 3, 10, 30, 100], 4)
    return x, _line(x) * (1 + rng.normal(0, 0.04, len(x)))


def _rail(rng: Rng) -> tuple[Floats, Floats]:
    x = rng.uniform(0, 10, 150)
    return x, np.minimum(_line(x) + rng.normal(0, 0.5, len(x)), 15.0)


def _wander(rng: Rng) -> tuple[Floats, Floats]:
    x = rng.uniform(0, 10, 500)
    slow = lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], rng.normal(0, 0.5, len(x) + 200))[200:]
    return x, _line(x) + slow + rng.normal(0, 0.5, len(x))


def _held(rng: Rng) -> tuple[Floats, Floats]:
    x = 5 + 4 * np.sin(np.arange(300) / 40)
    y = _line(x) + rng.normal(0, 0.5, len(x))
    return x, np.repeat(y[::_HELD_ROWS], _HELD_ROWS)


def _set_points(rng: Rng) -> tuple[Floats, Floats]:
    x = np.repeat(np.linspace(1, 10, 8), _LOGGED_ROWS)
    offsets = np.repeat(rng.normal(0, 0.1, 8), _LOGGED_ROWS)
    quick = lfilter([0.6], [1, -0.8], rng.normal(0, 0.1, len(x) + 200))[200:]
    return x, _line(x) + offsets + quick


def _not_detected(rng: Rng) -> tuple[Floats, Floats]:
    x = rng.uniform(0, 5, 80)
    y = _line(x) + rng.normal(0, 0.8, len(x))
    return x, np.where(y < _DETECTION_LIMIT, 0.0, y)


def _least_squares(A: Floats, y: Floats) -> Fit:
    fit = sm.OLS(y, A).fit()
    return Fit(fit.params, fit.cov_params(), len(y) - 2)


def _mixed(A: Floats, y: Floats) -> Fit:
    fit = sm.MixedLM(y, A, groups=A[:, 1]).fit()
    return Fit(fit.fe_params, fit.cov_params()[:2, :2], len(np.unique(A[:, 1])) - 2)


def _weighted(A: Floats, y: Floats) -> Fit:
    fitted = y
    for _ in range(3):
        fit = sm.WLS(y, A, weights=fitted**-2).fit()
        fitted = fit.fittedvalues
    return Fit(fit.params, fit.cov_params(), len(y) - 2)


def _tobit(A: Floats, y: Floats) -> Fit:
    """The greatest readings are censored."""

    def log_likelihood(parameters: Floats) -> float:
        z = (y - A @ parameters[:2]) / np.exp(parameters[2])
        terms = np.where(y == y.max(), stats.norm.logsf(z), stats.norm.logpdf(z) - parameters[2])
        return float(terms.sum())

    model = GenericLikelihoodModel(y, A, loglike=log_likelihood, extra_params_names=["log scale"])
    fit = model.fit([*_least_squares(A, y).center, 0.0], method="bfgs", disp=False)
    return Fit(fit.params[:2], fit.cov_params()[:2, :2], len(y) - 2)


def _under_limit(A: Floats, y: Floats) -> Fit:
    fit = _tobit(A, -np.maximum(y, _DETECTION_LIMIT))
    return fit._replace(center=-fit.center)


def _means(A: Floats, y: Floats) -> Fit:
    return _least_squares(A[::_LOGGED_ROWS], y.reshape(-1, _LOGGED_ROWS).mean(axis=1))


def _newey_west(A: Floats, y: Floats) -> Fit:
    fit = sm.OLS(y, A).fit(cov_type="HAC", cov_kwds={"maxlags": len(y) // 10})
    return Fit(fit.params, fit.cov_params(), len(y) - 2)


def _fresh_rows(A: Floats, y: Floats) -> Fit:
    return _least_squares(A[::_HELD_ROWS], y[::_HELD_ROWS])


KINDS = {
    "10 standards read 4 times, each prepared with an error": Kind(
        _standards, "a mixed model", _mixed
    ),
    "an assay of 24 rows with a blank, 4% noise": Kind(_assay, "weights", _weighted),
    "150 rows, a quarter of them at a rail": Kind(_rail, "a censored fit", _tobit),
    "500 rows, white noise over a slow wander": Kind(_wander, "HAC, 50 lags", _newey_west),
    "300 rows, y refreshed in every fifth": Kind(_held, "the fresh rows", _fresh_rows),
    "8 set points logged for 50 rows, with offsets and correlated noise": Kind(
        _set_points, "their means", _means
    ),
    "80 rows, with 0 for a quarter that were not detected": Kind(
        _not_detected, "a censored fit", _under_limit
    ),
}


def run() -> None:
    trials = int(os.environ.get("TRIALS", "200"))
    print(f"  {trials} trials; coverage of the 90% box, and its width over least squares'")
    print("| table | distprob | least squares | a statistician's tool | |")
    for name, kind in KINDS.items():
        hits, widths = zip(*(_trial(kind, number) for number in range(trials)), strict=True)
        covered, width = np.mean(hits, axis=0), np.nanmedian(widths, axis=0)
        ours, theirs = (f"{covered[k]:.2f}, {width[k]:.2f}" for k in (0, 2))
        print(f"| {name} | {ours} | {covered[1]:.2f} | {kind.tool} | {theirs} |", flush=True)


def _trial(kind: Kind, number: int) -> tuple[np.ndarray, Floats]:
    """For distprob, least squares and the rival: whether the box holds the truth, and its width."""
    x, y = kind.table(np.random.default_rng([7, number]))
    A = np.column_stack([np.ones(len(x)), x])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ours = dp.estimate(dp.Problem(A, y), samples=4000, seed=number, workers=0)
        rivals = [student_boxes(*fit(A, y))[0] for fit in (_least_squares, kind.fit)]
    boxes = np.array([(ours.center, (ours.upper - ours.lower) / 2), *rivals])
    centers, halves = boxes[:, 0], boxes[:, 1]
    widths = np.exp(np.log(halves / halves[1]).mean(axis=1))
    return (np.abs(centers - TRUTH) <= halves).all(axis=1), widths
