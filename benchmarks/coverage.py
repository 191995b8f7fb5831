"""Coverage and width under learnt noise, beside least squares, RLM and HAC errors.

TRIALS sets the trials of each cell, and PICTURE a file to draw the result in.
"""

import os
import warnings
from collections.abc import Callable

import numpy as np
import statsmodels.api as sm
from matplotlib.figure import Figure
from scipy.signal import lfilter

import distprob as dp
from distprob.solving.analysis import Analysis
from distprob.solving.options import checked_options
from distprob.support.arrays import Floats

ROWS, RISKS = (15, 200, 2000), (0.1, 0.01)
METHODS = ("distprob", "least squares", "RLM", "HAC")
_RUN_IN = 200  # rows of a filter's output that are discarded
Rng = np.random.Generator
# (generator, the regressor, the true outputs) -> noise
LAWS: dict[str, Callable[[Rng, Floats, Floats], Floats]] = {
    "rounded": lambda g, u, y: np.round(y / 0.7) * 0.7 - y,
    "uniform, blurred 5%": lambda g, u, y: g.uniform(-1, 1, len(y)) + g.normal(0, 0.05, len(y)),
    "parabolic": lambda g, u, y: g.beta(2, 2, len(y)) - 0.5,
    "Gaussian": lambda g, u, y: g.standard_normal(len(y)),
    "Student, 2 degrees": lambda g, u, y: g.standard_t(2, len(y)),
    "10% wild, one side": lambda g, u, y: (
        g.normal(size=len(y)) + (g.random(len(y)) < 0.1) * g.uniform(10, 100, len(y))
    ),
    "spread grows 7-fold": lambda g, u, y: g.normal(0, np.exp(u)),
    "correlated 0.6": lambda g, u, y: lfilter([1], [1, -0.6], g.normal(size=len(y) + _RUN_IN))[
        _RUN_IN:
    ],
    "skewed": lambda g, u, y: g.gamma(4, size=len(y)) - 4,
    "slow drift": lambda g, u, y: g.normal(size=len(y)) + g.normal(0, 0.3),
}


def run() -> None:
    trials, found = int(os.environ.get("TRIALS", "200")), {}
    print(f"  {trials} trials; for each method, coverage at 0.1 / at 0.01, and width at 0.1")
    print("| noise | rows | " + " | ".join(METHODS) + " | warned |")
    for rows in ROWS:
        for law in LAWS:
            hits, widths, warned = zip(*(_trial(law, rows, k) for k in range(trials)), strict=True)
            found[law, rows] = covered, width = np.mean(hits, 0), np.nanmedian(widths, 0)[:, 0]
            cells = [
                f"{c[0]:.2f} / {c[1]:.2f}, {w:.2f}" for c, w in zip(covered, width, strict=True)
            ]
            print(f"| {law} | {rows:,} | {' | '.join(cells)} | {np.mean(warned):.2f} |", flush=True)
    if path := os.environ.get("PICTURE"):
        _draw(found, path)


def _trial(law: str, rows: int, number: int) -> tuple[np.ndarray, Floats, bool]:
    """By method and risk: whether the box holds the truth, and its width over least squares'."""
    rng = np.random.default_rng([rows, number])
    A = np.column_stack([np.ones(rows), rng.uniform(-1, 1, rows), np.linspace(-1, 1, rows)])
    x = rng.uniform(2, 6, 3)
    y = A @ x + LAWS[law](rng, A[:, 1], A @ x)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # RLM reports fits that are exact in most rows
        fits = (
            sm.OLS(y, A).fit(),
            sm.RLM(y, A, sm.robust.norms.TukeyBiweight()).fit(),
            sm.OLS(y, A).fit(cov_type="HAC", cov_kwds={"maxlags": int(rows ** (1 / 3))}),
        )
    ours, warned = _ours(A, y, number)
    boxes = np.array(
        [ours, *(student_boxes(fit.params, fit.cov_params(), rows - 3) for fit in fits)]
    )
    centers, halves = boxes[:, :, 0], boxes[:, :, 1]
    widths = np.exp(np.log(halves / halves[1]).mean(axis=2))
    return (np.abs(centers - x) <= halves).all(axis=2), widths, warned


def _ours(A: Floats, y: Floats, seed: int) -> tuple[list[tuple[Floats, Floats]], bool]:
    """What `estimate` gives, with one posterior for both risks and without the by-products."""
    analysis, boxes = Analysis(dp.Problem(A, y)), []
    for risk in RISKS:
        options = checked_options(
            analysis.problem, epsilon=risk, samples=8000, seed=seed, workers=0
        )
        job, method = analysis.start(options)
        ball, quantity = method.estimate(job), job.quantity
        boxes.append(
            (quantity.in_user_units(ball.center), ball.radius * quantity.unit * quantity.scale)
        )
    return boxes, bool(analysis.notices)


def student_boxes(center: Floats, covariance: Floats, spare: int) -> list[tuple[Floats, Floats]]:
    """At each risk, the simultaneous box of Student's law with this centre and scale."""
    rng, errors = np.random.default_rng(0), np.sqrt(np.diag(covariance))
    draws = rng.multivariate_normal(0 * center, covariance, 20_000, check_valid="ignore")
    reach = np.abs(draws / errors).max(axis=1) / np.sqrt(rng.chisquare(spare, len(draws)) / spare)
    return [(center, np.quantile(reach, 1 - risk) * errors) for risk in RISKS]


def _draw(found: dict[tuple[str, int], tuple[Floats, Floats]], path: str) -> None:
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    places = np.arange(len(LAWS))
    for k, (method, marker) in enumerate(zip(METHODS, "osD^", strict=True)):
        covered, width = zip(*(found[law, 200] for law in LAWS), strict=True)
        at, look = places + 0.16 * (k - 1.5), {"markersize": 7 if k == 0 else 4, "label": method}
        left.plot(np.array(covered)[:, k, 0], at, marker, **look)
        right.plot(np.array(width)[:, k], at, marker, **look)
    left.axvline(0.9, color="0.6", linewidth=0.8, zorder=0)
    left.set(yticks=places, yticklabels=LAWS, xlabel="coverage of the 90% box, at 200 rows")
    right.set(xscale="log", xlabel="its width over least squares'")
    right.set_xticks([0.05, 0.1, 0.2, 0.5, 1, 2], ["0.05", "0.1", "0.2", "0.5", "1", "2"])
    left.invert_yaxis()
    for ax in (left, right):
        ax.grid(axis="y", alpha=0.25)
    figure.legend(
        *left.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
    )
    figure.savefig(path, dpi=110)
