"""The interface of a noise law. Code outside noise/ never asks which law it has."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from distprob.errors import InputError
from distprob.models.equations import Equations
from distprob.noise.posterior import Posterior
from distprob.support import defaults
from distprob.support.arrays import Floats

Setting = bool | float | Floats | tuple[float, float] | None


class Law(ABC):
    """A law of the noise.

    An instance's attributes must be exactly its constructor's arguments, since a run saves them
    and builds the law again from them.

    Attributes:
        name: What a saved run calls the law.
        flags: For each command-line flag of the law, the constructor's argument that it sets.
        chosen_by: The flags of which any one selects this law.
        includes: Flags that are accepted, because they ask for what the law does anyway.
        default_scale: The `scale` of an estimate that is given none.
        default_tolerance: The `tolerance` of an estimate that is given none.
    """

    name: ClassVar[str]
    flags: ClassVar[dict[str, str]] = {}
    chosen_by: ClassVar[tuple[str, ...]] = ()
    includes: ClassVar[tuple[str, ...]] = ()
    default_scale: ClassVar[str] = defaults.SCALE
    default_tolerance: ClassVar[float] = defaults.TOLERANCE

    @abstractmethod
    def posterior(self, equations: Equations) -> Posterior:
        """The law of x given the data. If there is none, a NoAnswerError says why."""

    @abstractmethod
    def describe(self) -> str:
        """The law in a few words, which follow "Noise:" in a summary."""

    @property
    def settings(self) -> dict[str, Setting]:
        """The constructor's arguments by name, which build the same law again."""
        return dict(vars(self))

    @property
    def allows_outliers(self) -> bool:
        return bool(self.settings.get("outliers"))

    @property
    def is_known_gaussian(self) -> bool:
        """Whether the whitened noise is standard normal, so that its squares sum to chi squared."""
        return False

    def row_sizes(self, rows: int) -> Floats | None:
        """The size of each row's noise, if it was stated. It weights the search for a curve."""
        return None

    @property
    def weighs_each_row(self) -> bool:
        """Whether least squares under this law is the fit with those weights, and nothing more."""
        return True

    def with_column_errors(self, equations: Equations, own: Floats, whole: Floats) -> Equations:
        """The equations in which errors in the columns raise each row's deviation to `whole`."""
        raise InputError(
            "An error in a column is Gaussian, and so has no bound. With --error, state the noise "
            "of y by --sigma, or leave it to be learnt."
        )

    def check_censoring(self) -> None:
        """Raise an InputError unless `posterior` allows for `Equations.censored`.

        A law that does so overrides this. Any other would take the limits for readings.
        """
        raise InputError(
            f"Some rows are censored, which {type(self).__name__} noise cannot allow for. "
            "Use --sigma or --bound, with a number, a column or unknown."
        )

    def within_range(self, low: float, high: float) -> "Law":
        """The law for a sensor whose range was stated. The rows are censored already."""
        return self

    def check_rows(self, rows: int) -> None:
        """Raise an InputError if the law was written for another number of rows."""
        for name, value in self.settings.items():
            if isinstance(value, np.ndarray) and len(value) != rows:
                raise InputError(
                    f"The noise's {name} is for {len(value)} rows, but there are {rows} equations. "
                    "Give one entry for each."
                )
