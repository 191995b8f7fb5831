"""python -m benchmarks [NAME ...]: all benchmarks, or the named ones."""

import os
import sys
from importlib import import_module

NAMES = (
    "rival",
    "learnt",
    "coverage",
    "laboratory",
    "curves",
    "curved_speed",
    "records",
    "dynamics",
    "small",
    "long",
    "reading",
    "tails",
    "kernel",
    "startup",
    "wide",
    "threads",
    "ray_scaling",
    "driver",
    "groups",
)
_ALL_CORES = ("threads", "ray_scaling", "driver", "groups")


def main() -> None:
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    os.environ["DISTPROB_PROGRESS"] = "0"
    names = sys.argv[1:] or NAMES
    if unknown := set(names) - set(NAMES):
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose from: {', '.join(NAMES)}.")
    from benchmarks.harness import describe_machine, one_core

    describe_machine()
    for name in names:
        module = import_module(f"benchmarks.{name}")
        print(f"\n{module.__doc__.splitlines()[0]}" if module.__doc__ else name, flush=True)
        if name in _ALL_CORES:
            module.run()
        else:
            with one_core():
                module.run()


if __name__ == "__main__":
    main()
