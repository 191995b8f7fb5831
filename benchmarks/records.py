"""Records that are hard to sample, real and generated, over a Gaussian estimate at (1000, 10)."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.signal import lfilter
from statsmodels import datasets

import distprob as dp
from benchmarks.harness import medians, noisy, report, timed

Record = tuple[str, Any, dict[str, Any]]  # a name, a table, and how to model its column y
_AUTO = {"inputs": "u", "na": "auto", "nb": "auto", "nk": "auto", "intercept": True}
_ROWS, _LONG = 1000, 7000


def real() -> Iterator[Record]:
    """From the data that come with statsmodels."""
    co2 = datasets.co2.load_pandas().data["co2"].to_numpy()
    years = np.arange(len(co2)) * 7 / 365.25
    yield "Mauna Loa's CO2, a parabola", {"t": years, "y": co2}, {"intercept": True, "degree": 2}
    seasons = {"model": "y = a + b*t + c*t^2 + h*sin(2*pi*t/period + phase)"}
    yield "the same with a season", {"t": years, "y": co2}, seasons
    sunspots = datasets.sunspots.load_pandas().data["SUNACTIVITY"].to_numpy()
    yield "sunspots, auto orders", {"y": sunspots}, {"na": "auto", "intercept": True}
    engel = datasets.engel.load_pandas().data.rename(columns={"foodexp": "y"})
    yield "Engel's food spending, a line", engel, {"intercept": True}


def generated() -> Iterator[Record]:
    """Most of these models are wrong for their data."""
    rng = np.random.default_rng(0)
    t = np.linspace(0, 10, _ROWS)
    noise = rng.standard_normal(_ROWS)
    ringing = np.exp(-t / 5) * np.array([np.sin(9 * t), np.sin(9 * t + 1)])
    table = {"x": ringing[0], "y": ringing[1] + 0.002 * noise}
    yield "a line through two damped sines", table, {"intercept": True}
    yield "a line through a cubic", {"x": t, "y": t**3 + 0.01 * noise}, {"intercept": True}
    yield "a level of a random walk", {"x": t, "y": noise.cumsum()}, {"intercept": True}

    u = lfilter([1], [1, -1.8, 0.85], rng.standard_normal(_ROWS))
    poles = np.poly(0.995 * np.exp(1j * np.array([0.2, -0.2, 0.55, -0.55]))).real
    y = lfilter([0, 0.01], poles, u)
    yield "two resonances, auto orders", {"u": u, "y": y + 0.01 * y.std() * noise}, _AUTO
    y = np.tanh(lfilter([0, 0.02], [1, -0.9], u))
    yield "a saturating plant, auto orders", {"u": u, "y": y + 0.003 * noise}, _AUTO


def long() -> Iterator[Record]:
    """Wrong models for many rows."""
    t = np.linspace(0, 10, _LONG)
    noise = np.random.default_rng(0).standard_normal(_LONG)
    table = {"t": t, "y": (t > 4) + 0.01 * noise}
    yield "a polynomial through a step", table, {"intercept": True, "degree": 8}
    sine = {"model": "y = a*sin(w*t + phase) + c"}
    yield "a sine through a chirp", {"t": t, "y": np.sin(7 * t + 0.02 * t**2) + 0.01 * noise}, sine
    yield "a sine through a square wave", {"t": t, "y": np.sign(np.sin(7 * t)) + 0.02 * noise}, sine
    table = {"t": t, "y": 3 * np.exp(-t / 0.7) + 2 * np.exp(-t / 4) + 0.002 * noise}
    yield "one decay through two", table, {"model": "y = a*exp(-t/tau) + c"}
    table = {"t": t, "y": np.sqrt(1 + t).round(4)}
    yield "a polynomial through a rounded table", table, {"intercept": True, "degree": 10}


def run() -> None:
    soft, sharp = medians(
        *(
            partial(dp.estimate, dp.Problem(*noisy(1000, 10, noise)), seed=0, workers=0)
            for noise in ("gaussian", "uniform")
        )
    )
    report(f"a sharp edge at (1000, 10), over the Gaussian's {soft:.2f} s", sharp / soft)
    for name, table, options in (*real(), *generated(), *long()):
        seconds, result = timed(partial(_estimate, table, options))
        disagree = any(notice.code == "not_converged" for notice in result.warnings)
        report(name + (", whose chains disagree" if disagree else ""), seconds / soft, most=20)


def _estimate(table: Any, options: dict[str, Any]) -> dp.Estimate:
    return dp.estimate(dp.build_problem(table, target="y", **options), seed=0, workers=0)
