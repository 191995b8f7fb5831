"""Probabilistic optimal estimation for `y = A x + noise` with bounded noise.

The names in `__all__` are the public interface; every submodule but `plot` is internal. They are
imported on first use, so that the command line starts without any numerical library.
"""

import lazy_loader as _lazy

from distprob._version import __version__ as __version__

__getattr__, _, __all__ = _lazy.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
