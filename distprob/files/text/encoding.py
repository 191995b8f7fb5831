"""From bytes to text."""

import codecs
import re
from dataclasses import replace

import numpy as np

from distprob.errors import InputError, listing
from distprob.files.table import ReadOptions, Table
from distprob.support.names import plain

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
# A detector has only a few names to go on, so it chooses among the common pages of other scripts.
_DETECTED = ("cp1251", "gbk", "cp932", "cp949", "cp950", "cp1253", "cp1255", "cp1256")
_SNIFFED = 4096  # bytes or characters: binary data and UTF-16 show themselves early
_UTF16_ZEROS = 0.25  # of the bytes: ASCII text has half in UTF-16, and none in other encodings
_UTF16_SKEW = 4  # UTF-16 has its zeros on one side of each pair; padding has them on both
_HEADER_BYTES = 65536  # searched for the names, which stand near the top
_FOREIGN_RUN = rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xfc]){2}"  # rare in Latin script
_ERASED = b"\xff" * 4  # flash memory that was never written; no text ends so
_UNREADABLE = "\ufffd"


def to_utf8(raw: bytes, label: str, options: ReadOptions) -> tuple[bytes, str | None]:
    """The text as UTF-8, and its encoding if that is a guess. Long ASCII data are not copied."""
    cut = raw.find(b"\n", _HEADER_BYTES) + 1
    if (
        cut
        and options.encoding is None
        and b"\0" not in raw
        and np.frombuffer(raw, np.uint8, offset=cut).max(initial=0) < 0x80
    ):
        text, guessed = _decode(raw[:cut], label, options)
        head = text.encode()
        same = head == raw[:cut].removeprefix(codecs.BOM_UTF8)
        return raw if same else head + raw[cut:], guessed
    text, guessed = _decode(raw, label, options)
    return text.encode(errors="replace"), guessed


def with_encoding_note(table: Table, guessed: str | None) -> Table:
    """Say so if a guess shaped the names."""
    names = [column.name for column in table.columns if not column.name.isascii()]
    if guessed == "utf-8":
        names = [name for name in names if _UNREADABLE in name]
    if guessed is None or not names:
        return table
    note = (
        f"The encoding was guessed to be {guessed}, which gives the names {listing(names)}. "
        "If they are garbled, set --encoding."
    )
    return replace(table, notes=(*table.notes, note))


def decode(raw: bytes, label: str, options: ReadOptions) -> str:
    """By its byte-order mark, else as UTF-16 or UTF-8 if it can be, else in a legacy code page."""
    return _decode(raw, label, options)[0]


def _decode(raw: bytes, label: str, options: ReadOptions) -> tuple[str, str | None]:
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    encoding, guessed = options.encoding or marked or _unmarked_utf16(raw), None
    if "16" in (encoding or "") and len(raw) % 2:
        raw = raw.removesuffix(b"\0")  # padding need not come in pairs
    elif raw.endswith(_ERASED):
        raw = raw.rstrip(_ERASED)
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"There is no encoding {encoding!r}. Try utf-8, utf-16 or cp1252."
        ) from None
    except UnicodeError as error:
        if options.encoding or encoding not in (None, "utf-8-sig"):
            raise InputError(f"{label} is not {encoding} text ({error}). Set --encoding.") from None
        guessed = "utf-8" if encoding else _guess(raw, options.wanted)
        text = raw.decode(guessed, errors="replace")
    if "\0" in text:
        # Padding goes. One NUL stays where it interrupts a line, since data may be lost there.
        text = re.sub("\0+", "\0", text)
        text = re.sub("\0(?![^\r\n])|(?<![^\r\n])\0", "", text)
    if re.search("[\x01-\x08\x0e-\x19]", text[:_SNIFFED]):
        raise InputError(
            f"{label} is not text, nor a format that distprob reads. "
            "Save it as CSV, Parquet, xlsx, .mat, .npy or .npz."
        )
    return text, guessed


def _unmarked_utf16(raw: bytes) -> str | None:
    head = re.sub(rb"(?:\0\0){2,}", b"", raw[:_HEADER_BYTES])[:_SNIFFED]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if even + odd <= _UTF16_ZEROS * len(head) or max(even, odd) < _UTF16_SKEW * min(even, odd):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _guess(raw: bytes, wanted: tuple[str, ...]) -> str:
    """Digits are the same in every code page, so first of all it must have the names asked for."""
    head = raw[:_HEADER_BYTES]
    foreign = [line for line in head.splitlines() if not line.isascii()]

    def score(page: str) -> int:
        text = plain(head.decode(page, errors="replace"))
        return sum(plain(name) in text for name in wanted)

    likely = "utf-8" if _is_mostly_utf8(foreign) else _detect(b"\n".join(foreign)[:_SNIFFED])
    return max((likely, *_CODE_PAGES, "utf-8"), key=score)


def _is_mostly_utf8(lines: list[bytes]) -> bool:
    """Legacy text is seldom valid UTF-8, so valid names outweigh stray bytes below them."""
    texts = [line.decode(errors="replace") for line in lines]
    text = "".join(texts)
    stray = text.count(_UNREADABLE)
    valid = sum(not char.isascii() for char in text) - stray
    return valid > stray or valid == stray == 1 or any(_UNREADABLE not in t for t in texts[:1])


def _detect(sample: bytes) -> str:
    if not re.search(_FOREIGN_RUN, sample):
        return _CODE_PAGES[0]
    from charset_normalizer import from_bytes

    words = b" ".join(word for word in re.split(rb'[\s,;"]+', sample) if not word.isascii())
    matches = from_bytes(words, cp_isolation=list(_DETECTED), threshold=1.0)
    pages = [codecs.lookup(name).name for match in matches for name in match.could_be_from_charset]
    pages = [page for page in pages if page in _DETECTED]
    # Short text often ties. Each script's everyday letters tell more than the detector's order.
    everyday = [page for page in _DETECTED if page in pages and _is_everyday(words, page)]
    return next(iter(everyday or pages), _CODE_PAGES[0])


def _is_everyday(words: bytes, page: str) -> bool:
    """Whether the text keeps to the letters that the page's own language commonly uses."""
    text = words.decode(page, errors="replace")
    letters = "".join(char for char in text if not char.isascii() and char not in "°№")
    if page == "gbk":  # the first level of GB 2312
        return bool(
            re.fullmatch(rb"(?:[\xa1-\xa3\xb0-\xd7].)+", letters.encode("gb2312", "replace"))
        )
    if page == "cp1251":
        return bool(re.fullmatch("[\u0410-\u0457\u0401]+", letters)) and all(
            word[1:].islower() or word.isupper() for word in re.findall(r"[^\W\d_]{2,}", text)
        )
    return page == "cp932" and bool(re.fullmatch("[\u3000-\u9fff\uff01-\uff5e\u2103]+", letters))
