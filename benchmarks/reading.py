"""A CSV of a million rows and 11 columns against polars.read_csv."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import medians, report
from distprob.files.reader import load_table
from distprob.files.table import ReadOptions

ROWS, COLUMNS = 1_000_000, 11


def run() -> None:
    values = np.random.default_rng(0).standard_normal((ROWS, COLUMNS))
    numbers = pl.DataFrame(values, schema=[f"x{i}" for i in range(COLUMNS)])
    stamps = np.datetime64("2024-03-01", "ms") + 250 * np.arange(ROWS)
    cases = {
        "numbers in full": (numbers, None),
        "six decimals": (numbers, 6),
        "six decimals and a time stamp": (numbers.with_columns(x0=pl.Series(stamps)), 6),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long.csv"
        for name, (frame, decimals) in cases.items():
            frame.write_csv(path, float_precision=decimals)
            theirs, ours = medians(
                lambda: pl.read_csv(path), lambda: load_table(path, ReadOptions(wanted=("x1",)))
            )
            print(f"  {name}: Polars {theirs:.3f} s, distprob {ours:.3f} s")
            report("ratio", ours / theirs, most=1.5)
