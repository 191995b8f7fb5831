"""Guessing the encoding of text that is not valid UTF-8."""

import codecs
import re

from distprob.support.names import plain

HEADER_BYTES = 65536  # so many are searched for the names, which stand near the top
UNREADABLE = "\N{REPLACEMENT CHARACTER}"  # what an invalid byte is decoded as

_DEFAULT_PAGE = "cp1252"  # Windows in Western Europe and the Americas
# The pages that are searched for the names asked for. The earlier wins a tie.
_CODE_PAGES = (
    _DEFAULT_PAGE,
    "cp1250",  # Central European
    "cp1251",  # Cyrillic
    "cp1253",  # Greek
    "cp1254",  # Turkish
    "cp1255",  # Hebrew
    "cp1256",  # Arabic
    "cp1257",  # Baltic
    "cp850",  # DOS in Western Europe
    "cp437",  # DOS in the United States
    "mac_roman",  # the classic Mac OS
    "cp932",  # Japanese
    "gbk",  # simplified Chinese
    "cp949",  # Korean
    "cp950",  # traditional Chinese
)
# A detector has only a few names to go on, so it chooses among the common pages of other scripts.
_DETECTED_PAGES = ("cp1251", "gbk", "cp932", "cp949", "cp950", "cp1253", "cp1255", "cp1256")
_DETECTOR_BYTES = 4096  # the detector is given at most so many
_NON_LATIN_RUN = rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xfc]){2}"  # bytes rare in Latin script

_COMMON_CHINESE = rb"(?:[\xa1-\xa3\xb0-\xd7].)+"  # the signs and the first level of GB 2312
_COMMON_CYRILLIC = "[\u0410-\u0457\u0401]+"  # the letters of Russian, and some of its neighbours'
_COMMON_JAPANESE = "[\u3000-\u9fff\uff01-\uff5e\u2103]+"  # kana, kanji, full-width forms and ℃


def guess_encoding(raw: bytes, wanted: tuple[str, ...]) -> str:
    """Return the encoding under which most of the `wanted` names appear, or else the likeliest.

    Digits are the same in every code page, so the names are all that the choice can spoil.
    """
    head = raw[:HEADER_BYTES]
    non_ascii_lines = [line for line in head.splitlines() if not line.isascii()]
    if _is_mostly_utf8(non_ascii_lines):
        likeliest = "utf-8"
    else:
        likeliest = _detect_page(b"\n".join(non_ascii_lines)[:_DETECTOR_BYTES])

    def names_present(encoding: str) -> int:
        text = plain(head.decode(encoding, errors="replace"))
        return sum(plain(name) in text for name in wanted)

    return max((likeliest, *_CODE_PAGES, "utf-8"), key=names_present)


def _is_mostly_utf8(non_ascii_lines: list[bytes]) -> bool:
    """Return whether the lines are UTF-8 with some stray bytes.

    Legacy text is seldom valid UTF-8, so a valid first line outweighs any stray bytes below it.
    """
    if not non_ascii_lines:
        return False
    lines = [line.decode(errors="replace") for line in non_ascii_lines]
    if UNREADABLE not in lines[0]:
        return True
    text = "".join(lines)
    stray = text.count(UNREADABLE)
    valid = sum(not char.isascii() for char in text) - stray
    return valid > stray or valid == stray == 1


def _detect_page(sample: bytes) -> str:
    """Return the likeliest code page. Text that seems to be in Latin script gets the default."""
    if not re.search(_NON_LATIN_RUN, sample):
        return _DEFAULT_PAGE
    from charset_normalizer import from_bytes

    words = b" ".join(word for word in re.split(rb'[\s,;"]+', sample) if not word.isascii())
    candidates = []
    for match in from_bytes(words, cp_isolation=list(_DETECTED_PAGES), threshold=1.0):
        for alias in match.could_be_from_charset:
            page = codecs.lookup(alias).name
            if page in _DETECTED_PAGES:
                candidates.append(page)
    if not candidates:
        return _DEFAULT_PAGE

    # Short text often ties. Each script's common letters tell more than the detector's order.
    for page in _DETECTED_PAGES:
        if page in candidates and _has_only_common_letters(words, page):
            return page
    return candidates[0]


def _has_only_common_letters(words: bytes, page: str) -> bool:
    """Return whether the words, decoded by this page, look like everyday text in its language.

    Only Chinese, Cyrillic and Japanese are judged. Any other page gives False.
    """
    text = words.decode(page, errors="replace")
    letters = "".join(char for char in text if not char.isascii() and char not in "°№")
    if page == "gbk":
        return bool(re.fullmatch(_COMMON_CHINESE, letters.encode("gb2312", "replace")))
    if page == "cp932":
        return bool(re.fullmatch(_COMMON_JAPANESE, letters))
    if page == "cp1251":
        # Another script that is decoded as Cyrillic has capitals in the middle of its words.
        long_words = re.findall(r"[^\W\d_]{2,}", text)
        has_natural_case = all(word[1:].islower() or word.isupper() for word in long_words)
        return bool(re.fullmatch(_COMMON_CYRILLIC, letters)) and has_natural_case
    return False
