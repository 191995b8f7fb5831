"""Hand posterior draws to ArviZ, whose interface differs between versions 0 and 1."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from distprob.errors import InputError
from distprob.support.arrays import Floats
from distprob.support.names import respelt

if TYPE_CHECKING:
    import arviz

# The dimensions of the draws. xarray takes a variable with such a name for their coordinates.
_DIMENSIONS = ("chain", "draw")
# A DataTree reads a name as a path, and these lead to a group instead of a variable.
_PATHS_TO_GROUPS = ("", ".", "..")


def inference_data(draws: dict[str, Floats] | None) -> arviz.InferenceData:
    """Return draws as ArviZ's `posterior` group.

    `draws` maps each parameter's name to an array shaped (chains, draws). It is None for an
    estimate that was loaded from a folder.
    """
    try:
        import arviz
    except ImportError:
        raise InputError("to_arviz needs ArviZ: pip install arviz") from None
    if draws is None:
        raise InputError("A saved run holds no draws. Run estimate on its problem again.")

    if arviz.__version__.startswith("0."):
        return arviz.from_dict(posterior=_renamed(draws, _name_in_dataset))
    return arviz.from_dict({"posterior": _renamed(draws, _name_in_data_tree)})


def _renamed(draws: dict[str, Floats], respell: Callable[[str], str]) -> dict[str, Floats]:
    names = respelt(list(draws), respell)
    return dict(zip(names, draws.values(), strict=True))


def _name_in_dataset(name: str) -> str:
    """Respell a parameter's name for ArviZ 0, which keeps the draws in xarray's Dataset."""
    if name in _DIMENSIONS:
        return f"{name}_"
    return name


def _name_in_data_tree(name: str) -> str:
    """Respell a parameter's name for ArviZ 1, which keeps the draws in xarray's DataTree."""
    if name in _PATHS_TO_GROUPS:
        return f"{name}_"
    return _name_in_dataset(name).replace("/", "_")
