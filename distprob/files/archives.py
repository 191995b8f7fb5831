"""Unpacking gzip, and a zip that holds one table."""

import gzip
import io
import re
import zipfile
from collections.abc import Callable

from distprob.errors import InputError, listing
from distprob.files.streams import SHRINK, read_packed
from distprob.support import sizes

ZIP = b"PK\x03\x04"  # the first bytes of a zip that has members
_EMPTY_ZIP = b"PK\x05\x06"  # the first bytes of a zip that has none
_GZIP = b"\x1f\x8b"  # the first bytes of a gzip file
_MOST_LAYERS = 4  # more than anyone packs by accident; an archive can also hold itself
_ENCRYPTED = 0x1  # the bit among a member's flags that says it needs a password

# Folders, hidden files, and the files that macOS and Windows add to an archive.
_SYSTEM_FILE = re.compile(r"(?i)/$|(?:^|/)(?:__MACOSX/|\.[^/.][^/]*$|thumbs\.db$|desktop\.ini$)")
# Files that describe a data set and are shipped with it.
_DOCUMENTATION = re.compile(
    r"(?i)(?:^|/)(?:read_?me|licen[cs]e|citation)[^/]*$|\.(?:md|pdf|docx?|html?|json|png|jpe?g)$"
)


def member_names(raw: bytes) -> list[str]:
    """Return the names of a zip's members, or an empty list for any other file."""
    if not raw.startswith(ZIP):
        return []
    return zipfile.ZipFile(io.BytesIO(raw)).namelist()


def unpack(raw: bytes, label: str, is_document: Callable[[bytes], bool]) -> tuple[bytes, str]:
    """Return the contents and the name of the file inside any layers of gzip and zip.

    `is_document` recognises a zip that is a format in itself, such as xlsx. That stays packed.
    """
    name = label
    for _ in range(_MOST_LAYERS):
        if raw.startswith(_GZIP):
            raw = read_packed(gzip.GzipFile(fileobj=io.BytesIO(raw)), label)
            name = name.removesuffix(".gz")
        elif raw.startswith((ZIP, _EMPTY_ZIP)):
            archive = zipfile.ZipFile(io.BytesIO(raw))
            # The declared sizes can be trusted, since zipfile never yields more than that.
            unpacked_bytes = sum(member.file_size for member in archive.infolist())
            sizes.check(f"Unpacked bytes in {label}", unpacked_bytes, sizes.FILE_BYTES, SHRINK)
            if unpacked_bytes and is_document(raw):
                return raw, name
            name = _only_table(archive, label)
            with archive.open(name) as member:
                raw = read_packed(member, label)
        else:
            return raw, name
    raise InputError(f"{label} holds archives within archives. Unpack it first.")


def _only_table(archive: zipfile.ZipFile, label: str) -> str:
    """Return the name of the one member that can be the table, or refuse the archive."""
    files = [name for name in archive.namelist() if not _SYSTEM_FILE.search(name)]
    data_files = [name for name in files if not _DOCUMENTATION.search(name)]
    candidates = data_files or files
    if len(candidates) != 1:
        contents = "no files"
        if candidates:
            contents = f"the files {listing(candidates)}"
        raise InputError(f"{label} is an archive of {contents}. Give one table, unpacked or alone.")

    name = candidates[0]
    if archive.getinfo(name).flag_bits & _ENCRYPTED:
        raise InputError(f"{label} is protected by a password. Unpack it first.")
    return name
