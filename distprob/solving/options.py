"""The options of a run, checked once on entry."""

import secrets

from distprob.errors import InputError, listing
from distprob.methods.catalogue import METHODS
from distprob.noise.law import Law
from distprob.problem import Problem
from distprob.search.job import Options
from distprob.support import defaults, sizes
from distprob.support.arrays import between, norm_order, whole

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
    """Refuse a bad option by name, and fill in the seed and the problem's defaults."""
    law: Law | type[Law] = Law if problem is None else problem.noise
    if scale is None and problem is not None and problem.wanted.kind == "frequency":
        scale = "auto"  # decibels and degrees share no radius
    name = _choice(method, "method", tuple(METHODS))
    if confidence is not None and not METHODS[name].guarantees:
        raise InputError("confidence belongs to the scenario method. Add --method scenario.")
    if interpolatory not in (True, False):
        raise InputError(f"interpolatory must be true or false, not {interpolatory!r}.")
    workers, address = checked_placement(workers, address)
    return Options(
        epsilon=between(epsilon, "epsilon", 0, 1),
        norm=norm_order(norm, "norm"),
        scale=_choice(law.default_scale if scale is None else scale, "scale", SCALES),
        method=name,
        interpolatory=bool(interpolatory),
        confidence=between(
            defaults.CONFIDENCE if confidence is None else confidence, "confidence", 0, 1
        ),
        tolerance=between(
            law.default_tolerance if tolerance is None else tolerance,
            "tolerance",
            _FINEST_TOLERANCE,
            1,
        ),
        samples=None if samples is None else whole(samples, "samples", 1, sizes.SAMPLES),
        seed=checked_seed(seed),
        workers=workers,
        address=address,
    )


def checked_seed(seed: object) -> int:
    """The given seed, or a new one that JSON readers hold exactly."""
    return secrets.randbits(32) if seed is None else whole(seed, "seed", 0, _MOST_SEED)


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
    return None if threads is None else whole(threads, "threads", 1, sizes.THREADS)


def _choice(value: object, name: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise InputError(f"{name} must be one of {listing(choices)}, not {value!r}.")
    return str(value)
