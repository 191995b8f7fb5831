"""What a newcomer sees."""

import re

import pytest
from rich.cells import cell_len

import distprob as dp
from tests.documents import ROOT
from tests.problems import FIR

SENSOR = [ROOT / "examples/sensor.csv", "--target", "volts", "--intercept", "--degree", 2]
NEW = ROOT / "examples/sensor-new.csv"


@pytest.mark.parametrize("width", [60, 80])
@pytest.mark.parametrize(
    "words",
    [
        ["estimate", *FIR, "--bound", 0.5],
        ["estimate", *SENSOR, "--bound", 0.025, "--predict", NEW],
        ["curve", *SENSOR, "--bound", 0.025, "--predict", NEW, "--points", 3],
        ["curve", *SENSOR, "--bound", 0.025, "--points", 3],
        ["sweep", ROOT / "examples/sweep.toml"],
        ["study", "--trials", 2],
    ],
)
def test_output_fits_the_terminal_with_nothing_cut_and_says_risk(cli, monkeypatch, words, width):
    monkeypatch.setenv("COLUMNS", str(width))
    seeded = words + ["--seed", 1] * (words[0] != "sweep")
    if words[0] == "estimate":  # or a narrow terminal would go without least squares
        seeded.append("--verbose")
    text = cli(*seeded).stdout
    assert max(len(line) for line in text.splitlines() if str(ROOT) not in line) <= width
    assert "violation" not in text and "epsilon" not in text
    monkeypatch.setenv("COLUMNS", "500")
    numbers = [set(re.findall(r"-?\d[\d.e+-]*", each)) for each in (text, cli(*seeded).stdout)]
    assert numbers[0] == numbers[1]


def test_no_interval_is_shown_wider_than_the_worst_case(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    text = cli("estimate", *SENSOR, "--bound", 0.025).stdout
    (row,) = (line for line in text.splitlines() if line.startswith("temperature^2"))
    (low, high), (least, most) = (map(float, ends) for ends in re.findall(r"(\S+) to (\S+)", row))
    assert least < low < high < most and "+-" not in row


def test_predictions_are_labelled_by_their_inputs_and_keep_their_names(cli, tmp_path):
    words = "estimate", *SENSOR, "--bound", 0.025, "--predict", NEW
    assert "volts at temperature=20 " in cli(*words, "--out", tmp_path).stdout
    saved = dp.load(tmp_path)
    assert saved.result.names[1] == "volts at line 3"
    assert saved.result.labels[1] == saved.problem.labels[1] == "volts at temperature=20"
    assert "volts at temperature=20" in saved.result._repr_html_()
    assert dp.estimate(saved.problem, function=lambda x: x[:, 0], tolerance=0.05).labels is None


def test_a_date_stays_a_date_in_a_label_and_a_reading_labels_its_inverse():
    days = {"day": ["2024-03-01", "2024-03-02", "2024-03-04"], "y": [1, 2, 4]}
    model = {"target": "y", "regressors": "day", "intercept": True, "bound": 0.1}
    problem = dp.build_problem(days, **model, predict={"day": ["2024-03-09"]})
    assert problem.labels == ("y at day=2024-03-09",)
    assert dp.build_problem(days, **model, invert=[2.5]).labels == ("day at y=2.5",)


def test_too_many_rows_to_predict_are_called_that():
    with pytest.raises(dp.InputError, match=r"New rows in .*10,001"):
        dp.build_problem(SENSOR[0], target="volts", predict={"temperature": [1.0] * 10_001})


@pytest.mark.parametrize("command", [[], ["estimate"], ["curve"], ["sweep"], ["study"], ["report"]])
def test_help_has_an_example_and_no_python_types(cli, command):
    text = cli(*command, "--help").stdout
    assert "Example: distprob" in text and not re.search(r"[<{]", text)


def test_a_scaled_radius_has_its_unit_and_an_unscaled_one_its_hint(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "300")
    assert "standard deviations." in cli("curve", *SENSOR, "--points", 3, "--epsilon", 0.1).stdout
    assert "--scale auto" in cli("estimate", *SENSOR, "--sigma", 0.015).stdout


def test_wide_characters_fit_too(cli, write, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    path = write(f"{'温度' * 30},y\n1,1\n2,2\n")
    lines = cli("estimate", path, "--target", "y", "--bound", 1).stdout.splitlines()
    assert max(cell_len(line) for line in lines if str(path) not in line) <= 80


@pytest.mark.parametrize(
    "words",
    [
        ["estimate", *FIR, "--bound", 0.5, "--verbose"],
        ["estimate", *SENSOR, "--bound", 0.025, "--verbose"],
        ["study", "--trials", 2],
    ],
)
def test_a_wide_table_stays_whole_at_80_columns(cli, monkeypatch, words):
    monkeypatch.setenv("COLUMNS", "80")
    assert len(re.findall("─+", cli(*words, "--seed", 1).stdout)) == 1
