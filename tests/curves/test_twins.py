"""Parameters that give one curve, though no change of signs or of names leads between them."""

import numpy as np
import pytest

import distprob as dp
from benchmarks.shapes import shape
from tests.curves.test_search import fits_of
from tests.problems import codes

QUICK = {"seed": 0, "workers": 0, "sigma": "unknown"}
HOURS = np.array([0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 24])


def test_the_twin_with_no_negative_values_is_taken():
    bass = "m*(1 - exp(-(p + q)*x))/(1 + q/p*exp(-(p + q)*x))"
    case = shape(bass, np.arange(1.0, 31), m=5e7, p=0.01, q=0.35)
    assert fits_of(case.table(), case.formula) == pytest.approx(case.truth, rel=0.1)


def test_a_hint_chooses_among_such_twins():
    fano = "a*(q + (x - c)/g)^2/(1 + ((x - c)/g)^2) + b"
    case = shape(fano, np.linspace(0, 20, 200), a=0.2, q=-1.8, c=8, g=0.6, b=0.1)
    found = fits_of(case.table(), case.formula, start={"q": -2})
    assert found == pytest.approx(case.truth, rel=0.1)


def test_rates_that_can_change_places_are_shown_both_ways():
    case = shape("d*ka/(ka - ke)*(exp(-ke*x) - exp(-ka*x))", HOURS, d=12, ka=1.5, ke=0.15)
    result = dp.fit(case.table(), case.formula, **QUICK)
    assert codes(result) == ["ambiguous"]
    assert "The other has d = 12." in result.warnings[0].message

    chosen = dp.fit(case.table(), case.formula, limits={"ka": (0.5, None)}, **QUICK)
    assert not codes(chosen)
    assert chosen.best_fit == pytest.approx([12, 1.5, 0.15], rel=0.05)


def test_like_terms_that_share_an_amplitude_are_one_answer():
    case = shape("f*exp(-x/fast) + (1 - f)*exp(-x/slow)", HOURS, 0.002, f=0.7, fast=0.8, slow=9)
    assert not codes(dp.fit(case.table(), case.formula, **QUICK))


@pytest.mark.parametrize(
    ("formula", "x", "truth"),
    [
        ("a*sin(2*pi*f*(x - d)) + c", np.linspace(0, 1e-3, 200), {"f": 5e3, "d": 3e-5}),
        ("a*sin(w*(x - d)) + c", np.linspace(0, 50, 200), {"w": 2.1, "d": 0.9}),
        ("a*cos(2*pi*(x - d)/p) + c", np.arange(1900.0, 2021), {"d": 1903, "p": 11.03}),
    ],
)
def test_a_delay_is_within_half_a_period_of_the_start(formula, x, truth):
    case = shape(formula, x, a=2, **truth, c=1)
    assert fits_of(case.table(), case.formula) == pytest.approx(case.truth, rel=0.03)


def test_a_hint_chooses_the_period_of_a_delay():
    case = shape("a*sin(w*(x - d))", np.linspace(0, 50, 200), a=2, w=2.1, d=20)
    found = fits_of(case.table(), case.formula, start={"d": 19.5})
    assert found == pytest.approx(case.truth, rel=0.01)
