"""Coverage of responses, forecasts, output-error fits and calibration; and the choice of orders.

TRIALS sets the records of each row. The noise is learnt, and is in turn uniform, Gaussian and
Student's with 4 degrees of freedom.
"""

import os
import warnings
from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

import distprob as dp
from distprob.support.arrays import Floats

B, A = [0, 1.0, 0.5], [1, -1.5, 0.7]
TRUTH = np.array([1.5, -0.7, 1.0, 0.5])
ROWS, STEPS = 300, 20
Rng = np.random.Generator
Case = tuple[dp.Problem, Floats]  # and the true z


def noise(rng: Rng, law: int, count: int) -> Floats:
    laws = rng.uniform(-1, 1, count), rng.standard_normal(count), rng.standard_t(4, count)
    return 0.3 * laws[law % 3]


def record(rng: Rng, law: int, rows: int = ROWS, sensor: bool = False) -> dict[str, Floats]:
    """A second-order system under a random binary input, past its start."""
    u, e = rng.choice([-1.0, 1.0], rows + 50), noise(rng, law, rows + 50)
    y = lfilter(B, A, u) + (e if sensor else lfilter([1], A, e))
    return {"u": u[50:], "y": y[50:]}


def step(rng: Rng, law: int, chosen: bool = False) -> Case:
    na, nb, nk = ("auto",) * 3 if chosen else (2, 2, 1)
    problem = dp.build_problem(
        record(rng, law), target="y", inputs="u", na=na, nb=nb, nk=nk, response="step", horizon=30
    )
    return problem, lfilter(B, A, np.ones(30))


def forecast(rng: Rng, law: int) -> Case:
    """Of future readings, so the truth is what the record goes on to show."""
    u, y = record(rng, law, ROWS + STEPS).values()
    new = {"u": u[ROWS - 2 :], "y": np.append(y[ROWS - 2 : ROWS], np.full(STEPS, np.nan))}
    problem = dp.build_problem(
        {"u": u[:ROWS], "y": y[:ROWS]}, target="y", inputs="u", na=2, nb=2, predict=new,
        readings=True,
    )  # fmt: skip
    return problem, y[ROWS:]


def output_error(rng: Rng, law: int) -> Case:
    data = record(rng, law, sensor=True)
    return dp.build_problem(data, target="y", inputs="u", na=2, nb=2, output_error=True), TRUTH


def calibration(rng: Rng, law: int) -> Case:
    """A quadratic through 60 standards, and three new readings."""
    t = np.append(np.linspace(0, 10, 60), rng.uniform(1, 9, 3))
    y = 2 + 3 * t + 0.1 * t**2 + noise(rng, law, len(t))
    problem = dp.build_problem(
        {"t": t[:60], "y": y[:60]}, target="y", intercept=True, degree=2, invert={"y": y[60:]}
    )
    return problem, t[60:]


CASES: dict[str, Callable[[Rng, int], Case]] = {
    "step response": step,
    "step response, orders chosen": lambda rng, law: step(rng, law, chosen=True),
    "20-step forecast of readings": forecast,
    "inverse calibration": calibration,
    "output-error parameters": output_error,
}


def trial(name: str, number: int) -> tuple[bool, bool, dp.Estimate]:
    """Whether the 90% band holds the truth, whether it was warned of, and the answer."""
    problem, truth = CASES[name](np.random.default_rng([7, number]), number)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dp.DistprobWarning)
        result = dp.estimate(problem, samples=4000, seed=number, workers=0)
    held = np.all((result.lower <= truth) & (truth <= result.upper))
    return bool(held), any(each.code != "not_converged" for each in result.warnings), result


def run() -> None:
    trials = int(os.environ.get("TRIALS", "500"))
    for name in CASES:
        held, warned, right = np.zeros((3, trials))
        for k in range(trials):
            held[k], warned[k], result = trial(name, k)
            orders = result.orders
            right[k] = orders is not None and (orders.na, orders.nb, orders.nk) == (2, 2, 1)
        found = f", true orders {right.mean():.3f}" * bool(orders)
        print(f"  {name}: covered {held.mean():.3f}, warned {warned.mean():.3f}{found}", flush=True)
