"""The options of a run, checked once on entry."""

import secrets

import numpy as np
from numpy.typing import ArrayLike

from distprob.errors import InputError, listing
from distprob.methods.catalogue import METHODS
from distprob.models.curves.curve import Curve
from distprob.models.planes import CurvedMeasurements
from distprob.noise.law import Law
from distprob.problem import Problem, description_of
from distprob.search.job import Options
from distprob.support import defaults, sizes
from distprob.support.arrays import Floats, between, norm_order, vector, whole

SCALES = ("none", "auto")
_FINEST_TOLERANCE = 1e-6  # samples are float32
_MOST_SEED = 2**63 - 1  # it is saved as an int64


def checked_options(
    problem: Problem | None = None,
    *,
    epsilon: object = defaults.EPSILON,
    norm: object = defaults.NORM,
    scale: object = None,
    method: object = defaults.METHOD,
    interpolatory: object = False,
    confidence: object = None,
    tolerance: object = None,
    samples: object = None,
    seed: object = None,
    workers: object = None,
    address: object = None,
) -> Options:
    """Refuse a bad option by name, draw a seed if there is none, and fill in the defaults.

    The default scale and tolerance depend on the problem. Without one they are a stated law's.
    """
    method = _one_of(method, "method", tuple(METHODS))
    if confidence is None:
        confidence = defaults.CONFIDENCE
    elif not METHODS[method].takes_confidence:
        raise InputError("confidence belongs to the scenario method. Add --method scenario.")
    if interpolatory not in (True, False):
        raise InputError(f"interpolatory must be true or false, not {interpolatory!r}.")
    if scale is None:
        scale = _default_scale(problem)
    if tolerance is None:
        tolerance = _default_tolerance(problem)
    workers, address = checked_placement(workers, address)
    return Options(
        epsilon=between(epsilon, "epsilon", 0, 1),
        norm=norm_order(norm, "norm"),
        scale=_one_of(scale, "scale", SCALES),
        method=method,
        interpolatory=bool(interpolatory),
        confidence=between(confidence, "confidence", 0, 1),
        tolerance=between(tolerance, "tolerance", _FINEST_TOLERANCE, 1),
        samples=None if samples is None else whole(samples, "samples", 1, sizes.SAMPLES),
        seed=checked_seed(seed),
        workers=workers,
        address=address,
    )


def checked_seed(seed: object) -> int:
    """The given seed, or a new one that is small enough for JSON readers to hold exactly."""
    if seed is None:
        return secrets.randbits(32)
    return whole(seed, "seed", 0, _MOST_SEED)


def checked_placement(workers: object, address: object) -> tuple[int | None, str | None]:
    """The options that say where work runs."""
    if workers is not None:
        workers = whole(workers, "workers", 0, sizes.WORKERS)
    if address is not None and not (isinstance(address, str) and address.strip()):
        raise InputError(f"address must be auto or HOST:PORT, not {address!r}.")
    if workers == 0 and address is not None:
        raise InputError("workers 0 runs in this process, so it cannot use an address. Drop one.")
    return workers, address


def checked_threads(threads: object) -> int | None:
    if threads is None:
        return None
    return whole(threads, "threads", 1, sizes.THREADS)


def checked_grid(points: int, radii: ArrayLike | None) -> tuple[int, Floats | None]:
    """The options that choose a curve's radii. Those come back sorted, and without repeats."""
    points = whole(points, "points", 2, sizes.CURVE_POINTS)
    if radii is None:
        return points, None
    grid = np.unique(vector(radii, "radii"))
    if not len(grid) or grid[0] <= 0:
        raise InputError("radii must be one or more numbers greater than 0.")
    sizes.check("Radii", len(grid), sizes.CURVE_POINTS, "Ask for fewer.")
    return points, grid


def _default_scale(problem: Problem | None) -> str:
    if problem is None:
        return Law.default_scale
    if description_of(problem).wanted.kind == "frequency":
        return "auto"  # decibels and degrees share no radius
    return defaults.LEARNT_SCALE if _is_curved(problem) else problem.noise.default_scale


def _default_tolerance(problem: Problem | None) -> float:
    if problem is None:
        return Law.default_tolerance
    return defaults.LEARNT_TOLERANCE if _is_curved(problem) else problem.noise.default_tolerance


def _is_curved(problem: Problem) -> bool:
    """A curve's parameters seldom share a unit, and its posterior is itself approximate."""
    measurements = description_of(problem).measurements
    if not (isinstance(measurements, CurvedMeasurements) and isinstance(measurements.model, Curve)):
        return False
    return not measurements.model.linear or measurements.errors is not None


def _one_of(value: object, name: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise InputError(f"{name} must be one of {listing(choices)}, not {value!r}.")
    return str(value)
