"""Every command and snippet of the manual runs, and the reference is complete."""

import inspect
import os
import re
import shutil
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest
from typer.main import get_command

import distprob as dp
from distprob.cli import app
from distprob.support import sizes
from tests.documents import ROOT, blocks

PAGES = [path.relative_to(ROOT) for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])]
REFERENCE = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
# A mark above a block names the script that runs it instead.
RUNNERS = {"ci": ".ci/run", "install": "tests/install.sh"}
LIMIT_ROWS = {
    "FILE_BYTES": "a file,",
    "COLUMNS": "columns in a file",
    "CELLS": "rows times parameters",
    "PARAMETERS": "parameters,",
    "LAG": "delay",
    "DEGREE": "degree",
    "COMPONENTS": "components of z",
    "DENSE_NOISE_ROWS": "rows of a full weight",
    "SAMPLES": "samples",
    "RETURNED_VALUES": "numbers that `dp.sample` returns",
    "CURVE_POINTS": "points of a curve",
    "SWEEP_POINTS": "points of a sweep",
    "THREADS": "threads",
    "WORKERS": "workers",
}


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def table(text, heading):
    """The rows, as cells, of the one table whose first column has this heading."""
    (body,) = re.findall(rf"(?m)^\| {re.escape(heading)} \|.*\n.*\n((?:\|.*\n)+)", text)
    return [line[2:-2].split(" | ") for line in body.splitlines()]


def anchors(page):
    prose = re.sub(r"(?s)```.*?```", "", read(page))
    headings = re.findall(r"(?m)^#+ (.+)", prose)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=str)
def test_every_fence_is_a_block_that_is_checked(page):
    found = blocks(page)
    assert len(re.findall(r"```|~~~", read(page))) == 2 * len(found)
    assert all(block.code.strip() for block in found)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=str)
@pytest.mark.slow
def test_the_pages_code_runs(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    scripts = {"sh": [], "python": []}
    for block in blocks(page):
        if block.mark in RUNNERS:
            runner = (ROOT / RUNNERS[block.mark]).read_text()
            assert all(line.partition("#")[0].strip() in runner for line in block.code.splitlines())
        elif block.language == "toml":
            assert block.code == (ROOT / "examples/sweep.toml").read_text()
        elif block.mark != "cluster" and block.language != "text":
            scripts[block.language].append(block.code)
    for program, parts in (("bash", scripts["sh"]), (sys.executable, scripts["python"])):
        if parts:
            flags = ["-eo", "pipefail", "-c"] if program == "bash" else ["-c"]
            run = subprocess.run(
                [program, *flags, "\n".join(parts)],
                cwd=tmp_path,
                env=env,
                capture_output=True,
                text=True,
            )
            assert run.returncode == 0, run.stderr


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)]+)", read(page))]
    reached = set()
    for page, link in links:
        file, _, anchor = link.partition("#")
        target = ((ROOT / page).parent / (file or page.name)).resolve()
        assert target.exists(), f"{page}: {link}"
        assert not anchor or anchor in anchors(target), f"{page}: {link}"
        reached.add(target)
    assert {ROOT / page for page in PAGES if page.parent.name == "docs"} <= reached


def test_the_flags_are_the_documented_ones():
    def stated(heading):
        cells = " ".join(row[0] for row in table(REFERENCE, heading))
        return set(re.findall(r"`(--[\w-]+)", cells))

    real = {
        name: {flag for option in command.params for flag in option.opts if flag.startswith("--")}
        for name, command in get_command(app).commands.items()
    }
    main, other = stated("flags of `estimate` and `curve`"), stated("other flags")
    assert main | other == set().union(*real.values())
    assert main == (real["estimate"] | real["curve"]) - real["sweep"]
    study = next(" ".join(row) for row in table(REFERENCE, "other flags") if "`study`" in row[1])
    assert set(re.findall(r"`(--[\w-]+)", study)) == real["study"] - real["sweep"]


def test_the_public_names_are_the_documented_ones():
    assert set(re.findall(r"`dp\.(\w+)", REFERENCE)) == set(dp.__all__)
    assert set(re.findall(r"`dp\.plot\.(\w+)", read("docs/pictures.md"))) == set(dp.plot.__all__)
    assert all(inspect.getdoc(getattr(dp, name)) for name in dp.__all__)


def test_the_estimates_fields_are_the_documented_ones():
    stated = [name for row in table(REFERENCE, "field") for name in re.findall(r"`(\w+)`", row[0])]
    public = [field.name for field in fields(dp.Estimate) if not field.name.startswith("_")]
    assert set(stated) == {"format", *public}


def test_the_stated_limits_are_the_real_ones():
    real = {name: f"{value:,}" for name, value in vars(sizes).items() if name.isupper()}
    real["FILE_BYTES"] = f"{sizes.FILE_BYTES / 1024**3:g} GiB"
    del real["SHEET_CELLS"]
    assert 10 * sizes.SHEET_CELLS == sizes.CELLS  # "a tenth of it"
    rows = table(read("docs/files.md"), "what")
    stated = {
        name: limit
        for name, start in LIMIT_ROWS.items()
        for what, limit in rows
        if what.startswith(start)
    }
    assert stated == real
    assert len(rows) == len(real)
