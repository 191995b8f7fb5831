"""The private home folder of a local Ray. One that a killed driver left is cleared by the next."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

_PREFIX, _LOCK = "dp", "distprob.lock"
# A Ray head asks cloud metadata addresses where it runs, unless its home holds this file.
_CONFIG = "ray_bootstrap_config.yaml"


@contextmanager
def private_home() -> Iterator[Path]:
    # Ray's socket paths must be short, which the default temporary folder may not be.
    parent = "/tmp" if os.access("/tmp", os.W_OK) else tempfile.gettempdir()
    clear_abandoned(Path(parent))
    folder = tempfile.TemporaryDirectory(prefix=_PREFIX, dir=parent, ignore_cleanup_errors=True)
    with folder as name, FileLock(Path(name, _LOCK)):
        Path(name, _CONFIG).write_text("{}\n")
        yield Path(name)


def clear_abandoned(parent: Path) -> None:
    """The lock goes with its process. The other file shows that the lock had been taken."""
    for home in parent.glob(f"{_PREFIX}*"):
        with suppress(OSError, Timeout):
            own = not hasattr(os, "getuid") or home.lstat().st_uid == os.getuid()
            if own and (home / _CONFIG).exists() and (home / _LOCK).exists():
                with FileLock(home / _LOCK, timeout=0):
                    shutil.rmtree(home)
