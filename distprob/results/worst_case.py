"""The answer that is certain, under a stated bound."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from distprob.results.display import html_table
from distprob.support.arrays import Floats

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True, eq=False)
class WorstCase:
    """The smallest ball, and the smallest box, that hold every z consistent with the data.

    Where `exact` is false the ball holds them all, but a smaller one may exist.
    """

    names: tuple[str, ...]
    center: Floats
    radius: float
    lower: Floats
    upper: Floats
    exact: bool

    def to_polars(self) -> "pl.DataFrame":
        """One row per component of z."""
        import polars as pl

        columns = {"center": self.center, "lower": self.lower, "upper": self.upper}
        return pl.DataFrame({"name": self.names, **columns}).with_columns(radius=self.radius)

    def _repr_html_(self) -> str:
        kind = "Worst-case radius" if self.exact else "Upper bound on the worst-case radius"
        return f"<p>{kind}: {self.radius:.4g}</p>{html_table(self.to_polars().drop('radius'))}"
