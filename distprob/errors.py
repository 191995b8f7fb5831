"""Every failure distprob reports, each with its JSON code and its exit status."""

from collections.abc import Iterable, Sequence
from typing import Any

JsonObject = dict[str, Any]  # free-form, as JSON and TOML hold it
_LISTED = 20  # items that a message can name and still be read


class DistprobError(Exception):
    """Base of all errors that distprob raises on purpose."""

    code = "error"
    status = 2

    def to_dict(self) -> JsonObject:
        """The `error` object of the JSON output."""
        return {"code": self.code, "message": str(self)}


class InputError(DistprobError, ValueError):
    """An argument or a file cannot be used."""

    code = "input"


class MethodError(InputError):
    """The chosen method cannot answer this problem. The message names one that can."""

    code = "method"


class NotSavedError(InputError):
    """A sweep or a study is finished but could not be saved. `result` is what it would return."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class NoAnswerError(DistprobError, ValueError):
    """These data and this noise model leave nothing to estimate."""

    status = 3


class EmptySetError(NoAnswerError):
    """No parameters fit every row within the bound.

    `smallest_bound` is the least bound that fits: with a bound per row, the factor on them all;
    None if no bound would do. `rows` force it: lines of the file, or indices into A.
    """

    code = "empty"

    def __init__(
        self, message: str, smallest_bound: float | None = None, rows: Sequence[int] = ()
    ) -> None:
        super().__init__(message)
        self.smallest_bound = smallest_bound
        self.rows = tuple(rows)

    def to_dict(self) -> JsonObject:
        """The `error` object of the JSON output."""
        return super().to_dict() | {"smallest_bound": self.smallest_bound, "rows": list(self.rows)}


class FlatSetError(NoAnswerError):
    """The parameters that fit form a set without volume."""

    code = "flat"


class UnboundedSetError(NoAnswerError):
    """The data leave some combination of parameters free."""

    code = "unbounded"


class ClusterError(DistprobError, RuntimeError):
    """Ray could not be started, reached or kept running."""

    code = "cluster"
    status = 4


class DistprobWarning(UserWarning):
    """Issued once for each entry of a result's `warnings`."""


def listing(items: Iterable[object], most: int = _LISTED) -> str:
    """Items joined for a message, cut short past `most`."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def printable(text: str) -> str:
    """Text from a file, with its control characters escaped so that a terminal shows them."""
    return "".join(
        char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in text
    )


def plural(count: int, noun: str) -> str:
    """The noun as it is written for that many things: "line", or "lines"."""
    if count > 1:
        return f"{noun}s"
    return noun
