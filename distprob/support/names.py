"""Finding a column or a parameter by the name that the user typed."""

import unicodedata
from collections.abc import Sequence
from contextlib import suppress

from distprob.errors import InputError, listing

_POSITION_CHARS = 10  # no position is this long, and int() refuses very long text
_CHOICES_SHOWN = 60  # more than other lists, since the user must pick from this one


def position(name: str | int, names: Sequence[str], what: str) -> int:
    """The index of a name; or else of its other spellings; or else a position from 1."""
    text = str(name)
    if text in names:
        return names.index(text)
    alike = [i for i, other in enumerate(names) if plain(other) == plain(text)]
    if len(alike) == 1:
        return alike[0]
    if alike:
        raise InputError(f"{text!r} could be {listing(names[i] for i in alike)}. Spell it exactly.")
    if text.strip().isdecimal() and len(text) < _POSITION_CHARS and 1 <= int(text) <= len(names):
        return int(text) - 1
    choices = listing(names, _CHOICES_SHOWN)
    raise InputError(f"There is no {what} {text!r}. Choose from: {choices}.")


def plain(name: str) -> str:
    """A name without the differences of case and spacing that people do not mean."""
    with suppress(UnicodeError):  # an ASCII locale hands over UTF-8 arguments undecoded
        name = name.encode(errors="surrogateescape").decode()
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())
