"""The seam for noise: what a law must say, and nothing else asks."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from distprob.errors import InputError
from distprob.models.equations import Equations
from distprob.noise.posterior import Posterior
from distprob.support import defaults
from distprob.support.arrays import Floats

Setting = bool | float | Floats | None


class Law(ABC):
    """A law of the noise. Its attributes are its constructor's arguments, and are what is saved."""

    name: ClassVar[str]  # in saved runs
    flags: ClassVar[dict[str, str]] = {}  # the argument that each flag sets
    chosen_by: ClassVar[tuple[str, ...]] = ()  # those flags of which one selects this law
    includes: ClassVar[tuple[str, ...]] = ()  # flags that ask for what it does anyway
    default_scale: ClassVar[str] = defaults.SCALE
    default_tolerance: ClassVar[float] = defaults.TOLERANCE

    @abstractmethod
    def posterior(self, equations: Equations) -> Posterior:
        """The law of x given the data. Raises the NoAnswerError that explains a failure."""

    @abstractmethod
    def describe(self) -> str:
        """A few words that follow "Noise:"."""

    @property
    def settings(self) -> dict[str, Setting]:
        return dict(vars(self))

    def check_rows(self, rows: int) -> None:
        """Refuse a law written for another number of rows."""
        for name, value in self.settings.items():
            if isinstance(value, np.ndarray) and len(value) != rows:
                raise InputError(
                    f"The noise's {name} is for {len(value)} rows, but there are {rows} equations. "
                    "Give one entry for each."
                )
