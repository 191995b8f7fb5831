"""What a command imports, and how long it takes to start."""

import compileall
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import in_new_process, medians, report, timed

_RUN = """
import contextlib, io, json, sys
from distprob.cli import app
with contextlib.redirect_stdout(io.StringIO()):
    app(%r.split(), standalone_mode=False)
print(json.dumps(list(sys.modules)))
"""
_ESTIMATE = "estimate examples/fir.csv --target y --inputs u --nb 2 --nk 0 --bound 0.5"
_FIT = "fit examples/decay.csv volts=a*exp(-t/tau)+c"
_FURTHER = "scipy.special, scipy.linalg, highspy, rich.console, rich.table, pydantic.type_adapter"
_HEAVY = {"ray", "cvxpy", "matplotlib", "scipy.stats", "scipy.optimize"}


def run() -> None:
    for command, banned in (
        ("--help", _HEAVY | {"numpy", "scipy", "polars", "numba"}),
        (_ESTIMATE, _HEAVY),
    ):
        loaded = banned & set(json.loads(in_new_process(_RUN % command)))
        report(f"{command.split()[0]}: unwanted libraries", len(loaded), most=0)
    compileall.compile_dir("distprob", quiet=1)  # as pip does on installing
    program = str(Path(sys.executable).with_name("distprob"))
    imports, all_imports, seconds, of_fit = medians(
        lambda: in_new_process("import numba, polars, typer"),
        lambda: in_new_process(f"import numba, polars, typer, {_FURTHER}"),
        lambda: subprocess.check_output([program, *_ESTIMATE.split()]),
        lambda: subprocess.check_output([program, *_FIT.split()]),
        repeats=11,
    )
    for name, taken in (("estimate", seconds), ("fit", of_fit)):
        label = f"{name}, {taken:.2f} s, over importing numba, polars and typer"
        report(label, taken / imports, most=2)
        report("over importing all the libraries that it uses", taken / all_imports)
    with tempfile.TemporaryDirectory() as cache:
        first, _ = timed(lambda: in_new_process(_RUN % _ESTIMATE, NUMBA_CACHE_DIR=cache))
    report("seconds of compilation on the first run", first - seconds)
