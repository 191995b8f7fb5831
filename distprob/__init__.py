"""Probabilistic optimal estimation for `y = A x + noise` with bounded noise.

The names in `__all__` are the public interface; every submodule but `plot` is internal. They are
imported on first use, so that the command line starts without any numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from distprob import plot as plot
    from distprob.api import estimate as estimate
    from distprob.api import sample as sample
    from distprob.api import violation_curve as violation_curve
    from distprob.api import volume as volume
    from distprob.api import worst_case as worst_case
    from distprob.errors import ClusterError as ClusterError
    from distprob.errors import DistprobError as DistprobError
    from distprob.errors import DistprobWarning as DistprobWarning
    from distprob.errors import EmptySetError as EmptySetError
    from distprob.errors import FlatSetError as FlatSetError
    from distprob.errors import InputError as InputError
    from distprob.errors import MethodError as MethodError
    from distprob.errors import NoAnswerError as NoAnswerError
    from distprob.errors import UnboundedSetError as UnboundedSetError
    from distprob.files.reader import read_table as read_table
    from distprob.models.build import build_problem as build_problem
    from distprob.noise.gaussian import Gaussian as Gaussian
    from distprob.noise.uniform import Uniform as Uniform
    from distprob.problem import Problem as Problem
    from distprob.result import Estimate as Estimate
    from distprob.result import WorstCase as WorstCase
    from distprob.runs.saved import load as load
    from distprob.runs.session import ray_session as ray_session
    from distprob.runs.study import study as study
    from distprob.runs.sweep import sweep as sweep

__version__ = "0.1.0"

_HOMES = {
    "models.build": "build_problem",
    "files.reader": "read_table",
    "errors": "ClusterError DistprobError DistprobWarning EmptySetError FlatSetError InputError "
    "MethodError NoAnswerError UnboundedSetError",
    "api": "volume estimate sample violation_curve worst_case",
    "noise.gaussian": "Gaussian",
    "noise.uniform": "Uniform",
    "problem": "Problem",
    "result": "Estimate WorstCase",
    "runs.saved": "load",
    "runs.session": "ray_session",
    "runs.study": "study",
    "runs.sweep": "sweep",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
__all__ = sorted([*_HOME_OF, "plot"])


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "plot":
            return import_module("distprob.plot")
        if name not in _HOME_OF:
            raise AttributeError(f"module 'distprob' has no attribute {name!r}")
        return getattr(import_module(f"distprob.{_HOME_OF[name]}"), name)
