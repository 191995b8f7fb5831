"""z = f(x), for any function that the caller gives."""

from collections.abc import Callable
from dataclasses import dataclass
from threading import Lock

import numpy as np
from numpy.typing import ArrayLike

from distprob.errors import InputError
from distprob.support import sizes
from distprob.support.arrays import Floats
from distprob.targets.draws import Draws
from distprob.targets.mapped import Mapped

# It maps draws of x, shaped (draws, n), to draws of z, shaped (draws, s).
FunctionOfDraws = Callable[[Floats], ArrayLike]
_TRIAL_DRAWS = (3, 5)  # two counts, so that neither can be mistaken for the number of components


class _OneAtATime:
    """Calls the user's function from one thread at a time, and copies what it returns.

    The function may reuse a buffer, or wrap a simulator that has a state.
    """

    def __init__(self, function: FunctionOfDraws) -> None:
        self._function = function
        self._lock = Lock()

    def __call__(self, x: Floats) -> np.ma.MaskedArray:
        with self._lock:
            return np.ma.array(self._function(x), copy=True)

    def __reduce__(self) -> tuple[object, ...]:
        """A lock cannot be pickled, so each worker makes its own."""
        return _OneAtATime, (self._function,)


@dataclass(frozen=True)
class Function(Mapped):
    """The matrix has no rows. Its width is the number of parameters that the function is given."""

    function: _OneAtATime

    @classmethod
    def of(cls, function: FunctionOfDraws, x: Floats) -> "Function":
        """The target. The function is tried at the likely point x, to count its components."""
        if not callable(function):
            raise InputError(f"function must be a function of draws of x, not {function!r}.")
        guarded = _OneAtATime(function)
        with np.errstate(all="ignore"):
            trials = [_evaluate(guarded, np.tile(x, (count, 1)), None) for count in _TRIAL_DRAWS]
        components = max(len(z) for z in trials)
        remedy = "Ask for fewer at a time."
        sizes.check("Values of the function", components, sizes.COMPONENTS, remedy)
        names = tuple(f"z{index + 1}" for index in range(components))
        return cls(names, np.zeros((0, len(x))), "function", guarded)

    def values(self, draws: Draws) -> Floats:
        x = draws.x[:, : self.matrix.shape[1]]  # without an output-error model's first states
        return _evaluate(self.function, x, len(self.names))


def _evaluate(function: _OneAtATime, x: Floats, components: int | None) -> Floats:
    """The checked values, shaped (components, draws). With None, any number of them will do."""
    try:
        z = function(x)
    except Exception as error:
        raise InputError(f"function failed on an array of shape {x.shape}: {error!r}.") from error
    if z.ndim == 1:
        z = z[:, None]
    is_real = z.dtype.kind in "biuf"
    has_row_per_draw = z.ndim == 2 and len(z) == len(x) and z.shape[1] > 0
    if not (is_real and has_row_per_draw and components in (None, z.shape[1])):
        raise InputError(
            f"function must map an array (draws, {x.shape[1]}) to real numbers (draws, s), but "
            f"for {len(x)} draws it gave {z.dtype} of shape {z.shape}. Index it as x[:, j]."
        )
    return np.ma.filled(z.astype(float), np.nan).T
