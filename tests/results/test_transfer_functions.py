"""SciPy and python-control are given exactly the system that was estimated."""

import numpy as np
import pytest

from distprob.results.dynamics import Dynamics

DENOMINATOR = [1.0, -0.5, 1e-20]
# A numerator, and the same without the leading zeros that both libraries leave out.
NUMERATORS = [
    ([0.0, 2.0, 1.0], [2.0, 1.0]),
    ([0.0, 3e-15, 2e-14], [3e-15, 2e-14]),
    ([1e-16, 3e-15, 0.0], [1e-16, 3e-15, 0.0]),
    ([0.0, 0.0, 0.0], [0.0]),
]


def dynamics(numerators):
    unknown = [None for _ in numerators]
    return Dynamics(
        inputs=list(numerators),
        numerators=list(numerators.values()),
        denominator=DENOMINATOR,
        period=0.5,
        stable=1.0,
        gain=unknown,
        gain_lower=unknown,
        gain_upper=unknown,
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("numerator", "expected"), NUMERATORS)
def test_scipy_holds_the_coefficients_exactly(numerator, expected):
    system = dynamics({"u": numerator}).to_scipy(None)
    assert system.num.tolist() == expected
    assert system.den.tolist() == DENOMINATOR
    assert (system.dt, system.inputs, system.outputs) == (0.5, 1, 1)

    angles, response = system.freqresp(w=[0.0, 1.0])
    z = np.exp(1j * angles)
    true_response = np.polyval(numerator, z) / np.polyval(DENOMINATOR, z)
    assert response == pytest.approx(true_response, rel=1e-12, abs=0)


@pytest.mark.parametrize(("numerator", "expected"), NUMERATORS)
def test_control_holds_the_coefficients_exactly(numerator, expected):
    system = dynamics({"u": numerator, "v": [0.0, 0.0, 1.0]}).to_control("y")
    assert system.num[0][0].tolist() == expected
    assert system.den[0][1].tolist() == DENOMINATOR
    if any(numerator):  # python-control writes a zero transfer function as 0 / 1.
        assert system.den[0][0].tolist() == DENOMINATOR


def test_controls_signals_stay_distinct_without_their_dots():
    numerators = {"u.1": [0.0, 0.0, 1.0], "u_1": [0.0, 0.0, 2.0], "y_1": [0.0, 0.0, 3.0]}
    system = dynamics(numerators).to_control("y.1")
    assert system.input_labels == ["u_1_", "u_1", "y_1"]
    assert system.output_labels == ["y_1_"]
    assert system["y_1_", "u_1_"].num[0][0].tolist() == [1.0]
