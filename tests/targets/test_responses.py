"""Responses, simulations and forecasts, against SciPy and python-control."""

import control
import numpy as np
import pytest
from scipy import signal

import distprob as dp
from benchmarks import dynamics
from distprob.models.dynamics.system import System

A, B, X = [1, -1.2, 0.5], {"u": [0, 0, 0, 1.0, 0.4], "v": [-0.7]}, [2, 1.2, -0.5, 1.0, 0.4, -0.7]
MODEL = {"target": "y", "inputs": "u,v", "na": 2, "nb": [2, 1], "nk": [3, 0], "intercept": True}
REST, PERIOD = X[0] / sum(A), 0.5


def logged(rows=200, seed=0, noise=0.05):
    rng = np.random.default_rng(seed)
    u, v, e = rng.uniform(-1, 1, (3, rows))
    y = REST + sum(signal.lfilter(b, A, w) for b, w in ((B["u"], u), (B["v"], v), ([noise], e)))
    return {"time": PERIOD * np.arange(rows), "u": u, "v": v, "y": y}


def at_truth(**asked):
    return dp.build_problem(logged(), **MODEL, **asked).wanted.at(np.array(X))


def transfer(name):
    return control.tf(np.pad(B[name], (0, 5 - len(B[name]))), np.pad(A, (0, 2)), PERIOD)


@pytest.mark.parametrize("kind", ["step", "impulse"])
def test_time_responses(kind):
    ours = at_truth(response=kind, horizon=25).reshape(2, 25)
    drive = np.ones(25) if kind == "step" else signal.unit_impulse(25)
    for row, name in zip(ours, B, strict=True):
        assert row == pytest.approx(signal.lfilter(B[name], A, drive), abs=1e-12)
        assert row == pytest.approx(control.forced_response(transfer(name), U=drive).outputs)


def test_frequency_response():
    problem = dp.build_problem(logged(), **MODEL, response="frequency")
    angles = np.array(problem.wanted.angles)
    for (gain, phase), name in zip(
        problem.wanted.at(np.array(X)).reshape(2, 2, -1), B, strict=True
    ):
        ours = 10 ** (gain / 20) * np.exp(1j * np.radians(phase))
        assert ours == pytest.approx(signal.freqz(B[name], A, angles)[1])
        assert ours == pytest.approx(transfer(name).frequency_response(angles / PERIOD).complex)
        assert np.abs(np.diff(phase)).max() < 180


def test_a_simulation_starts_from_rest():
    new = logged(30, seed=1, noise=0)
    assert at_truth(simulate={"u": new["u"], "v": new["v"]}) == pytest.approx(new["y"])


def test_regressors_set_the_level_at_rest():
    new = {"u": np.zeros(6), "v": np.full(6, 20.0)}
    problem = dp.build_problem(logged(), target="y", inputs="u", regressors="v", na=2, simulate=new)
    assert problem.wanted.at(np.array([1.2, -0.5, 1.0, 0.3])) == pytest.approx(np.full(6, 20))


def test_a_forecast_feeds_back_only_what_was_not_measured():
    new = logged(30, seed=1, noise=0)
    y, new["y"] = new["y"], np.where(np.isin(np.arange(30), [0, 1, 2, 3, 15]), new["y"], np.nan)
    assert at_truth(predict=new) == pytest.approx(y[4:])
    new["y"][15] += 1
    assert (at_truth(predict=new) - y[4:])[11:13] == pytest.approx([0, X[1]])


def test_a_band_for_readings_adds_the_noise_through_the_recursion():
    """With x all but known, step k has the variance of the impulse response so far."""
    data, new = logged(20_000), logged(12, seed=1)
    new["y"][4:] = np.nan
    problem = dp.build_problem(data, **MODEL, sigma=0.05 / 3**0.5, predict=new, readings=True)
    found = dp.estimate(problem, seed=0, tolerance=0.01).intervals
    spread = 0.05 * np.sqrt(np.cumsum(signal.lfilter([1], A, signal.unit_impulse(8)) ** 2) / 3)
    assert found.upper - found.lower == pytest.approx(2 * 1.645 * spread, rel=0.06)


def test_a_response_without_feedback_keeps_its_worst_case():
    data = logged() | {"y": signal.lfilter([1, 2], 1, logged()["u"]) + 0.1 * logged()["v"]}
    problem = dp.build_problem(data, target="y", inputs="u", nb=2, nk=0, bound=0.1, response="step")
    worst = dp.estimate(problem, seed=0, tolerance=0.02).worst_case
    assert worst.lower[-1] <= 3 <= worst.upper[-1]


def test_gain_stability_and_exports():
    result = dp.estimate(dp.build_problem(logged(), **MODEL, bound=0.05), seed=0, tolerance=0.02)
    found, gains = result.dynamics, [sum(b) / sum(A) for b in B.values()]
    assert found.stable == 1 and found.gain == pytest.approx(gains, rel=0.01)
    assert np.all(np.less(found.gain_lower, found.gain) & np.less(found.gain, found.gain_upper))
    assert "Steady-state gain" in result.summary()
    system = result.to_control()
    assert system.dt == result.to_scipy("u").dt == PERIOD
    assert system.dcgain()[0] == pytest.approx(gains, rel=0.01)
    for name in B:
        steps = signal.dstep(result.to_scipy(name), n=20)[1][0][:, 0]
        assert steps == pytest.approx(signal.lfilter(B[name], A, np.ones(20)), abs=0.03)
    with pytest.raises(dp.InputError, match="Name one of"):
        result.to_scipy()
    draws = result.to_arviz()
    assert tuple(draws.posterior.data_vars) == result.names
    assert float(draws.posterior["y[k-1]"].mean()) == pytest.approx(X[1], abs=0.01)


def test_stability_is_that_of_the_roots():
    x = np.random.default_rng(0).uniform(-1.2, 1.2, (500, 4))
    roots = [np.abs(np.roots([1, *-row])).max() < 1 for row in x]
    assert System([0, 1, 2, 3], {}).stable(x).tolist() == roots


def test_an_integrator_has_no_frequency_band():
    rng = np.random.default_rng(3)
    u, e = rng.uniform(-1, 1, (2, 100))
    data = {"u": u, "y": signal.lfilter([0, 1], [1, -1.002], u + 0.1 * e)}
    problem = dp.build_problem(data, target="y", inputs="u", na=1, sigma=0.06, response="frequency")
    with pytest.raises(dp.UnboundedSetError, match="unstable"):
        dp.estimate(problem, seed=0)


@pytest.mark.parametrize(
    "asked, said",
    [
        ({"response": "ramp"}, "one of"),
        ({"response": "step", "keep": "intercept"}, "only one"),
        ({"horizon": 5}, "--response"),
        ({"response": "step", "horizon": 0}, "horizon"),
        ({"readings": True}, "--predict or --simulate"),
        ({"simulate": {"u": [1.0, 2.0]}}, "v"),
        ({"predict": logged(9) | {"y": np.full(9, np.nan)}}, "--simulate"),
        ({"invert": {"y": [1.0]}}, "one regressor"),
    ],
)
def test_what_cannot_be_asked_is_explained(asked, said):
    with pytest.raises(dp.InputError, match=said):
        dp.build_problem(logged(), **MODEL, **asked)


@pytest.mark.long
@pytest.mark.parametrize("name", [name for name in dynamics.CASES if "chosen" not in name])
def test_the_bands_hold(name):
    """A true 0.9 gives fewer than 17 of 24 once in a hundred."""
    assert sum(dynamics.trial(name, number)[0] for number in range(24)) >= 17
