"""help() is enough to use the library: every argument is described, and every example runs."""

import doctest
import inspect
import re
import shutil

import pytest

import distprob as dp
from tests.documents import ROOT

PUBLIC = {name: getattr(dp, name) for name in dp.__all__ if name != "plot"}
PUBLIC |= {f"plot.{name}": getattr(dp.plot, name) for name in dp.plot.__all__}
for record in (dp.Estimate, dp.WorstCase):
    for name, member in vars(record).items():
        if inspect.isfunction(member) and not name.startswith("_"):
            PUBLIC[f"{record.__name__}.{name}"] = member

STARTS_RAY = pytest.param("ray_session", marks=pytest.mark.slow)
LONGEST_TYPE = 80  # characters


def parameters(name):
    try:
        every = inspect.signature(PUBLIC[name]).parameters
    except ValueError:  # an exception that takes only its message
        return {}
    return {key: parameter for key, parameter in every.items() if key != "self"}


@pytest.mark.parametrize("name", PUBLIC)
def test_every_argument_is_described(name):
    entries = re.findall(r"(?m)^    \*?([\w, ]+): \S", inspect.getdoc(PUBLIC[name]))
    described = {word for entry in entries for word in entry.split(", ")}
    assert {key for key in parameters(name) if not key.startswith("_")} <= described


@pytest.mark.parametrize("name", PUBLIC)
def test_every_argument_has_a_short_type(name):
    for parameter in parameters(name).values():
        assert parameter.annotation is not parameter.empty
        assert parameter.kind is not parameter.VAR_KEYWORD
        text = inspect.formatannotation(parameter.annotation)
        assert len(text) <= LONGEST_TYPE and not re.search(r"\bobject\b", text), parameter


@pytest.mark.parametrize("name", [*(name for name in PUBLIC if name != "ray_session"), STARTS_RAY])
def test_the_docstring_ends_with_an_example_that_runs(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(PUBLIC[name])
    assert re.findall(r"(?m)^(\w+):$", text)[-1] == "Example"
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert outcome.attempted and not outcome.failed, "".join(report)
