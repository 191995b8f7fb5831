"""Signatures that name their keywords.

An editor completes `**options: Unpack[SomeTypedDict]` from the source. `help()` and notebooks look
at the running function instead, and would show only `**options`.
"""

import inspect
from collections.abc import Callable, Iterable
from typing import TypeVar

Function = TypeVar("Function", bound=Callable[..., object])


def keyword(name: str, annotation: object, default: object) -> inspect.Parameter:
    """A keyword-only parameter. With `Parameter.empty` as its default it is required."""
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=default, annotation=annotation)


def with_keywords(keywords: Iterable[inspect.Parameter]) -> Callable[[Function], Function]:
    """Put these parameters in the function's signature, in place of its `**` parameter.

    Python itself still passes any keywords. The function can check them, and fill in their
    defaults, by binding them to its own signature.
    """

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *named, _ = signature.parameters.values()
        shown = signature.replace(parameters=[*named, *keywords])
        function.__signature__ = shown  # type: ignore[attr-defined]
        return function

    return decorate
