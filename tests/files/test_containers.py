"""Workbooks, MAT 7.3 and archives, written and read back."""

import datetime as dt
import gzip
import io
import re
import sys
import tracemalloc
import zipfile
from types import SimpleNamespace

import h5py
import numpy as np
import openpyxl
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from odf import opendocument, table, text

import distprob as dp
from distprob.files.reader import Contents, load_table
from distprob.files.table import ReadOptions
from distprob.support import sizes

ROWS = st.lists(st.tuples(*[st.floats(-1e9, 1e9, width=32)] * 2), min_size=3, max_size=6)


def load(raw, **options):
    return load_table(Contents("book", raw), ReadOptions(**options))


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def xlsx(rows, iso_dates=False):
    book = openpyxl.Workbook(iso_dates=iso_dates)
    for row in rows:
        book.active.append(row)
    return saved(book)


def strict(rows):
    archive = zipfile.ZipFile(io.BytesIO(xlsx(rows, iso_dates=True)))
    usual = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
    own = rb"http://purl.oclc.org/ooxml/\1/"
    return zipped({name: re.sub(usual, own, archive.read(name)) for name in archive.namelist()})


def xls(rows):
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            if value == "#DIV/0!":
                sheet.row(i).set_cell_error(j, value)
            else:
                style = "yyyy-mm-dd hh:mm" if isinstance(value, dt.date) else "General"
                sheet.write(i, j, value, xlwt.easyxf(num_format_str=style))
    return saved(book)


def ods(rows):
    def cell(value):
        if isinstance(value, bool):
            return table.TableCell(valuetype="boolean", booleanvalue=str(value).lower())
        if isinstance(value, dt.date):
            return table.TableCell(valuetype="date", datevalue=value.isoformat())
        if isinstance(value, int | float):
            return table.TableCell(valuetype="float", value=value)
        (words := table.TableCell()).addElement(text.P(text=value or ""))
        return words

    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="data")
    for values in rows:
        sheet.addElement(row := table.TableRow())
        for each in (*map(cell, values), table.TableCell(numbercolumnsrepeated=16_000)):
            row.addElement(each)
    sheet.addElement(table.TableRow(numberrowsrepeated=1_000_000))
    book.spreadsheet.addElement(sheet)
    return saved(book)


def mat73(rows):
    with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as root:
        group = root.create_group("log")
        group.attrs["MATLAB_class"] = np.bytes_("struct")
        for name, *values in zip(*rows, strict=True):
            group.create_dataset(name, data=[values]).attrs["MATLAB_class"] = np.bytes_("double")
        root.create_dataset("who", data=[[65], [66]]).attrs["MATLAB_class"] = np.bytes_("char")
    return b"MATLAB 7.3" + file.getvalue()[10:]


def zipped_csv(rows):
    content = "".join(f"{x},{y}\n" for x, y in rows)
    return zipped({"run/": "", "run/a.csv": content, "__MACOSX/._a.csv": "?", "README.txt": "Hi"})


def zipped_xlsx(rows):
    return zipped({"a.xlsx": xlsx(rows)})


@pytest.mark.parametrize("write", [xlsx, strict, xls, ods, mat73, zipped_csv, zipped_xlsx])
@settings(max_examples=15)
@given(rows=ROWS)
def test_a_table_comes_back(write, rows):
    found = load(write([("x", "y"), *rows])).columns
    assert [column.name for column in found] == ["x", "y"]
    np.testing.assert_allclose(np.transpose([column.values for column in found]), rows, 1e-15)


@pytest.mark.parametrize("write", [strict, xls, ods, mat73, zipped_csv])
def test_half_a_file_is_a_plain_error(write):
    raw = write([("x", "y"), (1, 2), (3, 4)])
    with pytest.raises(dp.InputError, match="damaged"):
        load(raw[: len(raw) // 2])


@pytest.mark.parametrize("write", [xlsx, strict, xls, ods])
def test_dates_truth_and_errors_on_a_sheet(write):
    noon = dt.datetime(2024, 3, 1, 12)
    rows = [("when", "on", "y"), (noon, True, 1), (noon, False, "#DIV/0!"), (noon, True, 3)]
    when, on, y = load(write(rows)).columns
    assert when.bad[0] == "2024-03-01T12:00:00" and not when.numeric
    assert on.logical and on.values.tolist() == [1, 0, 1] and y.bad == {1: "#DIV/0!"}


@pytest.mark.parametrize("left", [False, True])
@pytest.mark.parametrize(("top", "length"), [(0, 4), (2, 2), (0, 30), (7, 5)])
def test_a_side_table_is_left_out(left, top, length):
    main = [[None] * 2] * 2 + [["x", "y"]] + [[i, 2 * i] for i in range(8)] + [[None] * 2] * 30
    side = [[None] * 2] * top + [["key", "value"]] + [[i, i] for i in range(length)]
    side += [[None] * 2] * (len(main) - len(side))
    blocks = zip(*((side, main) if left else (main, side)), strict=True)
    found = load(xlsx([*a, None, *b] for a, b in blocks), wanted=("y",))
    assert [c.name for c in found.columns] == ["x", "y"] and len(found.lines) == 8
    assert "another table" in found.notes[0]


def test_formulas_without_saved_values_are_named():
    rows = [("x", "y", "z"), (1, 2, "=A2*2"), (3, 5, "=A3*2"), ("=SUM(A2:A3)",)]
    source = Contents("book", xlsx(rows))
    with pytest.raises(dp.InputError, match=r"line 2, column z.*no saved values.*recalculate"):
        dp.build_problem(source, target="z", bound=1)
    assert dp.build_problem(source, target="y", bound=1).parameters == ("x",)


def test_a_zip_of_two_tables_names_them():
    with pytest.raises(dp.InputError, match=r"a\.csv, b\.csv"):
        load(zipped({"a.csv": "1,2", "b.csv": "3,4"}))


@pytest.mark.parametrize("kind", ["gzip", "zip", "stdin"])
def test_a_stream_past_the_limit_is_never_held(monkeypatch, kind):
    limit = 2**23
    raw = b"1,2\n" * (limit // 2)
    monkeypatch.setattr(sizes, "FILE_BYTES", limit)
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(isatty=bool, buffer=io.BytesIO(raw)))
    packed = gzip.compress(raw) if kind == "gzip" else zipped({"a.csv": raw})
    read = dp.read_table
    tracemalloc.start()
    try:
        with pytest.raises(dp.InputError, match="past the limit"):
            read("-" if kind == "stdin" else Contents("a", packed))
        assert tracemalloc.get_traced_memory()[1] < limit / 4
    finally:
        tracemalloc.stop()


def test_a_stream_within_the_limit_is_read_whole(monkeypatch):
    monkeypatch.setattr(sizes, "FILE_BYTES", 4096)
    raw = b"x,y\n" + b"1,2\n" * 1000
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(isatty=bool, buffer=io.BytesIO(raw)))
    assert len(dp.read_table("-")) == len(load(gzip.compress(raw)).lines) == 1000
