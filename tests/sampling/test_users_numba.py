"""distprob leaves its user's own numba code as it was."""

import operator
import subprocess
import sys

import numba
import numpy as np
import pytest

import distprob as dp
from tests.problems import paper_five

_SETTINGS_SURVIVE_THE_IMPORT = """
from numba.core import config, event

def listeners():
    return {kind: list(group) for kind, group in event._registered.items() if group}

def settings():
    return {name: value for name, value in vars(config).items() if name.isupper()}

before = listeners(), settings()
import distprob
distprob.estimate
assert (listeners(), settings()) == before
"""


@pytest.fixture(autouse=True)
def kernels_in_use():
    dp.sample(paper_five(), 100, seed=0)


def test_a_function_with_an_object_mode_block_compiles():
    @numba.njit
    def digits(x):
        with numba.objmode(count="int64"):
            count = len(str(x))
        return count

    assert digits(1234) == 4


def test_no_listener_is_added_and_no_setting_changed():
    subprocess.run([sys.executable, "-c", _SETTINGS_SURVIVE_THE_IMPORT], check=True)


@pytest.mark.parametrize("symbol", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_the_operators_of_lanes_apply_to_nothing_else(symbol):
    @numba.njit
    def apply(a, b):
        return symbol(a, b)

    values = np.arange(1, 33, dtype=np.float32)
    assert np.array_equal(apply(values, values), symbol(values, values))
    assert apply(1.0, 3.0) == symbol(1.0, 3.0)
    with pytest.raises(numba.TypingError):
        apply(None, None)
