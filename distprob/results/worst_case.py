"""The answer that is certain, given a known bound on the noise."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from distprob.results.formatting import html_table
from distprob.support.arrays import Floats

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True, eq=False)
class WorstCase:
    """The smallest ball, and the smallest box, that hold every z consistent with the data.

    If the noise is within its stated bound, they hold the true z for certain. `worst_case`
    returns this record, and an `Estimate` has one as its `worst_case`. Every array has one entry
    per component of z.

    Attributes:
        names: The names of the components of z.
        center: The centre of the ball.
        radius: The radius of the ball, in the norm and the scale that were asked for.
        lower: The least value that each component can have.
        upper: The greatest value that each component can have.
        exact: Whether the ball is known to be the smallest, as it always is in the max norm. If
            not, it still holds every consistent z, but a smaller one may exist.

    Example:
        Three readings of one constant, each of which is within 0.5 of it:

        >>> import distprob as dp
        >>> worst = dp.worst_case(dp.Problem([1, 1, 1], [4.8, 5.0, 5.2], dp.Uniform(0.5)))
        >>> print(worst.lower.round(2), worst.upper.round(2), round(worst.radius, 2))
        [4.7] [5.3] 0.3
    """

    names: tuple[str, ...]
    center: Floats
    radius: float
    lower: Floats
    upper: Floats
    exact: bool

    def to_polars(self) -> pl.DataFrame:
        """Return a frame with one row per component of z.

        Example:
            >>> import distprob as dp
            >>> worst = dp.worst_case(dp.Problem([1, 1, 1], [4.8, 5.0, 5.2], dp.Uniform(0.5)))
            >>> worst.to_polars().columns
            ['name', 'center', 'lower', 'upper', 'radius']
        """
        import polars as pl

        box = {"name": self.names, "center": self.center, "lower": self.lower, "upper": self.upper}
        return pl.DataFrame(box).with_columns(radius=self.radius)

    def _repr_html_(self) -> str:
        caption = "Worst-case radius" if self.exact else "Upper bound on the worst-case radius"
        table = html_table(self.to_polars().drop("radius"))
        return f"<p>{caption}: {self.radius:.4g}</p>{table}"
