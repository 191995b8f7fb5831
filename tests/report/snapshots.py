"""Prints, as JSON, what each use of the pictures leaves changed in a fresh process."""

import importlib
import json
import logging
import os
import signal
import sys
import warnings
from contextlib import contextmanager, suppress

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure

import distprob as dp

# Whoever imports one of these gets its own warnings filters, logger or environment variable.
DEPENDENCIES = (
    "charset_normalizer",
    "numba",
    "polars",
    "scipy.sparse",
    "scipy.special",
    "threadpoolctl",
)
changes = {}


def pyplot_state():
    """Return the open figures and the current axes, without importing pyplot or making any."""
    pyplot = sys.modules.get("matplotlib.pyplot")
    if pyplot is None:
        return "not imported"
    if not pyplot.get_fignums():
        return "no figures"
    return pyplot.get_fignums(), pyplot.gca()


def logging_state():
    """Return the loggers that have a level or a handler of their own."""
    loggers = [logging.root, *logging.root.manager.loggerDict.values()]
    return {
        logger.name: (logger.level, list(logger.handlers))
        for logger in loggers
        if isinstance(logger, logging.Logger) and (logger.level or logger.handlers)
    }


def snapshot():
    return {
        # Reading "backend" in the usual way would make Matplotlib choose one.
        "rcParams": {key: repr(value) for key, value in dict.items(matplotlib.rcParams)},
        "pyplot": pyplot_state(),
        "fonts": list(font_manager.fontManager.ttflist),
        "warnings": list(warnings.filters),
        "environment": dict(os.environ),
        "logging": logging_state(),
        "signals": [signal.getsignal(number) for number in signal.valid_signals()],
        "streams": [(file, file.encoding, file.errors) for file in (sys.stdout, sys.stderr)],
    }


@contextmanager
def watched(step):
    """Record what the block leaves changed."""
    before = snapshot()
    yield
    after = snapshot()
    changed = [key for key in before if before[key] != after[key]]
    if changed:
        changes[step] = changed


def fir(**options):
    return dp.build_problem(
        "examples/fir.csv", target="y", inputs="u", nb=2, nk=0, bound=0.5, **options
    )


def draw_all():
    """Draw every picture on axes of the caller's."""
    plain = fir(validate=0.3)
    step = fir(response="step", horizon=4)
    outputs = dp.Problem(plain.A, plain.y, plain.noise, plain.A[:3])
    result = dp.estimate(plain, workers=0)
    decay = dp.build_problem("examples/decay.csv", model="volts = a*exp(-t/tau) + c")
    arguments = {
        "bands": [outputs, dp.estimate(outputs, workers=0)],
        "consistency_set": [plain, result],
        "curve": [dp.violation_curve(plain, points=3, workers=0)],
        "fit": [decay],
        "groups": [dp.fit("examples/cooling.csv", "celsius = a + b*minutes", by="cup", workers=0)],
        "intervals": [result],
        "residuals": [plain],
        "response": [step, dp.estimate(step, workers=0)],
        "study": [dp.study(2, workers=0)],
        "surface": [plain, 0.01],
        "sweep": [dp.sweep(plain, epsilon=[0.1, 0.2], workers=0)],
        "validation": [plain, result],
    }
    for name in dp.plot.__all__:
        getattr(dp.plot, name)(*arguments[name], ax=Figure().add_subplot())


def refuse_all():
    """Give bad input, and no axes, to the pictures that check more than their arguments' types."""
    step = fir(response="step", horizon=4)
    result = dp.estimate(step, workers=0)
    refused_calls = {
        "curve": lambda: dp.plot.curve({"a": "not a frame"}),
        "study": lambda: dp.plot.study(dp.study(2, workers=0), component=9),
        "consistency_set": lambda: dp.plot.consistency_set(fir(), result),
        "response": lambda: dp.plot.response(step, result, input="no such input"),
    }
    for name, call in refused_calls.items():
        with watched(f"refusing in {name}"), suppress(dp.InputError):
            call()


def render_with_a_fallback_font():
    from distprob.report import figures

    stix = os.path.join(matplotlib.get_data_path(), "fonts", "ttf", "STIXGeneral.ttf")
    font_manager.findSystemFonts = lambda: [stix]
    figure = Figure()
    figure.suptitle("\N{SCRIPT SMALL G}")  # The STIX fonts have it, and the default font does not.
    figures.rendered(figure, "png")


if __name__ == "__main__":
    for dependency in DEPENDENCIES:
        importlib.import_module(dependency)
    with watched("importing"):
        importlib.import_module("distprob.plot")
    with watched("drawing"):
        draw_all()
    with watched("rendering"):
        render_with_a_fallback_font()
    refuse_all()
    print(json.dumps(changes))
