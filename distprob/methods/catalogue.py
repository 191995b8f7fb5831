"""The methods by name, with what each offers."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Protocol, cast

from distprob.noise.posterior import Posterior
from distprob.results.parts import Volume
from distprob.search.job import Ball, Curve, Job, Options
from distprob.support.arrays import Floats


class Code(Protocol):
    """The functions in a method's module.

    Attributes:
        check: Raises MethodError if the method cannot answer for this posterior, number of
            components of z, and options. It is present only if `Method.has_check` says so.
        estimate: The smallest ball at the job's risk.
        curve: The least violation at each of some rising radii.
        volume: The volume of the consistency set, or of its part within a ball that is given as a
            centre and a radius. It is present only if `Method.measures_volumes` says so.
    """

    check: Callable[[Posterior, int, Options], None]
    estimate: Callable[[Job], Ball]
    curve: Callable[[Job, Floats], Curve]
    volume: Callable[[Job, tuple[Floats, float] | None], Volume]


@dataclass(frozen=True)
class Method:
    """What a method offers, which can be read without importing its code.

    Attributes:
        has_check: It has `check`, which refuses a problem before any sampling.
        measures_volumes: It measures absolute volumes.
        takes_confidence: It takes a confidence, with which its answer is guaranteed.
        takes_any_target: It needs only samples of z, so z need not be linear in x.
        draws_samples: Its work grows with the samples, so sharing it among workers can pay.
    """

    name: str
    has_check: bool = False
    measures_volumes: bool = False
    takes_confidence: bool = False
    takes_any_target: bool = False
    draws_samples: bool = True

    @property
    def code(self) -> Code:
        """The method's module. It is imported on first use, since some load CVXPY or Qhull."""
        return cast(Code, import_module(f"distprob.methods.{self.name}"))


METHODS = {
    method.name: method
    for method in (
        Method("spsa", takes_any_target=True),
        Method("exact", has_check=True, measures_volumes=True, draws_samples=False),
        Method("cylinder", has_check=True, measures_volumes=True),
        Method("sdp", has_check=True),
        Method("scenario", takes_confidence=True, takes_any_target=True),
    )
}
