"""An upgrade never runs old machine code, and a change within numba costs only time."""

import os
import subprocess
import sys

import pytest

_TOY_PACKAGE = {
    "__init__.py": "",
    "constants.py": "FACTOR = 2\n",
    "unrelated.py": "",
    "parts/__init__.py": "",
    "parts/helpers.py": """
from distprob.kernels.compiling import inline
from distprob.sampling.simd import splat
from toy import constants

@inline
def scaled(x):
    return splat(constants.FACTOR) * x
""",
    "kernels.py": """
from distprob.kernels.compiling import kernel
from distprob.sampling.simd import greatest, splat
from toy.parts.helpers import scaled

@kernel
def answer(x):
    return greatest(scaled(splat(x)))
""",
}


class Toy:
    """A package with one kernel, which takes a helper and a constant from other modules."""

    def __init__(self, root):
        self.root = root
        self.folder = root / "toy"
        for name, text in _TOY_PACKAGE.items():
            (self.folder / name).parent.mkdir(exist_ok=True, parents=True)
            (self.folder / name).write_text(text)

    def edit(self, name, old, new):
        path = self.folder / name
        path.write_text(path.read_text().replace(old, new))

    def run(self, module="kernels", first=""):
        """Call the kernel in a new process. Return its answer, and whether it came from disk."""
        script = f"""
import sys
sys.path.insert(0, {str(self.root)!r})
{first}
from toy.{module} import answer
print(answer(10.0), len(answer.stats.cache_hits))
"""
        environment = {**os.environ, "NUMBA_CACHE_DIR": ""}
        command = [sys.executable, "-B", "-c", script]
        answer, hits = subprocess.check_output(command, env=environment, text=True).split()
        return float(answer), hits != "0"

    def cached_files(self):
        return sorted(path.name for path in self.folder.rglob("*.nb[ic]"))


@pytest.fixture
def toy(tmp_path):
    return Toy(tmp_path)


def test_a_changed_helper_or_constant_reaches_the_kernel(toy):
    assert toy.run() == (20, False)
    toy.edit("unrelated.py", "", "CHANGED = True\n")
    assert toy.run() == (20, True)
    toy.edit("constants.py", "2", "3")
    assert toy.run() == (30, False)
    toy.edit("parts/helpers.py", "* x", "+ x")
    assert toy.run() == (13, False)
    assert len(toy.cached_files()) == 2


def test_the_files_of_a_moved_kernel_are_deleted(toy):
    toy.run()
    toy.edit("kernels.py", "@kernel", "\n\n@kernel")
    toy.run()
    assert len(toy.cached_files()) == 2
    (toy.folder / "kernels.py").rename(toy.folder / "renamed.py")
    toy.run("renamed")
    assert [name.split(".")[0] for name in toy.cached_files()] == ["renamed", "renamed"]


@pytest.mark.parametrize(
    "change",
    [
        "from numba.core import caching; del caching.CompileResultCacheImpl",
        "from numba.core import cpu; del cpu.CPUTargetOptions",
    ],
)
def test_kernels_work_without_numbas_private_names(toy, change):
    assert toy.run(first=change) == (20, False)
