"""Gzip, and a zip that holds one table."""

import gzip
import io
import re
import zipfile
from collections.abc import Callable

from distprob.errors import InputError, listing
from distprob.files.streams import SHRINK, read_packed
from distprob.support import sizes

ZIP = b"PK\x03\x04"
_EMPTY_ZIP = b"PK\x05\x06"
_GZIP = b"\x1f\x8b"
_LAYERS = 4  # more than anyone packs by accident; an archive can also hold itself
_ENCRYPTED = 0x1  # among a member's flags
_LITTER = re.compile(r"(?i)/$|(?:^|/)(?:__MACOSX/|\.[^/.][^/]*$|thumbs\.db$|desktop\.ini$)")
_PAPERS = re.compile(
    r"(?i)(?:^|/)(?:read_?me|licen[cs]e|citation)[^/]*$|\.(?:md|pdf|docx?|html?|json|png|jpe?g)$"
)


def names(raw: bytes) -> list[str]:
    """The members of a zip; none for any other file."""
    return zipfile.ZipFile(io.BytesIO(raw)).namelist() if raw.startswith(ZIP) else []


def unpack(raw: bytes, label: str, is_document: Callable[[bytes], bool]) -> tuple[bytes, str]:
    """The file within any wrappings, and its own name."""
    name = label
    for _ in range(_LAYERS):
        if raw.startswith(_GZIP):
            raw = read_packed(gzip.GzipFile(fileobj=io.BytesIO(raw)), label)
            name = name.removesuffix(".gz")
        elif raw.startswith((ZIP, _EMPTY_ZIP)):
            archive = zipfile.ZipFile(io.BytesIO(raw))
            # zipfile never yields more of a member than its declared size.
            unpacked = sum(member.file_size for member in archive.infolist())
            sizes.check(f"Unpacked bytes in {label}", unpacked, sizes.FILE_BYTES, SHRINK)
            if unpacked and is_document(raw):
                return raw, name
            name = _only_table(archive, label)
            with archive.open(name) as member:
                raw = read_packed(member, label)
        else:
            return raw, name
    raise InputError(f"{label} holds archives within archives. Unpack it first.")


def _only_table(archive: zipfile.ZipFile, label: str) -> str:
    files = [name for name in archive.namelist() if not _LITTER.search(name)]
    files = [name for name in files if not _PAPERS.search(name)] or files
    if len(files) != 1:
        held = f"the files {listing(files)}" if files else "no files"
        raise InputError(f"{label} is an archive of {held}. Give one table, unpacked or alone.")
    if archive.getinfo(files[0]).flag_bits & _ENCRYPTED:
        raise InputError(f"{label} is protected by a password. Unpack it first.")
    return files[0]
