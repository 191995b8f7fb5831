"""What a failed noise check means for the radius, and what to run instead."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from distprob.arrays import Floats
from distprob.geometry.region import Geometry

# Uniform noise has kurtosis 1.8, triangular 2.4 and Gaussian 3.
_BELL_SHAPED = 2.3
_LIGHT_TAILED = 2.6
_UNLIKELY = 0.01


@dataclass(frozen=True)
class Finding:
    """`weight` is positive where the radius is likely too small. The greatest in size decides."""

    seen: str
    weight: int
    remedy: str


def advice(findings: list[Finding]) -> str:
    verdict = "small" if max((f.weight for f in findings), key=abs) > 0 else "large"
    return (
        "The residuals contradict the stated noise: they "
        f"{', and they '.join(f.seen for f in findings)}. "
        f"The radius is likely too {verdict}. {' '.join(f.remedy for f in findings)}"
    )


def of_bounded(
    geometry: Geometry, by_row: bool, values: Floats, levels: Floats, has_slack: bool
) -> Finding:
    """`levels` are the stated law's distribution function at the residuals."""
    (m, n), least = geometry.frame.design.shape, geometry.least_size
    # Spare bound protects the answer only if it exceeds the scatter of the largest residuals.
    near_edge = int((np.abs(geometry.frame.residual) > 2 * least - 1).sum())
    if has_slack and (near_edge >= min(4 * (n + 1), m // 2) or not by_row):
        if by_row and _kurtosis(geometry.frame.residual) > _BELL_SHAPED:
            return Finding(
                f"are bell-shaped and need only {least:.0%} of the bound",
                -3,
                "Run with --sigma unknown.",
            )
        return Finding(f"need only {least:.0%} of the bound", -3, "Run with --bound unknown.")
    if not by_row:
        return Finding(
            "lack the shape of this norm's ball",
            3,
            "Run with --sigma unknown, or another --noise-norm.",
        )
    typical = float(np.abs(2 * levels - 1).mean())  # 0.5 for uniform noise
    if typical > 0.52 and abs(values.mean()) < 0.1:
        return Finding(
            "crowd toward the bound", -1, "Run again with a term for any periodic disturbance."
        )
    if typical > 0.45 and abs(values.mean()) * math.sqrt(3 * m) > 2:
        return Finding(
            "are lopsided",
            3,
            "Run with --intercept if there is none, or else with --sigma unknown.",
        )
    return Finding(
        "thin out toward the bound, as bell-shaped noise or outliers do",
        3,
        "Run with --sigma unknown instead.",
    )


def of_correlation(first: float) -> Finding:
    """`first` is the correlation at one step."""
    remedy = "Try higher orders (--na, --nb) or another delay (--nk)."
    return Finding(
        f"are correlated in time ({first:+.2f} at one step)", -1 if first < -0.1 else 2, remedy
    )


def of_gaussian(geometry: Geometry, known: bool, values: Floats) -> Finding:
    (m, n), length = geometry.frame.design.shape, geometry.least_size
    if known and not _UNLIKELY < special.chdtrc(m - n, length**2) < 1 - _UNLIKELY:
        ratio = length / math.sqrt(m - n)
        return Finding(
            f"are {ratio:.3g} times as large as the stated sigma",
            3 if ratio > 1 else -1,
            "Run with --sigma unknown.",
        )
    if _kurtosis(values) < _LIGHT_TAILED:
        return Finding("have light tails, as bounded noise does", -1, "Run with --bound unknown.")
    return Finding(
        "are lopsided or have heavy tails",
        1,
        "Check the model's terms, or run with --exclude-rows for outliers.",
    )


def _kurtosis(values: Floats) -> float:
    squares = (values / (np.abs(values).max() or 1.0)) ** 2
    return float(squares @ squares / len(values) / max(squares.mean() ** 2, 1e-300))
