"""The command line under a Typer whose private parts have moved or changed.

Each change is made to the installed Typer in such a way that Typer itself still works.
"""

import importlib
import subprocess
import sys

import pytest
from typer import _click, core, rich_utils
from typer.testing import CliRunner

import distprob
from tests.documents import ROOT
from tests.problems import FIR


def the_classes_move(patch):
    patch.delattr(core, "TyperCommand")
    patch.delattr(core, "TyperGroup")


def add_argument(patch, owner, method, caller):
    """Give a method one more argument, which Typer passes when it runs `caller`."""
    old_method = getattr(owner, method)
    old_caller = getattr(owner, caller)

    def new_caller(self, ctx, *rest):
        getattr(self, method)(ctx, added=True)
        return old_caller(self, ctx, *rest)

    patch.setattr(owner, method, lambda self, ctx, added=False: old_method(self, ctx))
    patch.setattr(owner, caller, new_caller)


def get_params_gains_an_argument(patch):
    add_argument(patch, _click.Command, "get_params", caller="parse_args")


def usage_gains_an_argument(patch):
    add_argument(patch, core.TyperCommand, "collect_usage_pieces", caller="format_usage")


def before_each_panel(patch, action):
    """Have Typer do this to every parameter that it lists in the help."""
    print_panel = rich_utils._print_options_panel

    def new_print_panel(*, params, ctx, **rest):
        for parameter in params:
            action(parameter, ctx)
        print_panel(params=params, ctx=ctx, **rest)

    patch.setattr(rich_utils, "_print_options_panel", new_print_panel)


def the_type_gains_an_argument(patch):
    for owner in (core.TyperArgument, core.TyperOption):
        patch.setattr(owner, "display_type_rich", lambda self, ctx, added=False: "TYPE")
    before_each_panel(patch, lambda parameter, ctx: parameter.display_type_rich(ctx, added=True))


def the_type_must_be_text(patch):
    before_each_panel(patch, lambda parameter, ctx: parameter.display_type_rich(ctx).strip())


def the_type_becomes_read_only(patch):
    for owner in (core.TyperArgument, core.TyperOption):
        patch.setattr(owner, "display_type_rich", property(lambda self: lambda ctx: "TYPE"))


def rename(patch, owner, attribute):
    """Hide an instance's attribute from distprob, as if Typer used another name for it."""

    def read(self):
        if sys._getframe(1).f_globals["__name__"].startswith("distprob"):
            raise AttributeError(attribute)
        return self.renamed

    def write(self, value):
        self.renamed = value

    patch.setattr(owner, attribute, property(read, write), raising=False)


def the_metavar_is_renamed(patch):
    rename(patch, core.TyperArgument, "metavar")


def the_unparsed_words_are_renamed(patch):
    rename(patch, _click.Context, "args")


@pytest.fixture
def fresh_app(monkeypatch):
    """Return a function that imports the command line anew. The old one is restored afterwards."""

    def import_app():
        monkeypatch.setattr(distprob, "cli", sys.modules["distprob.cli"])
        for name in list(sys.modules):
            if name.startswith("distprob.cli"):
                monkeypatch.delitem(sys.modules, name)
        return importlib.import_module("distprob.cli").app

    return import_app


@pytest.mark.parametrize(
    "change",
    [
        the_classes_move,
        get_params_gains_an_argument,
        usage_gains_an_argument,
        the_type_gains_an_argument,
        the_type_must_be_text,
        the_type_becomes_read_only,
        the_metavar_is_renamed,
        the_unparsed_words_are_renamed,
    ],
)
def test_every_command_runs_and_shows_its_help(change, fresh_app, monkeypatch, tmp_path):
    change(monkeypatch)
    app = fresh_app()

    def output_of(*words):
        result = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    arguments = {
        "estimate": [*FIR, "--bound", 0.5, "--tolerance", 0.1],
        "curve": [*FIR, "--bound", 0.5, "--tolerance", 0.1, "--points", 2],
        "sweep": [ROOT / "examples/sweep.toml", "--workers", 0],
        "study": ["--trials", 2, "--workers", 0, "--out", tmp_path],
        "report": [tmp_path],
    }
    overview = output_of("--help")
    for command, words in arguments.items():
        assert command in overview
        help_text = output_of(command, "--help")
        assert "Usage:" in help_text
        assert "--overwrite" in help_text
        assert f"Example: distprob {command}" in help_text
        assert output_of(command, *words)


def test_a_failure_keeps_its_message_and_status_when_the_module_moves():
    script = """
import sys, typer
sys.modules["typer.core"] = None
from distprob.cli import main
sys.modules["typer.core"] = typer.core  # Typer itself still finds it.
main()
"""
    command = [sys.executable, "-c", script, "estimate", "a.csv", "--target", "y", "--epsilon", "2"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 2
    assert run.stderr.startswith("Error: epsilon")
