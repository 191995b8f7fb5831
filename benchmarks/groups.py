"""A fit for each of many decays, beside separate calls and lmfit, and on two workers.

WELLS sets how many there are. The rivals take turns on fifty, and lmfit starts at the truth.
"""

import os
import time
from functools import partial

import lmfit
import numpy as np
import polars as pl

import distprob as dp
from benchmarks import cost_model
from benchmarks.harness import PEAK, in_new_process, medians, one_core, report, timed
from distprob.support.arrays import Floats

FORMULA = "y = a*exp(-t/tau) + c"
TIMES = np.linspace(0, 10, 40)
_LOOPED = 50
_MEMORY = f"""
import distprob as dp
from benchmarks.groups import FORMULA, decays
dp.fit(decays(%d), FORMULA, by="well", seed=0, workers=0)
print({PEAK})
"""


def decays(count: int) -> pl.DataFrame:
    rng = np.random.default_rng(0)
    a, tau = rng.uniform((3, 1.5), (7, 3.5), (count, 2)).T[:, :, None]
    y = a * np.exp(-TIMES / tau) + 1 + rng.normal(0, 0.05, (count, len(TIMES)))
    well = np.repeat(np.arange(count), len(TIMES))
    return pl.DataFrame({"well": well, "t": np.tile(TIMES, count), "y": y.ravel()})


def run() -> None:
    count = int(os.environ.get("WELLS", "1000"))
    fit = partial(dp.fit, model=FORMULA, by="well", seed=0)
    table = decays(_LOOPED)
    wells = table.partition_by("well", include_key=False)
    with one_core():
        times = medians(
            lambda: fit(table, workers=0),
            lambda: fit(table, sigma="unknown", workers=0),
            lambda: [dp.fit(well, FORMULA, seed=0) for well in wells],
            lambda: [_by_lmfit(well["y"].to_numpy()) for well in wells],
        )
        each, stated, separate, rival = np.array(times) / _LOOPED
        in_bulk = timed(lambda: fit(decays(count), workers=0))[0] / count
    print(f"  {each * 1e3:.0f} ms for a group, and {in_bulk * 1e3:.0f} ms among {count:,}")
    report("over separate calls", each / separate, most=0.25)
    report("over lmfit with conf_interval", each / rival, most=1)
    report("the same under lmfit's own assumption, Gaussian noise", stated / rival, most=1)

    few, many = (int(in_new_process(_MEMORY % groups)) for groups in (count // 10, count // 2))
    report("peak memory, of five times the groups", many / few, most=1.1)

    batch = decays(count // 2)
    driver = {}

    def on_ray(workers: int) -> None:
        began = time.process_time()
        fit(batch, workers=workers)
        driver[workers] = (time.process_time() - began) / (count // 2)

    with dp.ray_session(2):
        one, two = medians(lambda: on_ray(1), lambda: on_ray(2), repeats=3)
    for workers, cost in driver.items():
        report(f"the driver's CPU for a group on {workers}, in ms", cost * 1e3)
    report("two workers over one", one / two, least=1.8)
    for cores in (8, 96, 1024):
        modelled = cost_model.seconds_of_groups(10_000, each, driver[2], cores)
        report(f"modelled seconds for 10,000 groups on {cores} cores", modelled)


def _by_lmfit(y: Floats) -> object:
    def residuals(parameters: lmfit.Parameters) -> Floats:
        a, tau, c = parameters.valuesdict().values()
        return a * np.exp(-TIMES / tau) + c - y

    minimizer = lmfit.Minimizer(residuals, lmfit.create_params(a=5, tau=2.5, c=1))
    return lmfit.conf_interval(minimizer, minimizer.minimize(), sigmas=[0.9])
