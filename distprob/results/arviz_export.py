"""Hand posterior draws to ArviZ, whose interface differs between versions 0 and 1."""

from __future__ import annotations

from typing import TYPE_CHECKING

from distprob.errors import InputError
from distprob.support.arrays import Floats

if TYPE_CHECKING:
    import arviz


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
        return arviz.from_dict(posterior=draws)
    return arviz.from_dict({"posterior": draws})
