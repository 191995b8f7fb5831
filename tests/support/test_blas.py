"""BLAS has one thread within `working()`, and gets its setting back after any overlap."""

import itertools
import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from contextvars import copy_context

import pytest
import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS)
from threadpoolctl import ThreadpoolController, threadpool_limits

from distprob.support import blas, threads

# A user's first turn enters `working()`, and the second leaves it.
_ORDERS_OF_TWO_USERS = ["abab", "abba", "aabb"]
_ORDERS_OF_THREE_USERS = sorted({"a" + "".join(rest) for rest in itertools.permutations("abbcc")})


def real_counts():
    return [library["num_threads"] for library in _real_blas().info()]


def _real_blas():
    return ThreadpoolController().select(user_api="blas")


def on_a_new_thread(function, *args):
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function, *args).result()


class User:
    """One of the user's threads. It stays alive between its calls."""

    def __init__(self):
        self._thread = ThreadPoolExecutor(1)
        self._block = None

    @property
    def is_working(self):
        return self._block is not None

    def call(self, function, *args):
        return self._thread.submit(function, *args).result()

    def enter_or_leave(self):
        if self.is_working:
            self.call(self._block.__exit__, None, None, None)
            self._block = None
        else:
            self._block = threads.working()
            self.call(self._block.__enter__)

    def end(self):
        if self.is_working:
            self.enter_or_leave()
        self._thread.shutdown()


@pytest.fixture
def users():
    by_name = {name: User() for name in "abc"}
    yield by_name
    for user in by_name.values():
        user.end()


@pytest.fixture(autouse=True)
def three_blas_threads():
    """Set from a thread that then ends, so that threadpoolctl gives no thread the ownership."""
    limiter = on_a_new_thread(lambda: _real_blas().limit(limits=3))
    yield
    on_a_new_thread(limiter.restore_original_limits)


def check_overlap(users, order, counts):
    """Take the turns. Whoever is working sees one thread, and in the end all is as it was."""
    before = [user.call(counts) for user in users.values()]
    for name in order:
        users[name].enter_or_leave()
        for user in users.values():
            if user.is_working:
                assert set(user.call(counts)) == {1}
    assert [user.call(counts) for user in users.values()] == before


@pytest.mark.parametrize("order", _ORDERS_OF_TWO_USERS)
@pytest.mark.parametrize("users_own_limit", [False, True])
def test_overlapping_threads_give_blas_its_threads_back(users, order, users_own_limit):
    with threadpool_limits(2) if users_own_limit else nullcontext():
        check_overlap(users, order, real_counts)

    def counts_under_a_limit():
        with threadpool_limits(4):
            libraries = _real_blas().info()
        # CVXPY's solver SCS loads an OpenBLAS that was built without threads, and always has one.
        threaded = [info for info in libraries if info.get("threading_layer") != "disabled"]
        return [info["num_threads"] for info in threaded]

    for user in users.values():
        assert set(user.call(counts_under_a_limit)) == {4}


def test_overlapping_calls_on_one_thread_give_blas_its_threads_back():
    before = real_counts()
    calls = [(copy_context(), threads.working()) for _ in range(2)]
    for context, call in calls:
        context.run(call.__enter__)
    for context, call in calls:
        assert set(real_counts()) == {1}
        context.run(call.__exit__, None, None, None)
    assert real_counts() == before


def test_an_error_gives_blas_its_threads_back():
    before = real_counts()
    with pytest.raises(ZeroDivisionError), threads.working():
        raise ZeroDivisionError
    assert real_counts() == before


@pytest.mark.parametrize("order", _ORDERS_OF_TWO_USERS)
def test_threadpoolctls_public_setter_serves_too(users, order, monkeypatch):
    monkeypatch.setattr(blas, "_UNGUARDED_SETTER", "_withdrawn")
    check_overlap(users, order, real_counts)


class FakeBlas:
    """A library whose limit is each thread's own, or the whole process's."""

    user_api = "blas"

    def __init__(self, filepath, per_thread):
        self.filepath = filepath
        self._setting = threading.local() if per_thread else self

    def get_num_threads(self):
        return getattr(self._setting, "count", 8)

    def set_num_threads(self, count):
        self._setting.count = count


@pytest.fixture
def fake_counts(monkeypatch):
    """Put a library of each kind in place of the real ones. Returns a reader of their limits."""
    controller = ThreadpoolController()
    fakes = [FakeBlas("local", per_thread=True), FakeBlas("global", per_thread=False)]
    controller.lib_controllers = fakes
    monkeypatch.setattr(blas, "_loaded_blas", lambda _: controller)
    monkeypatch.setattr(blas, "_limits", blas._Limits())
    return lambda: [fake.get_num_threads() for fake in fakes]


def test_limits_of_both_kinds_come_back_in_every_order(users, fake_counts):
    per_thread = blas._loaded_blas(0).lib_controllers[0]
    users["a"].call(per_thread.set_num_threads, 1)
    users["b"].call(per_thread.set_num_threads, 5)
    for order in _ORDERS_OF_THREE_USERS:
        check_overlap(users, order, fake_counts)


def counts_on_three_threads(counts):
    all_have_come = threading.Barrier(3, timeout=60)

    def look(_):
        all_have_come.wait()
        return counts()

    with threads.working(3):
        return {count for seen in threads.map_on_threads(look, range(3)) for count in seen}


def test_our_own_threads_have_one_blas_thread():
    assert counts_on_three_threads(real_counts) == {1}


def test_they_have_one_where_the_limit_is_each_threads_own(fake_counts):
    assert counts_on_three_threads(fake_counts) == {1}
    assert fake_counts() == [8, 8]


def test_a_library_that_is_loaded_later_is_limited_too(monkeypatch):
    with threads.working():
        pass
    late = FakeBlas("late", per_thread=False)
    find_libraries = ThreadpoolController.__init__

    def find_one_more(controller):
        find_libraries(controller)
        controller.lib_controllers.append(late)

    monkeypatch.setattr(ThreadpoolController, "__init__", find_one_more)
    monkeypatch.setitem(sys.modules, "the_module_that_loads_it", sys)
    with threads.working():
        assert late.get_num_threads() == 1
    assert late.get_num_threads() == 8
    blas._loaded_blas.cache_clear()


def test_scipys_blas_is_limited_though_imported_within_the_block():
    script = """
from threadpoolctl import ThreadpoolController
from distprob.support.threads import working
with working():
    import scipy.linalg
    libraries = ThreadpoolController().select(user_api="blas").info()
    assert {library["num_threads"] for library in libraries} == {1}
"""
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", script], check=True, env=environment)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_does_not_wait_for_its_parents_other_threads(users, fake_counts):
    def in_child():
        with threads.working():
            pass
        os._exit(fake_counts() != [8, 8])

    users["a"].enter_or_leave()
    child = multiprocessing.get_context("fork").Process(target=in_child)
    child.start()
    child.join()
    assert child.exitcode == 0
