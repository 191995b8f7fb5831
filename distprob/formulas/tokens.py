"""From text to its words: numbers, names, quoted text and symbols."""

import re
from dataclasses import dataclass

from distprob.errors import InputError
from distprob.formulas.functions import LOGIC
from distprob.formulas.tree import Place

_MOST_CHARS = 4000  # ample for any formula that is typed, and quick to parse
_TOKEN = re.compile(
    r"(?P<blank>\s+)"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<word>[^\W\d]\w*)"
    r"|(?P<quoted_name>`[^`]+`)"
    r"""|(?P<text>"[^"]*"|'[^']*')"""
    r"|(?P<symbol>\*\*|[<>=!]=|[-+*/^<>=()\[\],])"
)
_SPELLINGS = {
    "&": "and",
    "|": "or",
    "!": "not",
    "~": "= between the sides",
    "\u00d7": "*",
    "\u00b7": "*",
    "\u2212": "-",
}


@dataclass(frozen=True)
class Token:
    """`kind` is the name of a group in `_TOKEN`, or "end". `text` is as it was typed."""

    kind: str
    text: str
    place: Place


def tokens_of(text: str) -> list[Token]:
    """The words of the text, and then one that marks its end."""
    if len(text) > _MOST_CHARS:
        raise InputError(
            f"A formula may have {_MOST_CHARS:,} characters, not {len(text):,}. Shorten it."
        )
    tokens = []
    offset = 0
    while offset < len(text):
        place = Place(text, offset)
        match = _TOKEN.match(text, offset)
        if match is None:
            raise place.error(_about_stray(text[offset], text[:offset]))
        kind = "symbol" if match[0] in LOGIC else str(match.lastgroup)
        if kind != "blank":
            tokens.append(Token(kind, match[0], place))
        offset = match.end()
    return [*tokens, Token("end", "", Place(text, offset))]


def _about_stray(character: str, before: str) -> str:
    if character in "`\"'":
        return f"this {character} opens a quotation that is empty or is not closed. Complete it."
    if character in _SPELLINGS:
        return f"{character!r} has no meaning here. Write {_SPELLINGS[character]}."
    if character == "." and re.search(r"\b(np|numpy|math|scipy|special)$", before):
        return "a function goes by its bare name, such as exp. Drop what stands before the dot."
    return f"{character!r} has no meaning here. If it is part of a name, put that in backticks."
