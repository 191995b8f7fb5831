"""How well a model fits, and how its intervals compare with those of least squares."""

from dataclasses import dataclass

_ALIKE = 0.02  # intervals whose widths differ by a smaller share are called as wide


@dataclass(frozen=True)
class Quality:
    """The goodness of fit. Outliers and censored rows are left out of the first two figures.

    Attributes:
        residual_size: The root mean square of the residuals, in the unit of y.
        r_squared: The share of y's variance about its mean that the fit explains. None if y is
            constant.
        chi_squared: Under Gaussian noise of a stated size, the least sum of squared residuals in
            units of that size. Otherwise None.
        degrees_of_freedom: The rows less the parameters, which `chi_squared` should be near.
        width_ratio: The intervals' width over that of least squares' usual ones, as a geometric
            mean. None if least squares gives none for this z.
    """

    residual_size: float
    r_squared: float | None
    chi_squared: float | None
    degrees_of_freedom: int
    width_ratio: float | None

    def summary(self, unit: str = "") -> str:
        """Say the goodness of fit in one sentence. `unit` is that of y."""
        figures = [f"residuals of {self.residual_size:.3g} {unit}".rstrip() + " (RMS)"]
        if self.r_squared is not None:
            figures.append(f"R squared {_short_of_one(self.r_squared)}")
        if self.chi_squared is not None:
            freedom = "degree" if self.degrees_of_freedom == 1 else "degrees"
            figures.append(
                f"chi squared {self.chi_squared:,.1f} on {self.degrees_of_freedom:,} {freedom} of "
                "freedom"
            )
        return f"The fit: {', '.join(figures)}."

    def comparison(self) -> str | None:
        """Say how wide the intervals are beside least squares', if that is known."""
        if self.width_ratio is None:
            return None
        if abs(self.width_ratio - 1) < _ALIKE:
            return "The intervals are as wide as those of least squares."
        ratio = f"{self.width_ratio:.2g}" if self.width_ratio < 1 else f"{self.width_ratio:.3g}"
        if self.width_ratio >= 100:
            ratio = f"{self.width_ratio:,.0f}"
        return f"The intervals are {ratio} times as wide as those of least squares."


def _short_of_one(share: float) -> str:
    """Write a share with enough decimals to show how far it is from 1."""
    decimals = next((count for count in range(3, 12) if 1 - share >= 10.0 ** (1 - count)), 12)
    return f"{share:.{decimals}f}"
