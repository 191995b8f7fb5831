"""Find a column or a parameter by the name that the user typed, and respell names for export."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress

from distprob.errors import InputError, listing

_UNIT = re.compile(r"(?<=\S)\s*(\([^()]*\)|\[[^\[\]]*\])$")
_POSITION_CHARS = 10  # no position is this long, and int() refuses very long text
_CHOICES_SHOWN = 60  # more than other messages list, since the user must pick from these


def position(name: str | int, names: Sequence[str], what: str) -> int:
    """Return the index in `names` of the one that the user means by `name`.

    An exact match comes first, then a match apart from case and spacing, then one apart from a
    unit, and then a position counted from 1. `what` is the kind of thing named, such as "column",
    for the error message.
    """
    typed = str(name)
    if typed in names:
        return names.index(typed)

    alike = [index for index, other in enumerate(names) if plain(other) == plain(typed)]
    if not alike and not typed.strip().isdecimal():
        alike = [index for index, other in enumerate(names) if without_unit(other) == typed]
    if len(alike) == 1:
        return alike[0]
    if alike:
        candidates = listing(names[index] for index in alike)
        raise InputError(f"{typed!r} could be {candidates}. Spell it exactly.")

    is_number = typed.strip().isdecimal() and len(typed) < _POSITION_CHARS
    if is_number and 1 <= int(typed) <= len(names):
        return int(typed) - 1
    choices = listing(names, _CHOICES_SHOWN)
    raise InputError(f"There is no {what} {typed!r}. Choose from: {choices}.")


def without_unit(name: str) -> str:
    """Return `time` for `time (s)` or `time [s]`."""
    return _UNIT.sub("", name)


def plain(name: str) -> str:
    """Return a name without differences of case, spacing and Unicode form, for comparing it."""
    # In an ASCII locale, Python hands over UTF-8 arguments undecoded, as surrogate escapes.
    with suppress(UnicodeError):
        name = name.encode(errors="surrogateescape").decode()
    folded = unicodedata.normalize("NFKC", name).casefold()
    return "".join(folded.split())


def respelt(names: Sequence[str], respell: Callable[[str], str]) -> list[str]:
    """Return names as another library accepts them, without making any two the same.

    `respell` gives an acceptable spelling of one name. A name that it leaves alone is always
    kept. Any other gets underscores at its end until it differs from all the rest.
    """
    taken = {name for name in names if respell(name) == name}
    spellings = []
    for name in names:
        spelling = respell(name)
        if spelling != name:
            while spelling in taken:
                spelling += "_"
            taken.add(spelling)
        spellings.append(spelling)
    return spellings
