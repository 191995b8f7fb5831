"""Against hopsy and SciPy, on one core."""

import contextlib
import io
import math
import warnings
from typing import Any

import numpy as np
from scipy.optimize import minimize

import distprob as dp
from benchmarks.harness import BOUND, effective_size, instance, medians, report, timed
from distprob.support.arrays import Floats

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)  # ArviZ announces a refactor on import
    import hopsy

TARGETS = {(150, 5): 80, (500, 10): 80, (1000, 20): 80}
EPSILON, TOLERANCE = 0.1, 0.002
_CHAINS = 4
_SECONDS = 0.6

Setting = tuple[str, int, float | None]  # proposal, thinning, step size


def run() -> None:
    for (m, n), target in TARGETS.items():
        _compare(instance(m, n), target)


def _compare(problem: dp.Problem, target: float) -> None:
    rounding, rounded = timed(lambda: _round(problem))
    n = problem.A.shape[1]
    # The machine's speed drifts, so hopsy's finalists take turns with distprob.
    ranked = sorted(_settings(n), key=lambda s: -max(_rate(rounded, s, 0.1) for _ in range(2)))
    runs: dict[Setting, list[float]] = {setting: [] for setting in ranked[:4]}
    own = []
    for seed in range(5):
        for setting, found in runs.items():
            found.append(_rate(rounded, setting, _SECONDS))
            seconds, x = timed(lambda seed=seed: dp.sample(problem, int(2e7 / n**1.3), seed=seed))
            own.append(effective_size(x[:, : x.shape[1] // 8]) * 8 / seconds)
    rates, ours = {each: np.median(found) for each, found in runs.items()}, np.median(own)
    setting = max(rates, key=rates.__getitem__)
    print(f" {problem.A.shape}: hopsy's rounding {rounding:.1f} s, its best setting {setting}")
    print(f"  effective samples a second: hopsy {rates[setting]:.3g}, distprob {ours:.3g}")
    report("ratio", ours / rates[setting], least=target)

    (whole,) = medians(lambda: dp.estimate(problem, seed=0, workers=0))
    radius = dp.estimate(problem, seed=0, workers=0).radius
    assembling, other = timed(lambda: _assembled(rounded, setting))
    print(
        f"  estimate: distprob {whole:.3f} s, radius {radius:.5g}; assembled "
        f"{rounding:.1f} + {assembling:.1f} s, radius {other:.5g}"
    )
    report("ratio", (rounding + assembling) / whole, least=20)


def _round(problem: dp.Problem) -> Any:
    A, y = problem.A, problem.y
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return hopsy.round(hopsy.Problem(np.vstack([A, -A]), np.append(BOUND + y, BOUND - y)))


def _settings(n: int) -> list[Setting]:
    lines = [
        (name, int(n * n * share), None)
        for name in ("UniformCoordinateHitAndRunProposal", "UniformHitAndRunProposal")
        for share in (0.25, 0.5, 1)
    ]
    return lines + [
        ("BilliardWalkProposal", thin, size) for thin in (1, 2, 4) for size in (2, 4, 8, 16)
    ]


def _draw(rounded: Any, setting: Setting, draws: int, seed: int = 0) -> Floats:
    name, thinning, size = setting
    start = np.zeros(rounded.A.shape[1])
    chains = [hopsy.MarkovChain(rounded, getattr(hopsy, name), start) for _ in range(_CHAINS)]
    for chain in chains if size else ():
        chain.proposal.stepsize = size
    rngs = [hopsy.RandomNumberGenerator(seed, stream) for stream in range(_CHAINS)]
    return hopsy.sample(chains, rngs, draws, thinning=thinning)[1]


def _rate(rounded: Any, setting: Setting, seconds: float) -> float:
    pace, _ = timed(lambda: _draw(rounded, setting, 300))
    took, x = timed(lambda: _draw(rounded, setting, max(300, int(300 * seconds / pace))))
    return effective_size(x) / took


def _assembled(rounded: Any, setting: Setting) -> float:
    """A careful user's script: a pilot, enough samples, and Powell's method on a quantile."""
    n = rounded.A.shape[1]
    pilot = _draw(rounded, setting, 2500)
    points = pilot.reshape(-1, n)
    reach = np.abs(points - points.mean(axis=0)).max(axis=1)
    low, radius, high = np.quantile(reach, [1 - 1.5 * EPSILON, 1 - EPSILON, 1 - 0.5 * EPSILON])
    independent = EPSILON * (1 - EPSILON) * ((high - low) / EPSILON / (TOLERANCE * radius)) ** 2
    draws = math.ceil(independent * pilot.shape[1] / effective_size(pilot))
    # One set of samples serves both the search and the radius, which favours this side.
    z = np.asfortranarray(_draw(rounded, setting, draws, seed=1).reshape(-1, n))
    z = (z - z.mean(axis=0)) / radius

    def quantile(center: Floats) -> float:
        return float(np.quantile(np.abs(z - center).max(axis=1), 1 - EPSILON))

    options = {"xtol": 0.01, "ftol": TOLERANCE}
    return radius * minimize(quantile, np.zeros(n), method="Powell", options=options).fun
