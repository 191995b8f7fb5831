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
    """A method's module. It has `check` and `volume` only if its row of the table says so."""

    check: Callable[[Posterior, int, Options], None]
    estimate: Callable[[Job], Ball]
    curve: Callable[[Job, Floats], Curve]
    volume: Callable[[Job, tuple[Floats, float] | None], Volume]


@dataclass(frozen=True)
class Method:
    name: str
    checks: bool = False  # it has `check`, which refuses a problem before any sampling
    volumes: bool = False  # it measures absolute volumes
    guarantees: bool = False  # it takes a confidence
    any_target: bool = False  # it needs only samples of z, so z need not be linear
    samples: bool = True  # its work grows with the samples, so sharding it can pay

    @property
    def code(self) -> Code:
        """Imported when it is needed: some methods load CVXPY or Qhull."""
        return cast(Code, import_module(f"distprob.methods.{self.name}"))


METHODS = {
    method.name: method
    for method in (
        Method("spsa", any_target=True),
        Method("exact", checks=True, volumes=True, samples=False),
        Method("cylinder", checks=True, volumes=True),
        Method("sdp", checks=True),
        Method("scenario", guarantees=True, any_target=True),
    )
}
