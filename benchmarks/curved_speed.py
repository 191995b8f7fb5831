"""Curved models beside linear ones on the same rows, and beside emcee."""

from functools import partial

import emcee
import numpy as np

import distprob as dp
from benchmarks.dynamics import record
from benchmarks.harness import effective_size, medians, report, timed
from benchmarks.shapes import DECAY, SHAPES
from distprob.support.arrays import Floats

_WALKERS = 64
_STEPS = 4000


def run() -> None:
    data = record(np.random.default_rng(0), law=1, rows=400, sensor=True)
    orders = {"inputs": "u", "na": 2, "nb": 2}
    white = record(np.random.default_rng(0), law=1, rows=400)
    output_error, arx, arx_of_its_own = medians(
        partial(_estimate, data, output_error=True, **orders),
        partial(_estimate, data, **orders),
        partial(_estimate, white, **orders),
    )
    report(f"output error, {output_error:.2f} s, over ARX on its rows", output_error / arx, most=3)
    report("over ARX on rows that suit ARX", output_error / arx_of_its_own)

    table = DECAY._replace(x=np.linspace(0, 10, 200)).table()
    decay, quartic = medians(
        partial(_estimate, table, model=DECAY.formula),
        partial(_estimate, table, intercept=True, degree=4),
    )
    report(f"a decay of 200 rows, {decay:.2f} s, over a quartic", decay / quartic, most=4)
    _beside_emcee(table)

    times = {
        name: timed(partial(_estimate, case.table(), model=case.formula))[0]
        for name, case in SHAPES.items()
    }
    slowest = max(times, key=times.__getitem__)
    report(
        f"the slowest of {len(times)} shapes, {slowest}, over that decay",
        times[slowest] / decay,
        most=20,
    )


def _estimate(table: dict[str, Floats], **options: object) -> dp.Estimate:
    problem = dp.build_problem(table, target="y", **options)  # type: ignore[arg-type]
    return dp.estimate(problem, seed=0, workers=0)


def _beside_emcee(table: dict[str, Floats]) -> None:
    """emcee has Gaussian noise of unknown size, starts at the truth, and gets its burn-in free."""
    x, y = table.values()

    def log_density(points: Floats) -> Floats:
        a, tau, c, log_sigma = points.T[:, :, None]
        misses = (y - a * np.exp(-x / tau) - c) * np.exp(-log_sigma)
        return -0.5 * np.sum(misses**2, axis=1) - len(x) * log_sigma[:, 0]

    start = np.random.default_rng(0).normal([5, 3, 1, -3], 0.01, (_WALKERS, 4))
    sampler = emcee.EnsembleSampler(_WALKERS, 4, log_density, vectorize=True)
    state = sampler.run_mcmc(start, _STEPS // 4, store=False)
    seconds, _ = timed(lambda: sampler.run_mcmc(state, _STEPS))
    theirs = effective_size(sampler.get_chain()[:, :, :3].swapaxes(0, 1)) / seconds
    for label, noise in (("learnt noise", None), ("emcee's noise", "unknown")):
        problem = dp.build_problem(table, model=DECAY.formula, sigma=noise)
        seconds, draws = timed(partial(dp.sample, problem, 500_000, seed=0))
        ours = effective_size(draws) / seconds
        report(f"effective samples a second over emcee's, {label}", ours / theirs, least=20)
