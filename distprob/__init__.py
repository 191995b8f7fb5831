"""Probabilistic optimal estimation for `y = A x + noise`.

distprob gives the smallest ball that holds `z = S x`, except with a probability that you choose.
That probability is one quantity with three names: the argument is `epsilon`, messages call it the
risk, and results call it the violation.

First describe a problem, with `Problem` for arrays or `build_problem` for a file or a table. Then
pass it to `estimate`:

    import distprob as dp

    result = dp.estimate(dp.Problem(A, y), epsilon=0.1)
    print(result.summary())

By default the law of the noise is learnt from the data (`Adaptive`), and need not be bounded. If
you know the law, state it with `Uniform` or `Gaussian`.

`violation_curve` gives the risk at each radius, `sample` draws of x, and `worst_case` the ball that
is certain under a known bound. `sweep` varies the options, and `plot` draws pictures. The help of
each function and class ends with an example.

The names in `__all__` are the public interface; every submodule but `plot` is internal. They are
imported on first use, so that the command line starts without any numerical library.
"""

import lazy_loader as _lazy

from distprob._version import __version__ as __version__

__getattr__, _, __all__ = _lazy.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
