"""Help without Python's type names and without braces, and the guards on Typer's private parts.

Typer has no setting for either, so this overrides methods that are not in its public interface.
Each override passes on whatever arguments it gets, and changes only what has the form that it
expects. Under a Typer that differs, the commands therefore still run, with Typer's ordinary help.
"""

import importlib
import re
from contextlib import suppress
from typing import Any

_BRACED_ARGUMENT = re.compile(r"^\{(.+)\}(\.\.\.)?$")  # as in "{DIR}", or "{DATA...}..."


class _Missing:
    """The base of a class whose base in Typer could not be found."""


def typer_class(name: str) -> Any:
    """Return the class of this name in `typer.core`, or a stand-in if it is not there."""
    try:
        return getattr(importlib.import_module("typer.core"), name)
    except (ImportError, AttributeError):
        return _Missing


def if_supported(subclass: type) -> Any:
    """Return a subclass of a `typer_class`; or, if that was missing, None for Typer's default."""
    if issubclass(subclass, _Missing):
        return None
    return subclass


_TyperCommand: Any = typer_class("TyperCommand")


class PlainCommand(_TyperCommand):
    """A command whose help shows no types for switches and arguments, and no braces."""

    def get_params(self, *args: Any, **kwargs: Any) -> Any:
        return without_types(super().get_params(*args, **kwargs))

    def collect_usage_pieces(self, *args: Any, **kwargs: Any) -> Any:
        pieces = super().collect_usage_pieces(*args, **kwargs)
        if isinstance(pieces, list) and all(isinstance(piece, str) for piece in pieces):
            return [_BRACED_ARGUMENT.sub(r"\1", piece) for piece in pieces]
        return pieces


def without_types(parameters: object) -> object:
    """Return Typer's list of parameters, with the types of switches and arguments hidden."""
    if not isinstance(parameters, list):
        return parameters
    for parameter in parameters:
        is_argument = getattr(parameter, "param_type_name", None) == "argument"
        is_switch = getattr(parameter, "is_flag", False)
        if is_argument or is_switch:
            _hide_type(parameter)
    return parameters


def _hide_type(parameter: Any) -> None:
    """Replace the method that gives the parameter's type, if it has one that can be replaced."""
    with suppress(AttributeError, TypeError):
        if callable(parameter.display_type_rich):
            parameter.display_type_rich = lambda *args, **kwargs: ""
