"""The kernels' cache may be full, damaged or absent."""

import errno
import importlib.util
import os
import sys
import tempfile

import pytest
from numba.core import caching, config

from distprob.sampling import cache
from distprob.sampling.compiled import kernel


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
    cache._private_folder().chmod(0o777)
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
