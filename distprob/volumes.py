"""The paper's absolute volumes: vol of the consistency set, and phi(z, r)."""

import math
from importlib import import_module

from numpy.typing import ArrayLike

from distprob.arrays import between, vector
from distprob.errors import InputError, MethodError
from distprob.noise.posterior import Posterior, one_thread
from distprob.options import checked_options
from distprob.problem import Problem, checked_problem
from distprob.result import Volume
from distprob.search.job import Job
from distprob.targets.quantity import Quantity


def volume(
    problem: Problem,
    center: ArrayLike | None = None,
    radius: float | None = None,
    *,
    norm: float | str = math.inf,
    method: str = "exact",
    tolerance: float = 0.002,
    samples: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    address: str | None = None,
) -> Volume:
    """The consistency set's volume in x; with a centre and a radius, `phi(center, radius)`.

    phi is the volume of the consistent x with `||S x - center||_norm <= radius`. The method is
    "exact" or "cylinder", and the result has the fields `value` and `stderr`.
    """
    options = checked_options(
        norm=norm, method=method, tolerance=tolerance, samples=samples, seed=seed,
        workers=workers, address=address,
    )  # fmt: skip
    if method not in ("exact", "cylinder"):
        raise MethodError(f"Method {method} gives only shares of volume. Use exact or cylinder.")
    if (center is None) != (radius is None):
        raise InputError("phi needs both a center and a radius. Give neither for the whole set.")
    with one_thread():
        posterior = Posterior(checked_problem(problem))
        if posterior.set.region.bounded is None:
            raise InputError(
                "Without a known bound there is no set to measure. Use Uniform(bound)."
            )
        module = import_module(f"distprob.methods.{method}")
        module.check(posterior, options)
        quantity, ball = Quantity.of(posterior, options.norm, "none"), None
        if center is not None:
            point = vector(center, "center")
            if len(point) != len(problem.names):
                raise InputError(f"center needs {len(problem.names)} values, not {len(point)}.")
            size = between(radius, "radius", 0, math.inf)
            ball = (point - quantity.offset) / quantity.unit, size / quantity.unit
        return module.volume(Job(quantity, options), ball)
