"""From bytes to text."""

import codecs
import re

from distprob.errors import InputError
from distprob.files.table import ReadOptions
from distprob.names import plain

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257",
    "cp850", "cp437", "mac_roman", "cp932", "gbk", "cp949", "cp950",
)  # fmt: skip
_SNIFFED = 4096  # bytes or characters: binary data and UTF-16 show themselves early
_UTF16_ZEROS = 0.25  # of the bytes: ASCII text has half in UTF-16, and none in other encodings
_HEADER_BYTES = 65536  # searched for the names, which stand near the top


def decode(raw: bytes, label: str, options: ReadOptions) -> str:
    """By its byte-order mark, else as UTF-16 or UTF-8 if it can be, else in a legacy code page."""
    encoding = options.encoding or next(
        (name for mark, name in _MARKS if raw.startswith(mark)), None
    )
    head = raw[:_SNIFFED]
    if encoding is None and head.count(0) > _UTF16_ZEROS * len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"There is no encoding {encoding!r}. Try utf-8, utf-16 or cp1252."
        ) from None
    except UnicodeError as error:
        if encoding is not None:
            raise InputError(f"{label} is not {encoding} text ({error}). Set --encoding.") from None
        text = raw.decode(_code_page(raw, options.wanted), errors="replace")
    if re.search("[\x00-\x08\x0e-\x19]", text[:_SNIFFED].rstrip("\x00")):
        raise InputError(
            f"{label} is not text, nor a format that distprob reads. "
            "Save it as CSV, Parquet, xlsx, .mat, .npy or .npz."
        )
    return text


def _code_page(raw: bytes, wanted: tuple[str, ...]) -> str:
    """Digits are the same in every code page, so pick one that has the names asked for."""

    def score(page: str) -> int:
        head = plain(raw[:_HEADER_BYTES].decode(page, errors="replace"))
        return sum(plain(name) in head for name in wanted)

    return max(_CODE_PAGES, key=score)
