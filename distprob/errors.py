"""The errors and the warning that distprob reports, and helpers for wording their messages."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import Any

JsonObject = dict[str, Any]  # a free-form mapping, as JSON and TOML hold it
_MOST_LISTED = 20  # a message that names more items than this is hard to read


class DistprobError(Exception):
    """The base class of every error that distprob raises on purpose.

    Its message says what went wrong and what to change.

    Attributes:
        code: The kind of error, for a program to test. Subclasses have their own.
        status: The exit status that the command line gives for it.

    Example:
        >>> import distprob as dp
        >>> try:
        ...     dp.read_table("examples/no-such-file.csv")
        ... except dp.DistprobError as error:
        ...     print(type(error).__name__, error.code, error.status)
        InputError input 2
    """

    code = "error"
    status = 2

    def to_dict(self) -> JsonObject:
        """Return the `code` and the `message`, which `--json` prints as its `error` object."""
        return {"code": self.code, "message": str(self)}


class InputError(DistprobError, ValueError):
    """An argument or a file cannot be used.

    If a sweep or a study finishes but cannot be saved, the error has its answer as `result`.

    Attributes:
        code: "input".
        status: 2, the command line's exit status.

    Example:
        >>> import distprob as dp
        >>> try:
        ...     dp.estimate(dp.Problem([1, 1, 1], [4.8, 5.0, 5.2]), epsilon=2)
        ... except dp.InputError as error:
        ...     print(error)
        epsilon must be a number between 0 and 1, not 2.
    """

    code = "input"


class MethodError(InputError):
    """The chosen method cannot answer this problem. The message names one that can.

    Attributes:
        code: "method".
        status: 2, the command line's exit status.

    Example:
        The method "sdp" needs a bound on the noise:

        >>> import distprob as dp
        >>> problem = dp.Problem([1, 1, 1], [4.8, 5.0, 5.2], dp.Gaussian(0.2))
        >>> try:
        ...     dp.estimate(problem, method="sdp", seed=0)
        ... except dp.MethodError as error:
        ...     print(error.code)
        method
    """

    code = "method"


class NotSavedError(InputError):
    """A sweep or a study finished, but could not be saved.

    Args:
        message: Why it could not be saved.
        result: What the call would have returned.

    Attributes:
        code: "input".
        status: 2, the command line's exit status.
        result: The sweep's frame or the `Study`, so that the work is not lost.
    """

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class NoAnswerError(DistprobError, ValueError):
    """These data and this noise model leave nothing to estimate.

    It is the base class of `EmptySetError`, `FlatSetError` and `UnboundedSetError`.

    Attributes:
        code: "empty", "flat" or "unbounded", according to the subclass.
        status: 3, the command line's exit status.

    Example:
        >>> import distprob as dp
        >>> try:
        ...     dp.worst_case(dp.Problem([1, 1], [4.0, 6.0], dp.Uniform(0.5)))
        ... except dp.NoAnswerError as error:
        ...     print(error.code)
        empty
    """

    status = 3


class EmptySetError(NoAnswerError):
    """No parameters fit every row within the bound, or the limits rule out all that do.

    Args:
        message: What does not fit, and what to change.
        smallest_bound: The value for the attribute of that name.
        rows: The values for the attribute of that name.

    Attributes:
        code: "empty".
        status: 3, the command line's exit status.
        smallest_bound: The least bound that would fit. With a bound per row, it is the factor by
            which they would all have to grow. None if no bound would do.
        rows: The rows that force that bound, as lines of the file or else as indices into A.

    Example:
        No constant is within 0.5 of both 4 and 6:

        >>> import distprob as dp
        >>> try:
        ...     dp.worst_case(dp.Problem([1, 1, 1], [4.0, 5.0, 6.0], dp.Uniform(0.5)))
        ... except dp.EmptySetError as error:
        ...     print(round(error.smallest_bound, 2), sorted(error.rows))
        1.0 [0, 2]
    """

    code = "empty"

    def __init__(
        self, message: str, smallest_bound: float | None = None, rows: Sequence[int] = ()
    ) -> None:
        super().__init__(message)
        self.smallest_bound = smallest_bound
        self.rows = tuple(rows)

    def to_dict(self) -> JsonObject:
        """Return the `code`, `message`, `smallest_bound` and `rows`, as `--json` prints them."""
        details = {"smallest_bound": self.smallest_bound, "rows": list(self.rows)}
        return super().to_dict() | details


class FlatSetError(NoAnswerError):
    """The parameters that fit form a set without volume, or the data show no noise to learn.

    Attributes:
        code: "flat".
        status: 3, the command line's exit status.

    Example:
        Only the single value 5 is within 1 of both 4 and 6:

        >>> import distprob as dp
        >>> try:
        ...     dp.estimate(dp.Problem([1, 1], [4.0, 6.0], dp.Uniform(1.0)), seed=0)
        ... except dp.FlatSetError as error:
        ...     print(error.code)
        flat
    """

    code = "flat"


class UnboundedSetError(NoAnswerError):
    """The data leave some combination of parameters free, or z is too often not finite.

    Attributes:
        code: "unbounded".
        status: 3, the command line's exit status.

    Example:
        Two equal columns determine only the sum of their parameters:

        >>> import distprob as dp
        >>> A = [[1, 1], [2, 2], [3, 3]]
        >>> try:
        ...     dp.estimate(dp.Problem(A, [1.1, 1.9, 3.0], dp.Uniform(0.5)), seed=0)
        ... except dp.UnboundedSetError as error:
        ...     print(error.code)
        unbounded
    """

    code = "unbounded"


class ClusterError(DistprobError, RuntimeError):
    """Ray could not be started, reached or kept running. With `workers=0` it is never needed.

    Attributes:
        code: "cluster".
        status: 4, the command line's exit status.

    Example:
        >>> import distprob as dp
        >>> def estimate_on_ray_if_possible(problem):
        ...     try:
        ...         return dp.estimate(problem, seed=0, workers=4)
        ...     except dp.ClusterError:
        ...         return dp.estimate(problem, seed=0, workers=0)
        >>> dp.ClusterError.code, dp.ClusterError.status
        ('cluster', 4)
    """

    code = "cluster"
    status = 4


class DistprobWarning(UserWarning):
    """A reason to doubt an answer. One is issued for each entry of a result's `warnings`.

    Its text is that entry's code, a colon and its message. Python's `warnings` filters can
    silence it or turn it into an error.

    Example:
        A straight line does not fit this sensor:

        >>> import warnings
        >>> import distprob as dp
        >>> problem = dp.build_problem("examples/sensor.csv", target="volts", intercept=True)
        >>> with warnings.catch_warnings(action="ignore", category=dp.DistprobWarning):
        ...     result = dp.estimate(problem, seed=0)
        >>> result.warnings[0].code
        'model_form'
    """


def listing(items: Iterable[object], most: int = _MOST_LISTED) -> str:
    """Join items with commas for a message. Any beyond the first `most` are only counted."""
    words = [str(item) for item in items]
    listed = ", ".join(words[:most])
    if len(words) > most:
        return f"{listed} and {len(words) - most} more"
    return listed


def printable(text: str) -> str:
    """Escape the control characters in text from a file, so that a terminal shows them.

    Line breaks are kept.
    """
    return "".join(_printable_character(character) for character in text)


def _printable_character(character: str) -> str:
    if character.isprintable() or character == "\n":
        return character
    quoted = repr(character)
    return quoted[1:-1]


def lines_listed(lines: Collection[object]) -> str:
    """Return words such as "line 4" or "lines 4, 7"."""
    return f"{plural(len(lines), 'line')} {listing(lines)}"


def plural(count: int, noun: str) -> str:
    """Return the noun as it is written for that many things: "line", or "lines"."""
    if count > 1:
        return f"{noun}s"
    return noun
