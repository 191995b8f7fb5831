"""The private home folder of a local Ray instance.

A driver holds a lock in its folder for as long as it runs. A folder that a killed driver left
behind is removed by the next driver.
"""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

_PREFIX = "dp"  # of the folder's name; it is short because Ray's socket paths must be
_LOCK = "distprob.lock"  # the file whose lock shows that the driver is alive
# A Ray head asks cloud metadata addresses where it runs, unless its home holds this file.
_CONFIG = "ray_bootstrap_config.yaml"


@contextmanager
def private_home() -> Iterator[Path]:
    """Yield a new folder to serve as Ray's home, and remove it afterwards."""
    # Ray's socket paths must be short, which the default temporary folder may not be.
    parent = "/tmp" if os.access("/tmp", os.W_OK) else tempfile.gettempdir()
    clear_abandoned(Path(parent))
    folder = tempfile.TemporaryDirectory(prefix=_PREFIX, dir=parent, ignore_cleanup_errors=True)
    with folder as name, FileLock(Path(name, _LOCK)):
        Path(name, _CONFIG).write_text("{}\n")
        yield Path(name)


def clear_abandoned(parent: Path) -> None:
    """Remove this user's private homes whose drivers have died.

    A lock is released when its process ends. The configuration is written after the lock is taken,
    so a folder that has that file and a free lock cannot be one that is still being set up.
    """
    for home in parent.glob(f"{_PREFIX}*"):
        with suppress(OSError, Timeout):
            if _belongs_to_user(home) and (home / _CONFIG).exists() and (home / _LOCK).exists():
                with FileLock(home / _LOCK, timeout=0):
                    shutil.rmtree(home)


def _belongs_to_user(path: Path) -> bool:
    if not hasattr(os, "getuid"):  # Windows has no user ids.
        return True
    return path.lstat().st_uid == os.getuid()
