from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib import font_manager

import distprob as dp
from distprob.report import figures, fonts
from tests.documents import ROOT
from tests.problems import FIR, paper_fir, paper_five, random_problem


@pytest.fixture
def ax():
    figure, ax = plt.subplots()
    yield ax
    figure.canvas.draw()
    plt.close("all")


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_set_is_drawn_with_its_true_area(ax):
    problem = paper_fir()
    results = [dp.estimate(problem, method=method, seed=0) for method in ("spsa", "sdp")]
    assert dp.plot.consistency_set(problem, *results, ax=ax) is ax
    x, y = ax.patches[0].get_xy().T
    assert (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2 == pytest.approx(
        dp.volume(problem).value, rel=0.01
    )
    assert {"worst-case box", "90% box", "least squares", "SDP ellipse"} <= set(labels(ax))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("u[k]", "u[k-1]")


def test_a_projection_spans_the_worst_case_box(ax):
    dp.plot.consistency_set(paper_five(), components=("z3", 1), ax=ax)
    worst = dp.worst_case(paper_five())
    np.testing.assert_allclose(ax.patches[0].get_xy().max(axis=0), worst.upper[[2, 0]], atol=3e-3)


@pytest.mark.parametrize(
    "noise", [dp.Gaussian(None), dp.Uniform(None), dp.Uniform(3, norm=2), dp.Uniform(2, norm=3)]
)
def test_every_noise_can_be_drawn(ax, noise):
    problem = random_problem(10, 2, noise=noise)
    result = dp.estimate(problem, norm=2, tolerance=0.05)
    assert "90% ball" in labels(dp.plot.consistency_set(problem, result, ax=ax))
    assert len(dp.plot.intervals(result).get_yticklabels()) == 2
    x, density = dp.plot.residuals(problem).lines[0].get_data()
    assert 0.6 < np.trapezoid(density, x) <= 1.001


def test_the_surface_peaks_at_one_minus_epsilon(ax):
    radius = dp.estimate(paper_fir(), 0.3, method="exact").radius
    assert dp.plot.surface(paper_fir(), radius, ax=ax).collections[0].zmax == pytest.approx(
        0.7, abs=0.02
    )
    solid = plt.figure().add_subplot(projection="3d")
    assert "volume" in dp.plot.surface(paper_five(), 0.3, norm=2, ax=solid).get_zlabel()


def test_curves_overlay_on_a_log_axis(ax):
    curves = {m: dp.violation_curve(paper_fir(), points=5, method=m) for m in ("spsa", "exact")}
    dp.plot.curve(curves, log=True, ax=ax)
    assert (labels(ax), ax.get_yscale(), len(ax.collections)) == (["spsa", "exact"], "log", 2)


def test_units_come_from_the_file(ax):
    model = {"target": "volts", "intercept": True, "degree": 2, "bound": 0.025}
    problem = dp.build_problem(
        ROOT / "examples/sensor.csv", **model, predict={"temperature": [50, 0, 100]}
    )
    dp.plot.bands(problem, dp.estimate(problem), ax=ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("temperature [°C]", "volts [V]")
    assert ax.lines[1].get_xdata().tolist() == [0, 50, 100]
    other = dp.plot.consistency_set(
        dp.build_problem(ROOT / "examples/sensor.csv", **model), components=(1, 3)
    )
    assert (other.get_xlabel(), other.get_ylabel()) == ("intercept [V]", "temperature^2 [V/°C^2]")


def test_a_sweep_against_any_axis(ax):
    frame = dp.sweep(
        paper_fir(), epsilon=[0.1, 0.001], norm=["inf", 2], bound=[0.1, 0.5], tolerance=0.05
    )
    assert dp.plot.sweep(frame, "epsilon", ax=ax).get_xscale() == "log"
    assert len(ax.lines) == 3  # one for each norm, and the points without an answer
    assert [tick.get_text() for tick in dp.plot.sweep(frame, "norm").get_xticklabels()] == [
        "inf",
        "2.0",
    ]


def test_the_studys_histograms(ax):
    assert len(labels(dp.plot.study(dp.study(5, seed=0), component=2, ax=ax))) == 4


@pytest.mark.parametrize("n", [3, 70])
def test_every_interval_is_drawn(n):
    problem = random_problem(200, n, noise=dp.Gaussian(1))
    ax = figures.of_estimate(problem, dp.estimate(problem, tolerance=0.05)).axes[1]
    assert [len(bars.get_segments()) for bars in ax.collections] == [n, n]


def test_a_curve_marks_the_chosen_risk_and_the_worst_case(cli, tmp_path):
    words = "curve", *FIR, "--bound", 0.5, "--points", 4, "--epsilon", 0.1, "--json"
    result = cli(*words, "--plot", tmp_path / "a.svg").json
    drawn = (tmp_path / "a.svg").read_text()
    assert f"worst case, {result['worst_case']['radius']:.3g}" in drawn
    assert "risk 0.1" in drawn and f"its radius, {result['radius_at_epsilon']:.3g}" in drawn


def test_a_sweep_marks_failed_and_warned_points(ax):
    dp.plot.sweep(dp.sweep(paper_fir(), bound=[0.1, 0.5, 0.7], tolerance=0.05), ax=ax)
    marks = {line.get_label(): list(line.get_xdata()) for line in ax.lines}
    assert (marks["no answer"], marks["warned"]) == ([0.1], [0.7])


def test_a_name_that_the_font_lacks_gets_another_font_or_a_warning(cli, write, monkeypatch):
    name = "\N{SCRIPT SMALL G}"  # in the STIX fonts, which come with Matplotlib
    path = write(f"{name},y\n1,1\n2,2\n")
    words = "estimate", path, "--target", "y", "--bound", 1, "--overwrite", "--plot"
    stix = Path(matplotlib.get_data_path(), "fonts/ttf/STIXGeneral.ttf")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [str(stix)])
    figure = plt.figure()
    figure.suptitle(name)
    assert fonts.cover(figure) == []
    figure.canvas.draw()  # a missing glyph would warn, which is an error here
    assert "font" not in cli(*words, path.with_suffix(".png")).stderr
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    assert f"No installed font has {name}" in cli(*words, path.with_suffix(".png")).stderr
