"""Undoing what Ray changes in the caller's process as it is imported, started and stopped.

The caller asked for an estimate, and may not know that Ray took part in it.
"""

import faulthandler
import logging
import random
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple

from distprob.shards.process import environment, replaced


@contextmanager
def contained_import() -> Iterator[None]:
    """Undo the changes that importing Ray makes outside its own package.

    Ray puts its copies of psutil and colorama first on `sys.path`, where they would hide the
    caller's. It also wraps `sys.excepthook`, and adds a field to every log record in the process.
    """
    earlier_path = set(sys.path)
    exception_hook = sys.excepthook
    record_factory = logging.getLogRecordFactory()
    try:
        with environment({}):
            yield
    finally:
        for folder in set(sys.path) - earlier_path:
            sys.path.remove(folder)
        sys.excepthook = exception_hook
        logging.setLogRecordFactory(record_factory)


@contextmanager
def contained_start(ray: ModuleType) -> Iterator[None]:
    """Keep `ray.init` from changing the caller's random numbers and handlers of crashes."""
    had_faulthandler = faulthandler.is_enabled()
    # Ray's own handlers of crashes and of SIGTERM would displace the caller's. As it shuts down it
    # resets those signals to the system's default, and not to what they were.
    no_handlers = replaced(ray._private.ray_constants, "RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True)
    try:
        with no_handlers, separate_random_numbers():
            yield
    finally:
        if not had_faulthandler:
            faulthandler.disable()


@contextmanager
def separate_random_numbers() -> Iterator[None]:
    """Set aside the state of the `random` module, from which Ray draws as it starts and stops.

    The block gets a fresh seed. Otherwise Ray's ids would repeat from one start to the next, and
    what another thread draws meanwhile would be drawn again afterwards.
    """
    state = random.getstate()
    random.seed()
    try:
        yield
    finally:
        random.setstate(state)


class _Setting(NamedTuple):
    """How to read and write one setting of the process."""

    read: Callable[[], Any]
    write: Callable[[Any], object]


@contextmanager
def settings_restored(connection: AbstractContextManager[None]) -> Iterator[None]:
    """Enter a connection to Ray, and once it has closed put back the settings that Ray changed.

    These must last as long as the connection: the raised limit on open files, and the level and
    formats of Ray's logger. One that the caller changes inside the block keeps the caller's value.
    """
    settings = [*_logger_settings(), *_limit_settings()]
    values_to_restore = [setting.read() for setting in settings]

    def restore() -> None:
        for setting, value in zip(settings, values_to_restore, strict=True):
            setting.write(value)

    def keep_callers_changes(rays_values: list[Any]) -> None:
        for index, setting in enumerate(settings):
            value = setting.read()
            if value != rays_values[index]:
                values_to_restore[index] = value

    with ExitStack() as stack:
        stack.callback(restore)
        stack.enter_context(connection)
        stack.callback(keep_callers_changes, [setting.read() for setting in settings])
        yield


def _logger_settings() -> list[_Setting]:
    logger = logging.getLogger("ray")
    settings = [_Setting(read=lambda: logger.level, write=logger.setLevel)]
    for handler in logger.handlers:
        read_formatter = partial(getattr, handler, "formatter")
        settings.append(_Setting(read=read_formatter, write=handler.setFormatter))
    return settings


def _limit_settings() -> list[_Setting]:
    if sys.platform == "win32":  # It has no resource limits.
        return []
    import resource

    def write(limits: tuple[int, int]) -> None:
        with suppress(ValueError, OSError):  # A refusal must not cost the caller a finished result.
            resource.setrlimit(resource.RLIMIT_NOFILE, limits)

    return [_Setting(read=partial(resource.getrlimit, resource.RLIMIT_NOFILE), write=write)]
