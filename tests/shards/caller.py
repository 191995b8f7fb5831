"""Run by test_side_effects.py in a fresh process: prints what a use of Ray leaves changed there."""

import ctypes
import faulthandler
import json
import logging
import os
import random
import resource
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars  # noqa: F401  It installs a handler for Ctrl-C that Python's signal module cannot see.

import distprob as dp
from tests.problems import paper_five

SIGNALS = ("SIGINT", "SIGTERM", "SIGSEGV", "SIGABRT", "SIGBUS", "SIGFPE", "SIGILL", "SIGTRAP")


def native_handler(number):
    """The address of the handler, which is the first field of C's struct sigaction."""
    action = (ctypes.c_size_t * 32)()
    ctypes.CDLL(None).sigaction(number, None, action)
    return action[0]


def snapshot():
    state = {
        "environment": dict(os.environ),
        "working folder": os.getcwd(),
        "sys.path": list(sys.path),
        "sys.excepthook": sys.excepthook,
        "streams": (sys.stdout, sys.stderr, os.fstat(2).st_ino),
        "log record factory": logging.getLogRecordFactory(),
        "root logger": (logging.root.level, list(logging.root.handlers)),
        "random": random.getstate(),
        "numpy.random": repr(np.random.get_state()),
        "faulthandler": faulthandler.is_enabled(),
        "open file limit": resource.getrlimit(resource.RLIMIT_NOFILE),
    }
    for name in SIGNALS:
        number = getattr(signal, name)
        state[name] = (signal.getsignal(number), native_handler(number))
    return state


def changed_since(before):
    return [name for name, value in snapshot().items() if value != before[name]]


def first_use():
    """An estimate on the main thread, which is also what imports Ray."""
    problem = paper_five()
    dp.estimate(problem, seed=1, workers=0)
    before = snapshot()
    dp.estimate(problem, seed=1, workers=2)
    changed = changed_since(before)

    if not sys.modules["ray"]._private.ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV:
        changed.append("Ray's setting for uv")
    return changed


def session_on_a_thread():
    """A session for a caller who has a crash handler, and has set up Ray's logger."""
    faulthandler.enable()
    logger = logging.getLogger("ray")
    logger.setLevel(logging.WARNING)
    formatter = logging.Formatter("mine: %(message)s")
    handler = logging.NullHandler()
    handler.setFormatter(formatter)
    logger.addHandler(handler)

    def session():
        with dp.ray_session(2):
            pass

    before = snapshot()
    with ThreadPoolExecutor(1) as thread:
        thread.submit(session).result()
    changed = changed_since(before)

    if logger.level != logging.WARNING or handler.formatter is not formatter:
        changed.append("Ray's logger")
    return changed


def choices_inside_a_session():
    """What the caller does inside the block must outlast it."""
    logger = logging.getLogger("ray")
    with dp.ray_session(2):
        random.seed(5)
        logger.setLevel(logging.ERROR)
        limit_open_files(2000)
        before = snapshot()
    changed = changed_since(before)

    if logger.level != logging.ERROR:
        changed.append("Ray's logger")
    return changed


def limit_open_files(count):
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (count, hard))


if __name__ == "__main__":
    limit_open_files(1024)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    uses = (first_use, session_on_a_thread, choices_inside_a_session)
    print(json.dumps({use.__name__: use() for use in uses}))
