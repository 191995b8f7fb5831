"""The slowest calls against commit 46f0c77, on one core. Needs the git history."""

import json
import subprocess
import tempfile
from pathlib import Path

from benchmarks.harness import in_new_process, report

_ROOT = Path(__file__).parents[1]
_RUN = """
from benchmarks.harness import *
problem, options = %s
dp.estimate(problem, seed=0, workers=0, **options | {"tolerance": 0.05})  # compiles
runs = [timed(lambda: dp.estimate(problem, seed=k, workers=0, **options)) for k in range(3)]
print(np.median([(seconds, result.radius) for seconds, result in runs], axis=0).tolist())
"""
CASES = {
    "(5000, 100), three components": ("instance(5000, 100, 3), {'tolerance': 0.01}", 3),
    "cylinder, five parameters": ("five_parameters(), {'method': 'cylinder'}", 5),
    "l3 ball of unknown size, (300, 5)": (
        "dp.Problem(*noisy(300, 5, 'uniform'), dp.Uniform(None, norm=3)), {}",
        5,
    ),
}


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", "46f0c77", "distprob"], cwd=_ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        for name, (case, target) in CASES.items():
            then, now = (
                json.loads(in_new_process(_RUN % case, place, PYTHONPATH=str(_ROOT)))
                for place in (folder, str(_ROOT))
            )
            print(f" {name}: {then[0]:.2f} s and {now[0]:.2f} s; radii {then[1]:.4g}, {now[1]:.4g}")
            report("ratio", then[0] / now[0], least=target)
