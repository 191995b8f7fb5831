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
from distprob import sizes
from distprob.cli import app
from tests.documents import ROOT, blocks

PAGES = [path.relative_to(ROOT) for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])]
REFERENCE = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
# A mark above a block names the script that runs it instead.
RUNNERS = {"ci": ".ci/run", "install": "tests/install.sh"}


@pytest.mark.parametrize("page", PAGES, ids=str)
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
            flag = "-ec" if program == "bash" else "-c"
            run = subprocess.run(
                [program, flag, "\n".join(parts)],
                cwd=tmp_path,
                env=env,
                capture_output=True,
                text=True,
            )
            assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("page", PAGES, ids=str)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)", (ROOT / page).read_text(encoding="utf-8")):
        assert (ROOT / page).parent.joinpath(target).exists()


@pytest.mark.parametrize("name", get_command(app).commands)
def test_every_flag_is_in_the_reference(name):
    flags = [flag for option in get_command(app).commands[name].params for flag in option.opts]
    assert not [
        flag for flag in flags if flag.startswith("--") and not re.search(f"`{flag}[ `]", REFERENCE)
    ]


def test_the_public_names_are_the_documented_ones():
    assert set(re.findall(r"`dp\.(\w+)", REFERENCE)) == set(dp.__all__)
    assert set(re.findall(r"`dp\.plot\.(\w+)", (ROOT / "docs/pictures.md").read_text())) == set(
        dp.plot.__all__
    )
    assert all(inspect.getdoc(getattr(dp, name)) for name in dp.__all__)
    assert all(f"`{field.name}`" in REFERENCE for field in fields(dp.Estimate))


def test_the_stated_limits_are_the_real_ones():
    page = (ROOT / "docs/files.md").read_text(encoding="utf-8")
    limits = [
        value for name, value in vars(sizes).items() if name.isupper() and name != "FILE_BYTES"
    ]
    assert all(f"| {limit:,} |" in page for limit in limits)
