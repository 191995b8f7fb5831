"""The kernels' cache may be full, damaged or absent."""

import ast
import errno
import importlib.util
import os
import sys
import tempfile
from pathlib import Path

import numba
import pytest
from numba.core import caching, config

import distprob
from distprob.kernels import cache, compiling, kernel_files
from distprob.kernels.compiling import inline, kernel
from distprob.kernels.source_stamp import imported_files


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Makes the same kernel anew, as another run would. `said` gathers the messages."""
    source = tmp_path / "double.py"
    source.write_text("def double(x):\n    return 2 * x\n")
    spec = importlib.util.spec_from_file_location("double", source)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    monkeypatch.setitem(sys.modules, "double", module)

    def make():
        return kernel(module.double)

    make.said = []
    monkeypatch.setattr(cache, "_say_once", make.said.append)
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.setattr(tempfile, "gettempdir", lambda: str(tmp_path))
    return make


@pytest.fixture
def read_only_install(monkeypatch):
    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [caching.UserProvidedCacheLocator])


def test_a_full_cache_costs_only_time(fresh, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", full)
    assert fresh()(2) == 4
    assert "No space left" in fresh.said[-1] and "NUMBA_CACHE_DIR" in fresh.said[-1]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_made_anew(fresh, tmp_path, suffix):
    fresh()(2)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:30])
    assert fresh()(2) == 4
    again = fresh()
    assert again(2) == 4 and again.stats.cache_hits


def test_without_a_writable_install_or_home_a_private_folder_serves(fresh, read_only_install):
    fresh()(2)
    again = fresh()
    assert again(2) == 4 and again.stats.cache_hits
    assert "distprob-kernels" in again.stats.cache_path and not config.CACHE_DIR


def test_a_folder_that_others_can_write_is_not_used(fresh, read_only_install):
    kernel_files._private_folder().chmod(0o777)
    assert fresh()(2) == 4
    assert len(fresh.said) == 1 and "NUMBA_CACHE_DIR" in fresh.said[0]


def test_the_private_folder_is_chosen_without_touching_numbas_setting(
    fresh, read_only_install, monkeypatch
):
    settings_seen = []
    make_folders = os.makedirs

    def watch(*args, **keywords):
        settings_seen.append(config.CACHE_DIR)
        make_folders(*args, **keywords)

    monkeypatch.setattr(os, "makedirs", watch)
    fresh()(2)
    assert set(settings_seen) == {""}


def test_compiling_is_announced_but_loading_is_not(fresh):
    fresh()(2)
    assert len(fresh.said) == 1 and "Compiling kernels" in fresh.said[0]
    fresh()(2)
    assert len(fresh.said) == 1


def _changed(*_):
    raise TypeError("numba has changed")


@pytest.mark.parametrize(
    ("owner", "method"),
    [
        (caching.Cache, "__init__"),
        (caching.Cache, "load_overload"),
        (caching.Cache, "save_overload"),
        (caching.CacheImpl, "get_filename_base"),
        (caching.InTreeCacheLocator, "get_suitable_cache_subpath"),
    ],
)
def test_a_change_in_numbas_cache_costs_only_time(fresh, monkeypatch, owner, method):
    monkeypatch.setattr(owner, method, _changed)
    monkeypatch.setattr(caching.Cache, "flush", _changed)
    assert fresh()(2) == 4


def test_a_dispatcher_without_a_cache_is_left_alone(fresh, monkeypatch):
    monkeypatch.setattr(numba, "njit", lambda function, **options: function)
    double = fresh()
    assert double(2) == 4 and not hasattr(double, "_cache")


def test_helpers_get_the_options_that_numba_knows_and_no_others(monkeypatch):
    known = dict(compiling._HELPER_OPTIONS)
    monkeypatch.setitem(compiling._HELPER_OPTIONS, "withdrawn", True)
    helper = inline(lambda x: 2 * x)
    assert numba.njit(lambda x: helper(x))(2) == 4
    assert known.items() <= helper.targetoptions.items()


def test_a_folder_that_the_users_locator_chose_is_not_tidied(fresh, tmp_path, monkeypatch):
    theirs = tmp_path / "shared" / "theirs.f-1.py311.nbi"
    theirs.parent.mkdir()
    theirs.touch()
    monkeypatch.setattr(caching.InTreeCacheLocator, "get_cache_path", lambda _: str(theirs.parent))
    fresh()(2)
    assert theirs.exists() and len(list(theirs.parent.iterdir())) == 3


def test_the_stamp_finds_every_import_that_pythons_parser_does():
    package = Path(distprob.__file__).parent
    for module in package.rglob("*.py"):
        names = []
        for node in ast.walk(ast.parse(module.read_bytes())):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        files = [package.parent / f"{name.replace('.', '/')}.py" for name in names]
        expected = {file for file in files if file.is_file() and package in file.parents}
        assert expected <= imported_files(module), module


def test_the_stamp_follows_relative_imports(tmp_path):
    (tmp_path / "inner").mkdir()
    sources = {
        "__init__.py": "",
        "far.py": "",
        "inner/__init__.py": "",
        "inner/near.py": "from ..far import VALUE\n",
        "inner/start.py": "from . import near\n",
    }
    for name, text in sources.items():
        (tmp_path / name).write_text(text)
    assert tmp_path / "far.py" in imported_files(tmp_path / "inner/start.py")
