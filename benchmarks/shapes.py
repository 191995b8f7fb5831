"""Curves that people measure, in the units that they measure them in."""

from typing import NamedTuple

import numpy as np

from distprob.formulas.evaluation import evaluate
from distprob.formulas.parsing import parse_formula
from distprob.support.arrays import Floats


class Shape(NamedTuple):
    """A formula in x, where it is read, and its true parameters."""

    formula: str
    x: Floats
    truth: dict[str, float]
    noise: float = 0.01  # of the curve's range

    def curve(self, x: Floats | None = None, parameters: dict[str, float] | None = None) -> Floats:
        values: dict[str, Floats | float] = {
            "x": self.x if x is None else x,
            **self.truth,
            **(parameters or {}),
        }
        return evaluate(parse_formula(self.formula)[1], lambda name: values[name.name])

    def table(self, seed: int = 0) -> dict[str, Floats]:
        curve = self.curve()
        noise = np.random.default_rng(seed).standard_normal(len(curve))
        return {"x": self.x, "y": curve + self.noise * np.ptp(curve) * noise}


def shape(formula: str, x: Floats, noise: float = 0.01, **truth: float) -> Shape:
    return Shape(f"y = {formula}", x, truth, noise)


DECAY = shape("a*exp(-x/tau) + c", np.linspace(0, 10, 60), a=5, tau=3, c=1)
UNEVEN = np.sort(np.random.default_rng(0).uniform(0, 60, 300))

SHAPES = {
    "nanoamps": shape("a*exp(-x/tau) + c", np.linspace(0, 4e-7, 80), a=3e-9, tau=9e-8, c=-2e-10),
    "two decays": shape(
        "a*exp(-x/fast) + b*exp(-x/slow)",
        np.linspace(0, 900, 200),
        0.002,
        a=7,
        fast=22,
        b=3,
        slow=310,
    ),
    "stretched": shape("a*exp(-(x/tau)^beta)", np.geomspace(0.01, 1e3, 60), a=2, tau=14, beta=0.6),
    "dead time": shape(
        "k*(x > delay)*(1 - exp(-(x - delay)/tau)) + c",
        np.arange(300.0),
        k=12,
        delay=47.3,
        tau=35,
        c=20,
    ),
    "growth by year": shape(
        "top/(1 + exp(-rate*(x - middle)))",
        np.arange(1950.0, 2025),
        top=8e7,
        rate=0.13,
        middle=1994,
    ),
    "gompertz": shape("a*exp(-b*exp(-c*x))", np.linspace(0, 72, 40), a=1.4, b=9, c=0.11),
    "gigahertz": shape(
        "b - d/(1 + (2*q*(x - f0)/f0)^2)",
        np.linspace(5.99e9, 6.01e9, 400),
        b=1,
        d=0.7,
        q=9000,
        f0=6.0032e9,
    ),
    "narrow line": shape(
        "h*exp(-((x - c)/w)^2) + b + s*x",
        np.linspace(400, 4000, 5000),
        0.02,
        h=3,
        c=2349,
        w=6,
        b=1,
        s=1e-4,
    ),
    "two lines": shape(
        "h1/(1 + ((x - c1)/w1)^2) + h2/(1 + ((x - c2)/w2)^2)",
        np.linspace(1200, 1750, 300),
        h1=800,
        c1=1350,
        w1=45,
        h2=1100,
        c2=1585,
        w2=25,
    ),
    "ringing": shape(
        "a*exp(-x/tau)*sin(2*pi*f*x + phase) + c",
        np.linspace(0, 2e-3, 1000),
        a=0.4,
        tau=6e-4,
        f=31_000,
        phase=2.2,
        c=0.05,
    ),
    "two tones": shape(
        "a*sin(w1*x + p1) + b*sin(w2*x + p2)",
        np.arange(500.0),
        0.05,
        a=1,
        w1=0.31,
        p1=1,
        b=0.4,
        w2=1.9,
        p2=-2,
    ),
    "uneven period": shape(
        "a*cos(2*pi*x/period + p) + c", UNEVEN, 0.05, a=0.3, period=0.83, p=0.5, c=11
    ),
    "tide by the clock": shape(
        "a*sin(2*pi*(x - 1.7e9)/period + p) + c",
        1.7e9 + 600 * np.arange(700.0),
        a=1.2,
        period=44_714,
        p=-1,
        c=3,
    ),
    "diode": shape("i*(exp(x/(n*0.02585)) - 1)", np.linspace(0.4, 0.7, 40), 0.002, i=2e-9, n=1.8),
    "boltzmann": shape("a*exp(-e/(1.380649e-23*x))", np.linspace(280, 420, 30), a=4e6, e=5e-20),
    "low pass": shape("g/sqrt(1 + (2*pi*x*4700*c)^2)", np.geomspace(10, 1e6, 50), g=0.98, c=2.2e-9),
    "log dose": shape(
        "low + (high - low)/(1 + 10^((half - x)*hill))",
        np.repeat(np.linspace(-10, -4, 10), 2),
        low=4,
        high=98,
        half=-7.3,
        hill=0.9,
    ),
    "dose with a blank": shape(
        "low + (high - low)/(1 + (x/half)^hill)",
        np.append(0, np.geomspace(1e-10, 1e-5, 15)),
        low=0.1,
        high=2.3,
        half=4e-8,
        hill=1.4,
    ),
    "inhibition": shape("v*x/(k + x*(1 + x/ki))", np.geomspace(0.1, 500, 25), v=80, k=4, ki=90),
    "power": shape("a*(x - x0)^p", np.linspace(0.35, 3, 40), 0.002, a=14, x0=0.28, p=1.7),
    "edge": shape("a + b*erf((x - c)/w)", np.linspace(-3e-3, 3e-3, 120), a=5, b=4, c=8e-4, w=2e-4),
    "plateau": shape("min(s*x + c, top)", np.linspace(0, 200, 50), s=0.04, c=2, top=7),
    "floor": shape("sqrt(floor^2 + (g*x)^2)", np.linspace(0, 1e4, 50), floor=3e-6, g=1e-9),
}
