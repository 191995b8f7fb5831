"""A hash of all the source that can be compiled into a module's kernels.

A kernel's machine code holds the helpers and the constants of other modules. So the stamp covers
the module and every module of its package that it imports, directly or through others.
"""

import hashlib
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

_STAMP_DIGITS = 16  # hexadecimal: short enough for a file's name, and never equal by chance

# An import statement, found by a pattern because parsing would slow every start. A match within a
# docstring can only add a module.
_IMPORT = re.compile(
    r"""
    \n [ ]*
    (?: from [ ] (?P<origin> [\w.]+ ) [ ] )?
    import [ ] (?P<names> \( [^)]* \) | .* )
    """,
    re.VERBOSE,
)


class _Source(NamedTuple):
    digest: bytes
    imports: frozenset[Path]  # the files of the same package that it imports itself


@cache
def source_stamp(module: Path) -> str:
    """The stamp of the module in this file. It raises OSError if a file cannot be read."""
    digests = sorted(_read(path).digest for path in imported_files(module))
    return hashlib.sha256(b"".join(digests)).hexdigest()[:_STAMP_DIGITS]


def imported_files(module: Path) -> set[Path]:
    """This file, and all those of its package that it imports, directly or through others."""
    seen = {module}
    waiting = [module]
    while waiting:
        new = _read(waiting.pop()).imports - seen
        seen.update(new)
        waiting.extend(new)
    return seen


@cache
def _read(module: Path) -> _Source:
    """Read a file once only, so that an upgrade under a running process does not restamp it."""
    content = module.read_bytes()
    imports: set[Path | None] = set()
    for statement in _IMPORT.finditer("\n" + content.decode(errors="replace")):
        origin = statement["origin"]
        names = re.findall(r"[\w.]+", statement["names"])
        if origin is None:
            imports.update(_file_of(name, module.parent) for name in names)
            continue
        origin_file = _file_of(origin, module.parent)
        imports.add(origin_file)
        if origin_file is not None and origin_file.name == "__init__.py":
            # A name that comes from a package may be one of its modules.
            imports.update(_file_of(f".{name}", origin_file.parent) for name in names)
    files = frozenset(path for path in imports if path is not None)
    return _Source(hashlib.sha256(content).digest(), files)


@cache
def _file_of(name: str, folder: Path) -> Path | None:
    """The file of a module imported from within this folder, if it is of the same package."""
    dots = len(name) - len(name.lstrip("."))
    parts = name[dots:].split(".")
    if dots:
        base = [folder, *folder.parents][dots - 1]
    elif parts[0] == _top_package(folder).name:
        base = _top_package(folder).parent
    else:
        return None
    path = base.joinpath(*parts)
    for candidate in (path.with_suffix(".py"), path / "__init__.py"):
        if candidate.is_file():
            return candidate
    return None


@cache
def _top_package(folder: Path) -> Path:
    """The folder of the outermost package that holds this one."""
    while folder.parent != folder and (folder.parent / "__init__.py").is_file():
        folder = folder.parent
    return folder
