"""Decoding the bytes of a text file, and removing the padding that storage adds to them."""

import codecs
import re
from dataclasses import replace

import numpy as np

from distprob.errors import InputError, listing
from distprob.files.table import ReadOptions, Table, file_notice
from distprob.files.text.code_pages import HEADER_BYTES, UNREADABLE, guess_encoding

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SNIFFED = 4096  # bytes or characters: binary data and UTF-16 show themselves this early
_UTF16_ZEROS = 0.25  # a share of the bytes: ASCII text has half in UTF-16, and otherwise none
_UTF16_SKEW = 4  # UTF-16 has its zeros on one side of each pair of bytes; padding has them on both
_ERASED_FLASH = b"\xff\xff\xff\xff"  # flash memory that was never written; no text ends so
_CONTROL_CHARACTER = re.compile("[\x01-\x08\x0e-\x19]")  # these occur only in binary data
_NUL_AT_EDGE_OF_LINE = re.compile("\0(?![^\r\n])|(?<![^\r\n])\0")


def to_utf8(raw: bytes, label: str, options: ReadOptions) -> tuple[bytes, str | None]:
    """Return the text as UTF-8, and its encoding if that had to be guessed.

    If a long file is ASCII below its head, only the head is decoded. The file is then copied only
    if that changes the head.
    """
    head_end = raw.find(b"\n", HEADER_BYTES) + 1  # 0 if the file is too short to have such a head
    if head_end and options.encoding is None and _is_plain_ascii_from(head_end, raw):
        head = raw[:head_end]
        text, guessed = _decode_or_guess(head, label, options)
        utf8_head = text.encode()
        if utf8_head == head.removeprefix(codecs.BOM_UTF8):
            return raw, guessed
        return utf8_head + raw[head_end:], guessed

    text, guessed = _decode_or_guess(raw, label, options)
    return text.encode(errors="replace"), guessed


def _is_plain_ascii_from(start: int, raw: bytes) -> bool:
    """Return whether the file has no NUL anywhere, and only ASCII from `start` on."""
    if b"\0" in raw:
        return False
    return bool(np.frombuffer(raw, np.uint8, offset=start).max(initial=0) < 0x80)


def with_encoding_note(table: Table, guessed: str | None) -> Table:
    """Return the table with a warning added, if a guessed encoding shaped its names."""
    if guessed is None:
        return table
    names = [column.name for column in table.columns if not column.name.isascii()]
    if guessed == "utf-8":
        # A name that is valid UTF-8 is hardly in doubt.
        names = [name for name in names if UNREADABLE in name]
    if not names:
        return table
    note = file_notice(
        f"The encoding was guessed to be {guessed}, which gives the names {listing(names)}. "
        "If they are garbled, set --encoding."
    )
    return replace(table, notes=(*table.notes, note))


def decode(raw: bytes, label: str, options: ReadOptions) -> str:
    """Return the text of a file.

    Unless the options state the encoding, it is taken from a byte-order mark. Failing that, it is
    UTF-16 or UTF-8 if it can be, and otherwise a legacy code page.
    """
    text, _ = _decode_or_guess(raw, label, options)
    return text


def _decode_or_guess(raw: bytes, label: str, options: ReadOptions) -> tuple[str, str | None]:
    """Return the text, and its encoding if that had to be guessed."""
    encoding = options.encoding or _marked_encoding(raw) or _unmarked_utf16(raw)
    raw = _without_end_padding(raw, encoding)
    guessed = None
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"There is no encoding {encoding!r}. Try utf-8, utf-16 or cp1252."
        ) from None
    except UnicodeError as error:
        if encoding is None:
            guessed = guess_encoding(raw, options.wanted)
        elif encoding == "utf-8-sig" and not options.encoding:
            guessed = "utf-8"  # the mark is believed, in spite of some stray bytes
        else:
            raise InputError(f"{label} is not {encoding} text ({error}). Set --encoding.") from None
        text = raw.decode(guessed, errors="replace")

    if "\0" in text:
        # Padding goes. One NUL stays where it interrupts a line, since data may be lost there.
        text = re.sub("\0+", "\0", text)
        text = _NUL_AT_EDGE_OF_LINE.sub("", text)
    if _CONTROL_CHARACTER.search(text[:_SNIFFED]):
        raise InputError(
            f"{label} is not text, nor a format that distprob reads. "
            "Save it as CSV, Parquet, xlsx, .mat, .npy or .npz."
        )
    return text, guessed


def _marked_encoding(raw: bytes) -> str | None:
    """Return the encoding that a byte-order mark announces, if there is one."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    return None


def _unmarked_utf16(raw: bytes) -> str | None:
    """Return the kind of UTF-16 that the zero bytes point to, or None if they point to none."""
    without_padding = re.sub(rb"(?:\0\0){2,}", b"", raw[:HEADER_BYTES])
    head = without_padding[:_SNIFFED]
    even_zeros = head[::2].count(0)
    odd_zeros = head[1::2].count(0)
    if even_zeros + odd_zeros <= _UTF16_ZEROS * len(head):
        return None
    if max(even_zeros, odd_zeros) < _UTF16_SKEW * min(even_zeros, odd_zeros):
        return None
    return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"


def _without_end_padding(raw: bytes, encoding: str | None) -> bytes:
    """Return the bytes without the padding at their end that would make decoding fail."""
    is_utf16 = encoding is not None and "16" in encoding
    if is_utf16 and len(raw) % 2:
        return raw.removesuffix(b"\0")  # padding need not come in pairs
    if raw.endswith(_ERASED_FLASH):
        return raw.rstrip(b"\xff")
    return raw
