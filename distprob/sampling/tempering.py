"""Sequential Monte Carlo, for a cheap density of a few coordinates.

Particles start from a Gaussian, and are led to the density through geometric means of the two (Del
Moral, Doucet and Jasra, 2006). At each stage they are reweighted, resampled and moved. Unlike
chains, they share out several modes by their weights, and the work is bounded.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from distprob.support.arrays import Floats

_KEPT = 0.6  # the effective share of the particles that each reweighting leaves
_MOVES = 6  # at each stage
_FINAL_MOVES = 30
_MOST_STAGES = 40  # the last of them goes the rest of the way
_TARGET_ACCEPTED = 0.3
_JITTER = 1e-6  # of the first Gaussian's width: it parts particles that are copies of each other


def tempered_draws(
    log_density: Callable[[Floats], Floats], center: Floats, root: Floats, count: int
) -> tuple[Floats, Floats]:
    """Draws in columns, and their log densities. The Gaussian is `center + root @ g`.

    The density takes points in columns, and may be minus infinity. The seed is fixed.
    """
    rng = np.random.default_rng(0)

    def gains_at(g: Floats) -> Floats:
        """The log density over the Gaussian's."""
        return log_density(center[:, None] + root @ g) + (g * g).sum(axis=0) / 2

    g = rng.standard_normal((len(center), count))
    gains = gains_at(g)
    power = 0.0
    length = len(center) ** -0.5
    for stage in range(1, _MOST_STAGES + 1):
        rise = 1 - power if stage == _MOST_STAGES else _next_rise(gains, 1 - power)
        is_last = rise == 1 - power
        power += rise
        cumulative = np.cumsum(special.softmax(rise * gains))
        chosen = np.searchsorted(
            cumulative, (rng.random() + np.arange(count)) / count * cumulative[-1]
        )
        g = g[:, chosen]
        gains = gains[chosen]

        for _ in range(_FINAL_MOVES if is_last else _MOVES):
            # Differences between particles have the density's own shape (ter Braak, 2006).
            differences = g[:, rng.permutation(count)] - g[:, rng.permutation(count)]
            lengths = length * np.exp(rng.uniform(-1, 1, count))
            trials = g + lengths * differences + _JITTER * rng.standard_normal(g.shape)
            trial_gains = gains_at(trials)
            log_ratios = power * (trial_gains - gains) + (g * g - trials * trials).sum(axis=0) / 2
            accepted = log_ratios > np.log(rng.random(count))
            g[:, accepted] = trials[:, accepted]
            gains[accepted] = trial_gains[accepted]
            length *= np.exp(2 * (accepted.mean() - _TARGET_ACCEPTED))
        if is_last:
            break
    return center[:, None] + root @ g, gains - (g * g).sum(axis=0) / 2


def _next_rise(gains: Floats, most: float) -> float:
    """The rise in the power that leaves the wanted effective share of the possible particles."""
    finite = gains[np.isfinite(gains)]
    finite = finite - finite.max()

    def excess(rise: float) -> float:
        weights = np.exp(rise * finite)
        return float(weights.sum() ** 2 / (weights @ weights) / len(finite) - _KEPT)

    if excess(most) >= 0:
        return most
    from scipy.optimize import brentq  # slow to import, and seldom needed

    return float(brentq(excess, 0.0, most, rtol=1e-3))
