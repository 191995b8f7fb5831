import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest

import distprob as dp
from tests.documents import ROOT
from tests.problems import FIR, paper_fir

KEYS = """format names rows epsilon center radius radius_stderr lower upper violation
violation_stderr worst_case least_squares mean average_radius method samples
seed workers warnings"""


def modules_after(*words):
    code = (
        "import json, sys; from distprob.cli import app; "
        "app(sys.argv[1:], standalone_mode=False); print(json.dumps(list(sys.modules)))"
    )
    run = subprocess.run(
        [sys.executable, "-c", code, *map(str, words)], capture_output=True, text=True, check=True
    )
    return set(json.loads(run.stdout.splitlines()[-1]))


def test_json_is_the_python_result(cli):
    printed = cli("estimate", *FIR, "--bound", 0.5, "--seed", 1, "--json").json
    assert set(KEYS.split()) <= set(printed)
    assert printed == dp.estimate(paper_fir(), seed=1).to_dict()


def test_the_table_shows_three_estimates_and_what_was_used(cli):
    text = " ".join(cli("estimate", *FIR, "--bound", 0.5).stdout.split())
    for words in (
        "100 rows",
        "columns used: y, u",
        "For certainty",
        "worst case",
        "least squares",
        "with probability 90%",
    ):
        assert words in text


def test_digits_follow_the_radius_not_the_value(cli, write):
    text = cli(
        "estimate",
        write("y\n1700000000.25\n1700000000.35\n"),
        "--target",
        "y",
        "--intercept",
        "--bound",
        0.1,
    ).stdout
    assert "1700000000.250 to 1700000000.350" in text


def test_the_curve_is_the_python_frame(cli):
    printed = cli(
        "curve", *FIR, "--bound", 0.5, "--seed", 1, "--points", 20, "--epsilon", 0.1, "--json"
    ).json
    frame = dp.violation_curve(paper_fir(), points=20, seed=1)
    assert {key: printed[key] for key in frame.columns} == frame.to_dict(as_series=False)
    assert printed["radius_at_epsilon"] == pytest.approx(
        dp.estimate(paper_fir(), method="exact").radius, rel=0.02
    )


def test_standard_input(cli):
    printed = cli(
        "estimate", "-", *FIR[1:], "--bound", 0.5, "--json", stdin=FIR[0].read_bytes()
    ).json
    assert printed["rows"] == 100


def test_limits_narrow_the_set(cli):
    printed = cli(
        "estimate", *FIR, "--bound", 0.5, "--limit", "u[k]=1.24:", "--limit", "u[k]=:1.25", "--json"
    ).json
    assert (printed["worst_case"]["lower"][0], printed["worst_case"]["upper"][0]) == pytest.approx(
        (1.24, 1.25)
    )


@pytest.mark.parametrize(
    ("flags", "status", "code"),
    [
        (["--bound", 0.1], 3, "empty"),
        (["--bound", 0.5, "--regressors", "u"], 3, "unbounded"),
        (["--bound", 0.5, "--epsilon", 1], 2, "input"),
        (["--bound", 0.5, "--epsilon", "small"], 2, "input"),
        (["--bound", 0.5, "--no-such-flag"], 2, "input"),
        (["--bound", 0.5, "--limit", "u[k]"], 2, "input"),
        (["--bound", 0.5, "--plot", "picture.doc"], 2, "input"),
        (["--bound", "nan"], 2, "input"),
        (["--bound", 0.5, "--sigma", 1], 2, "input"),
        (["--sigma", 1, "--method", "sdp"], 2, "method"),
    ],
)
def test_failures_have_a_status_and_a_json_error(cli, flags, status, code):
    run = cli("estimate", *FIR, *flags, "--json", status=status)
    assert run.json["error"]["code"] == code and run.json["error"]["message"] in run.stderr
    assert ("smallest_bound" in run.json["error"]) == (code == "empty")


def test_warnings_go_to_stderr_with_status_0(cli):
    assert "WARNING noise_model" in cli("estimate", *FIR, "--bound", 1, "--json").stderr
    assert "NOT as this assumes" in cli("estimate", *FIR, "--bound", 1).stdout


def test_control_characters_in_names_do_not_reach_the_terminal(cli, write):
    path = write("\x1b[2Ju,y\n1,1\n2,2\n")
    assert "\x1b" not in cli("estimate", path, "--target", "y", "--bound", 1).output
    assert "\x1b" not in cli("estimate", path, "--target", "z", "--bound", 1, status=2).output


@pytest.mark.parametrize(
    "words",
    [
        ["estimate", *FIR, "--bound", 0.5, "--keep", 1],
        ["curve", *FIR, "--sigma", 0.3, "--points", 4, "--log-risk"],
        ["sweep", ROOT / "examples/sweep.toml"],
        ["study", "--trials", 3],
    ],
)
def test_every_command_draws_and_keeps_existing_pictures(cli, tmp_path, words):
    cli(*words, "--plot", tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "--overwrite" in cli(*words, "--plot", tmp_path / "a.png", status=2).stderr


def test_help_groups_its_options_and_shows_an_example(cli):
    text = cli("estimate", "--help").stdout
    assert all(
        words in text for words in ("Model", "Noise", "Where it runs", "Example: distprob estimate")
    )


def test_typer_cli_is_the_same_application():
    run = subprocess.run(
        [sys.executable, ROOT / "Typer_cli.py", "--version"], capture_output=True, text=True
    )
    assert run.stdout == f"distprob {dp.__version__}\n"


@pytest.mark.slow
def test_commands_import_only_what_they_use():
    assert not {"numpy", "polars", "scipy", "numba", "ray"} & modules_after("estimate", "--help")
    heavy = {"ray", "cvxpy", "matplotlib", "scipy.stats", "scipy.optimize"}
    assert not heavy & modules_after("estimate", *FIR, "--bound", 0.5)
    assert not heavy & modules_after("fit", ROOT / "examples/decay.csv", "volts = a*exp(-t/b) + c")


@pytest.mark.slow
def test_a_terminal_sees_progress_and_json_stays_clean():
    reader, terminal = pty.openpty()
    imports = "from distprob import cli; from distprob.support import progress"
    code = f"{imports}; progress._QUIET_SECONDS = 0; cli.main()"
    command = [sys.executable, "-c", code, "study", "--trials", "20", "--json"]
    run = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    )
    os.close(terminal)
    shown = b""
    with suppress(OSError):  # the end of a pseudo-terminal's output is an error
        while chunk := os.read(reader, 4096):
            shown += chunk
    os.close(reader)
    assert b"Running trials" in shown
    assert json.loads(run.communicate()[0])["trials"] == 20
