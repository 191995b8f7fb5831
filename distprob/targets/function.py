"""z = f(x), for any function that the caller gives."""

from collections.abc import Callable
from dataclasses import dataclass
from threading import Lock

import numpy as np
from numpy.typing import ArrayLike

from distprob.errors import InputError
from distprob.support import sizes
from distprob.support.arrays import Floats
from distprob.targets.mapped import Draws, Mapped

OfDraws = Callable[[Floats], ArrayLike]
_TRIAL_DRAWS = 3, 5  # two counts, so that neither can be mistaken for the number of components


class _OneAtATime:
    """The caller's function may reuse a buffer, or wrap a simulator that has a state."""

    def __init__(self, function: OfDraws) -> None:
        self._function, self._lock = function, Lock()

    def __call__(self, x: Floats) -> np.ma.MaskedArray:
        with self._lock:
            return np.ma.array(self._function(x), copy=True)

    def __reduce__(self) -> tuple[object, ...]:
        return _OneAtATime, (self._function,)


@dataclass(frozen=True)
class Function(Mapped):
    function: _OneAtATime

    @classmethod
    def of(cls, function: OfDraws, x: Floats) -> "Function":
        """`x` is a likely point, at which the function is tried."""
        if not callable(function):
            raise InputError(f"function must be a function of draws of x, not {function!r}.")
        trial = cls((), np.zeros((0, len(x))), "function", _OneAtATime(function))
        with np.errstate(all="ignore"):
            s = max(len(trial.values(Draws(np.tile(x, (count, 1))))) for count in _TRIAL_DRAWS)
        sizes.check("Values of the function", s, sizes.COMPONENTS, "Ask for fewer at a time.")
        return cls(tuple(f"z{i + 1}" for i in range(s)), trial.matrix, "function", trial.function)

    def values(self, draws: Draws) -> Floats:
        x = draws.x[:, : self.matrix.shape[1]]
        try:
            z = self.function(x)
        except Exception as error:
            raise InputError(
                f"function failed on an array of shape {x.shape}: {error!r}."
            ) from error
        z = z[:, None] if z.ndim == 1 else z
        if (
            z.dtype.kind not in "biuf"
            or z.ndim != 2
            or z.shape != (len(x), len(self.names) or z.shape[1] or -1)
        ):
            raise InputError(
                f"function must map an array (draws, {x.shape[1]}) to real numbers (draws, s), but "
                f"for {len(x)} draws it gave {z.dtype} of shape {z.shape}. Index it as x[:, j]."
            )
        return np.ma.filled(z.astype(float), np.nan).T
