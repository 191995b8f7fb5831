"""The options of a run, checked once on entry."""

import math
import secrets
from dataclasses import dataclass
from typing import Any

from distprob import sizes
from distprob.arrays import between, norm_order, whole
from distprob.errors import InputError, listing

METHODS = ("spsa", "exact", "cylinder", "sdp", "scenario")
SCALES = ("none", "auto")
_FINEST_TOLERANCE = 1e-6  # samples are float32
_USUAL_CONFIDENCE = 0.99


@dataclass(frozen=True)
class Options:
    """Named as the flags are. Build one with `checked_options`."""

    epsilon: float
    norm: float
    scale: str
    method: str
    interpolatory: bool
    confidence: float
    tolerance: float
    samples: int | None
    seed: int
    workers: int | None
    address: str | None


def checked_options(
    *,
    epsilon: Any = 0.1,
    norm: Any = math.inf,
    scale: Any = "none",
    method: Any = "spsa",
    interpolatory: Any = False,
    confidence: Any = None,
    tolerance: Any = 0.002,
    samples: Any = None,
    seed: Any = None,
    workers: Any = None,
    address: Any = None,
) -> Options:
    """Refuse a bad option by name, and draw a seed if none is given."""
    if confidence is not None and method != "scenario":
        raise InputError("confidence belongs to the scenario method. Add --method scenario.")
    if interpolatory not in (True, False):
        raise InputError(f"interpolatory must be true or false, not {interpolatory!r}.")
    workers, address = checked_placement(workers, address)
    return Options(
        epsilon=between(epsilon, "epsilon", 0, 1),
        norm=norm_order(norm, "norm"),
        scale=_choice(scale, "scale", SCALES),
        method=_choice(method, "method", METHODS),
        interpolatory=bool(interpolatory),
        confidence=between(
            _USUAL_CONFIDENCE if confidence is None else confidence, "confidence", 0, 1
        ),
        tolerance=between(tolerance, "tolerance", _FINEST_TOLERANCE, 1),
        samples=None if samples is None else whole(samples, "samples", 1, sizes.SAMPLES),
        seed=checked_seed(seed),
        workers=workers,
        address=address,
    )


def checked_seed(seed: Any) -> int:
    """The given seed, or a new one that JSON readers hold exactly."""
    return secrets.randbits(32) if seed is None else whole(seed, "seed", 0, 2**63 - 1)


def checked_placement(workers: Any, address: Any) -> tuple[int | None, str | None]:
    """The options that say where work runs."""
    if workers is not None:
        workers = whole(workers, "workers", 0, sizes.WORKERS)
    if address is not None and not (isinstance(address, str) and address.strip()):
        raise InputError(f"address must be auto or HOST:PORT, not {address!r}.")
    if workers == 0 and address is not None:
        raise InputError("workers 0 runs in this process, so it cannot use an address. Drop one.")
    return workers, address


def _choice(value: Any, name: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise InputError(f"{name} must be one of {listing(choices)}, not {value!r}.")
    return str(value)
