"""Labels of groups that differ so little that one is probably a slip, such as `A` and `a.`."""

import unicodedata
from collections.abc import Iterable

from distprob.errors import listing
from distprob.models.records.groups import Grouping, Indicator
from distprob.models.terms import BasisFunction
from distprob.results.notice import Notice


def like_label_notes(label: str, functions: Iterable[BasisFunction]) -> list[Notice]:
    """Warn of such labels in each grouping. They stay apart, since `mM` is not `MM`."""
    groupings = (each.grouping if isinstance(each, Indicator) else each for each in functions)
    by_name = {each.name: each for each in groupings if isinstance(each, Grouping)}
    notes = []
    for name, grouping in by_name.items():
        for spellings in _like_spellings(grouping.levels):
            message = (
                f"{label}: in column {name}, {listing(map(repr, spellings))} are separate groups. "
                "If they are one, spell them alike."
            )
            notes.append(Notice("file", message))
    return notes


def _like_spellings(levels: list[str]) -> list[list[str]]:
    by_key: dict[str, list[str]] = {}
    for level in levels:
        folded = unicodedata.normalize("NFKC", level).casefold()
        key = "".join(folded.split()).rstrip(".")
        by_key.setdefault(key, []).append(level)
    return [spellings for spellings in by_key.values() if len(spellings) > 1]
