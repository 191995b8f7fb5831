"""The paper's randomised method: Algorithm 1 as the oracle of a bisection and SPSA.

A cylinder is the set of x whose z lies in a ball, cut to a box in the other directions. Algorithm 1
draws uniformly in it. The volume `phi(z, r)` of the consistency set within the ball is then the
accepted share of the draws, those that fit the data, times the cylinder's volume.

The search uses that volume as the paper does. The ball that it finds is measured on fresh draws, in
`cylinder_sides.py`.
"""

import numpy as np

from distprob.errors import MethodError
from distprob.methods.cylinder_sides import Sides
from distprob.noise.posterior import Posterior
from distprob.results.parts import Volume
from distprob.search.candidates import candidates
from distprob.search.centering import anchor_to_box, find_center, find_centers
from distprob.search.cylinder_oracle import LEAST_ACCEPTED, MOST_DRAWS, Cylinder, VolumeTally
from distprob.search.domain import Oracle
from distprob.search.job import Ball, Curve, Job, Options
from distprob.search.ties import break_ties
from distprob.shards.blocks import Purpose
from distprob.support.arrays import Floats

_SEARCH_ACCEPTED = 200  # A search wants this many accepted draws, divided by the tolerance.
_USUAL_RISK = 0.1  # A search at a risk some times smaller than this wants as many times more.
_SEARCH_WORK = 4e7  # The cap on a search's kept draws times the numbers that each one's test reads.
_RISK_DRAWS = 50  # Times the squared odds against the risk, the accepted draws that tell it to 20%.
_FULL_SEARCH = 4  # A curve with more radii than this keeps fewer draws for its search.
_EXTRAPOLATION = 1.5  # The parabola is trusted this many spans of the radii from the middle one.
# Three radii are measured. Their risks differ from epsilon by these amounts in log-odds.
_LOG_ODDS_OFFSETS = np.array([0.5, 0.0, -0.5])


def check(posterior: Posterior, components: int, options: Options) -> None:
    """Refuse, before any work, a problem that this method cannot answer."""
    if posterior.geometry.region.consistency_set is None:
        raise MethodError(
            "The cylinder method needs a known bound without outliers or censoring. "
            "Use method spsa."
        )


def estimate(job: Job) -> Ball:
    """The smallest ball at the job's risk, with the set's volume."""
    cylinder = Cylinder(job)
    epsilon = job.options.epsilon
    odds = (1 - epsilon) / epsilon
    needed = max(LEAST_ACCEPTED, _RISK_DRAWS * odds**2)
    mean = job.quantity.pilot_rows.mean(axis=0)
    typical = cylinder.around(mean[None], job.pilot_radii(mean, np.array([epsilon])))
    with cylinder.pool() as pool:
        # Trials in a typical cylinder, and in a box around the set, show the acceptance rates.
        trial = VolumeTally(job, pool, typical, Purpose.SEARCH).require(needed)
        whole = VolumeTally(job, pool, cylinder.box, Purpose.VOLUME).require(needed)

        oracle = _search_oracle(cylinder, trial, whole, needed)
        center = find_center(job, oracle, epsilon)
        center = _best_on_pilot(job, oracle, center)

        risks = 1 / (1 + odds * np.exp(-_LOG_ODDS_OFFSETS))
        radii = _rough_radii(job, center, risks)
        sides = Sides.of(cylinder, trial, whole, job.clamped(center, radii), radii)

        # The pilot gives the slope of radius against risk, and Algorithm 1 says where epsilon is.
        slope = (radii[2] - radii[0]) / (risks[0] - risks[2])
        allowed_radius_error = job.options.tolerance * radii[1]
        measured = sides.measure(lambda stderr: stderr[1] * slope / allowed_radius_error)
        violation_stderr = float(measured.stderr[1])
        radius = _radius_at_risk(radii, measured.violation, epsilon)
        return Ball(
            center=job.clamped(center, radius),
            radius=radius,
            radius_stderr=violation_stderr * slope,
            violation=epsilon,
            violation_stderr=violation_stderr,
            moments=job.pilot_moments(),
            samples=sides.samples,
            workers=pool.workers,
            notices=measured.notices,
            volume=_volume_in_user_units(sides.outside),
        )


def curve(job: Job, radii: Floats) -> Curve:
    """The least violation at each radius, and the centre that attains it."""
    cylinder = Cylinder(job)
    mean = job.quantity.pilot_rows.mean(axis=0)
    largest = cylinder.around(mean[None], radii[-1:])
    with cylinder.pool() as pool:
        trial = VolumeTally(job, pool, largest, Purpose.SEARCH).require(LEAST_ACCEPTED)
        whole = VolumeTally(job, pool, cylinder.box, Purpose.VOLUME).require(LEAST_ACCEPTED)

        work_share = min(1, _FULL_SEARCH / len(radii))
        oracle = _search_oracle(cylinder, trial, whole, LEAST_ACCEPTED, work_share)
        centers = job.clamped(find_centers(job, oracle, radii), radii)

        sides = Sides.of(cylinder, trial, whole, centers, radii)
        measured = sides.measure(lambda stderr: stderr.max() / job.options.tolerance)
        return Curve(
            centers=centers,
            violation=np.minimum.accumulate(measured.violation.clip(0, 1)),
            stderr=measured.stderr,
            samples=sides.samples,
            workers=pool.workers,
            notices=measured.notices,
        )


def volume(job: Job, ball: tuple[Floats, float] | None) -> Volume:
    """The volume of the set, or of its part within a ball, to the job's relative tolerance."""
    cylinder = Cylinder(job)
    if ball is None:
        shapes = cylinder.box
    else:
        center, radius = ball
        shapes = cylinder.around(center[None], np.array([radius]))
    with cylinder.pool() as pool:
        measure = VolumeTally(job, pool, shapes, Purpose.VOLUME).require(LEAST_ACCEPTED)
        excess = (measure.errors[0] / (job.options.tolerance * measure.values[0])) ** 2
        measure.draw_until(job.options.samples or min(measure.samples * excess, MOST_DRAWS))
        return _volume_in_user_units(measure)


def _search_oracle(
    cylinder: Cylinder,
    trial: VolumeTally,
    whole: VolumeTally,
    needed: float,
    work_share: float = 1.0,
) -> Oracle:
    """The function from balls to their violations, `1 - phi(z, r) / volume of the set`.

    Every call uses the same kept draws. `trial` forecasts how many of them are accepted. `whole`
    measures the set's volume, and is first refined to at least `needed` accepted draws.
    `work_share` is the share of the usual work that one ball may take.
    """
    job = cylinder.job
    allowed = job.options.samples or MOST_DRAWS
    accepted_goal = _SEARCH_ACCEPTED / job.options.tolerance

    volume_draws = max(needed, accepted_goal) * whole.samples / whole.accepted[0]
    whole.draw_until(job.options.samples or min(volume_draws, allowed))

    rarity = max(1.0, _USUAL_RISK / job.options.epsilon)
    wanted = rarity * accepted_goal * trial.samples / trial.accepted[0]
    affordable = work_share * _SEARCH_WORK / cylinder.source.work
    blocks = job.blocks(Purpose.SEARCH, min(wanted, affordable, allowed))

    def oracle(centers: Floats, radii: Floats) -> Floats:
        shapes = cylinder.around(centers, radii)
        keep_draws = True
        counts = trial.pool.ask(
            "accepted", blocks, shapes.round_axes, shapes.offsets, shapes.axes, keep_draws
        )
        accepted = counts[0].sum(axis=1)
        volumes_within = accepted / blocks.samples * shapes.volumes
        return 1 - volumes_within / whole.values[0]

    return oracle


def _best_on_pilot(job: Job, oracle: Oracle, center: Floats) -> Floats:
    """The search's centre, unless one of its starting guesses has a smaller radius on the pilot.

    Where few draws are accepted, the search can chase noise and end worse than it began.
    """
    if job.options.interpolatory or job.quantity.spherical is not None:
        return center
    epsilon = job.options.epsilon
    rivals = np.vstack([center, candidates(job.quantity.pilot_rows, epsilon)])
    radii = np.array([_rough_radii(job, rival, epsilon) for rival in rivals])
    best = int(radii.argmin())
    if best == 0:
        return center
    # The guess is finished as a search's centre is: ties are broken, and it is anchored to the box.
    winner = break_ties(job, oracle, rivals[[best]], radii[[best]])[0]
    return anchor_to_box(job, winner, radii[best])


def _rough_radii(job: Job, center: Floats, risks: Floats | float) -> Floats:
    """The radii about a centre that leave out these shares of the long pilot."""
    distances = job.projection.distances(job.long_pilot, center).astype(float)
    return np.quantile(distances, 1 - risks)


def _radius_at_risk(radii: Floats, violation: Floats, epsilon: float) -> float:
    """The radius at which a parabola through three measured violations falls through epsilon."""
    middle = radii[1]
    span = radii[2] - radii[0]
    parabola = np.polynomial.Polynomial.fit((radii - middle) / span, violation, 2)
    roots = (parabola - epsilon).roots()
    trusted = roots.real[(roots.imag == 0) & (np.abs(roots) <= _EXTRAPOLATION)]
    falling = trusted[parabola.deriv()(trusted) < 0]
    if not len(falling):
        raise MethodError(
            "Too few draws are accepted to tell this risk from its neighbours. "
            "Use method spsa, or allow more samples."
        )
    return float(middle + span * falling[0])


def _volume_in_user_units(measure: VolumeTally) -> Volume:
    """The measure's first volume, with its standard error, in the units of x."""
    unit = measure.job.posterior.volume_unit
    return Volume(float(measure.values[0] * unit), float(measure.errors[0] * unit))
