"""A fit for each of many decays, beside separate calls and lmfit, and on two workers.

WELLS sets how many there are. The rivals' loops are timed on a hundred, and lmfit starts at the
truth.
"""

import os
import time
from functools import partial

import lmfit
import numpy as np
import polars as pl

import distprob as dp
from benchmarks import cost_model
from benchmarks.harness import PEAK, in_new_process, one_core, report, timed
from distprob.support.arrays import Floats

FORMULA = "y = a*exp(-t/tau) + c"
TIMES = np.linspace(0, 10, 40)
_LOOPED = 100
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
    with one_core():
        fit(decays(2), workers=0)
        each = timed(lambda: fit(decays(count), workers=0))[0] / count
        stated = timed(lambda: fit(decays(_LOOPED), sigma="unknown", workers=0))[0] / _LOOPED
        wells = decays(_LOOPED).partition_by("well", include_key=False)
        separate = timed(lambda: [dp.fit(well, FORMULA, seed=0) for well in wells])[0] / _LOOPED
        rival = timed(lambda: [_by_lmfit(well["y"].to_numpy()) for well in wells])[0] / _LOOPED
    print(f"  {count:,} groups, {each * 1e3:.0f} ms each")
    report("over separate calls", each / separate, most=0.25)
    report("over lmfit with conf_interval", each / rival, most=1)
    report("the same under lmfit's own assumption, Gaussian noise", stated / rival, most=1)

    few, many = (int(in_new_process(_MEMORY % groups)) for groups in (count // 10, count // 2))
    report("peak memory, of five times the groups", many / few, most=1.1)

    seconds = {}
    with dp.ray_session(2):
        fit(decays(8), workers=2)
        for workers in (1, 2):
            began = time.process_time()
            seconds[workers] = timed(partial(fit, decays(count // 2), workers=workers))[0]
            driver = (time.process_time() - began) / (count // 2)
            report(f"the driver's CPU for a group on {workers}, in ms", driver * 1e3)
    report("two workers over one", seconds[1] / seconds[2], least=1.8)
    for cores in (8, 96, 1024):
        modelled = cost_model.seconds_of_groups(10_000, each, driver, cores)
        report(f"modelled seconds for 10,000 groups on {cores} cores", modelled)


def _by_lmfit(y: Floats) -> object:
    def residuals(parameters: lmfit.Parameters) -> Floats:
        a, tau, c = parameters.valuesdict().values()
        return a * np.exp(-TIMES / tau) + c - y

    minimizer = lmfit.Minimizer(residuals, lmfit.create_params(a=5, tau=2.5, c=1))
    return lmfit.conf_interval(minimizer, minimizer.minimize(), sigmas=[0.9])
