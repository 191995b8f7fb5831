"""Lists as people give them: text with commas, any sequence, or a single value."""

from collections.abc import Iterable, Sequence
from typing import cast

import numpy as np

from distprob.errors import InputError, listing
from distprob.support.names import plain

_MOST_PIECES = 4  # a column's name may hold up to three commas


def listed(given: object) -> list[object]:
    """The items. None has none, and text is split at its commas."""
    if given is None:
        return []
    if isinstance(given, str):
        return [item for item in given.split(",") if item.strip()]
    if np.iterable(given):
        return list(cast(Iterable[object], given))
    return [given]


def listed_names(given: object, known: Sequence[str]) -> list[str]:
    """The items as names. A comma does not split text that spells one of the `known` names."""
    pieces = [str(item) for item in listed(given)]
    if not isinstance(given, str):
        return pieces
    spellings = {plain(name) for name in known}
    names = []
    while pieces:
        count = _pieces_in_first_name(pieces, spellings)
        names.append(",".join(pieces[:count]))
        del pieces[:count]
    return names


def _pieces_in_first_name(pieces: list[str], spellings: set[str]) -> int:
    """The most pieces that together spell a known name, or 1 if none do."""
    for count in range(min(len(pieces), _MOST_PIECES), 1, -1):
        if plain(",".join(pieces[:count])) in spellings:
            return count
    return 1


def distinct_names(
    given: Sequence[str] | None, count: int, *, stem: str, argument: str
) -> tuple[str, ...]:
    """That many different names. By default they are the stem with the numbers from 1."""
    if given is None:
        return tuple(f"{stem}{index + 1}" for index in range(count))
    names = (given,) if isinstance(given, str) else tuple(str(name) for name in given)
    if len(names) != count or len(set(names)) != count:
        raise InputError(f"{argument} must be {count} different names, not: {listing(names)}.")
    return names
