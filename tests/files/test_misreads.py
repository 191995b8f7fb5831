"""Files that have an easy wrong reading. Each is read rightly, or the reader says what it did."""

import io
from datetime import date, timedelta

import h5py
import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import distprob as dp

X = np.round(np.linspace(-2.85, 3.1, 12), 2)
Y = np.round(1 + 2 * X + 0.1 * np.cos(7 * X), 3)


def build(data, **options):
    return dp.build_problem(data, **{"target": "y", "sigma": 1, **options})


def said(problem):
    return " ".join(note.message for note in problem.source.notes)


def days(cells, **options):
    table = {"when": cells, "y": np.arange(len(cells), dtype=float)}
    return (build(table, regressors="when", **options).A[:, 0] / 86_400).tolist()


def text(line, x=X, y=Y):
    return "".join(line.format(x=a, y=b) + "\n" for a, b in zip(x, y, strict=True))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["Oct-24", "Nov-24", "Dec-24", "Jan-25"], [0, 31, 61, 92]),
        (["Dec 24", "Jan 25", "Feb 25", "Mar 25"], [0, 31, 62, 90]),
        (["Nov '99", "Dec '99", "Jan '00"], [0, 30, 61]),
        (["Jan-25", "Dec-24", "Nov-24"], [0, -31, -61]),
        (["Dec 30", "Dec 31", "Jan 1", "Jan 2"], [0, 1, 2, 3]),
        (["31-Dec", "1-Jan", "2-Jan"], [0, 1, 2]),
        (["Feb 28", "Mar 1", "Mar 2"], [0, 1, 2]),
        (["Feb 28", "Feb 29", "Mar 1"], [0, 1, 2]),
        (["Jan 5", "Feb 7", "Mar 9"], [0, 33, 63]),
        (["Nov 15", "Dec 15", "Jan 15"], [0, 30, 61]),
        (["Mar-30", "Mar-31", "Apr-01"], [0, 1, 2]),
        (["Dec 31 18:00:00", "Jan  1 06:00:00", "Jan  1 18:00:00"], [0, 0.5, 1]),
        (["01-Mar-24", "02-Mar-24", "01-Apr-24"], [0, 1, 31]),
        (["01-Jan-24", "01-Feb-24", "01-Mar-24"], [0, 31, 60]),
        (["1-May", "15-Jun", "1-May", "15-Jun"], [0, 45, 0, 45]),
        (["15-Mar-68", "15-Mar-69", "15-Mar-71"], [0, 365, 1095]),
        (["15.03.68", "15.03.69", "15.03.01"], [0, 365, 12_053]),
        (["59:58.5", "59:59.5", "00:00.5"], [0, 1 / 86_400, 2 / 86_400]),
        (["06:00", "09:00", "23:15", "00:00"], [0, 0.125, 0.71875, 0.75]),
        (["06:00", "21:00", "06:00", "21:00"], [0, 0.625, 1, 1.625]),
        (["09:00", "15:00", "09:00", "15:00"], [0, 0.25, 1, 1.25]),
        (["03:00", "00:00", "21:00", "06:00"], [0, -0.125, -0.25, -0.875]),
        (["00:00:00", "03:00:00", "00:00:00", "03:00:00"], [0, 0.125, 0, 0.125]),
    ],
)
def test_one_format_serves_a_whole_column(cells, expected):
    assert days(cells) == pytest.approx(expected)


def test_a_short_year_may_come_first():
    cells = ["24-Mar-01", "24-Mar-02", "24-Mar-05"]
    assert days(cells, date_order="ymd") == [0, 1, 4]
    assert days(cells, date_order="dmy") == [0, 365, 1461]
    with pytest.raises(dp.InputError, match="--date-order dmy or --date-order ymd"):
        days(cells)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.dates(date(2021, 1, 1), date(2022, 6, 1)),
    st.lists(st.integers(1, 25), min_size=8, max_size=20),
    st.sampled_from(["%b %d", "%d %B", "%d-%b", "%a %d %b %Y", "%B %d, %Y", "%Y-%b-%d"]),
)
def test_days_in_words_are_read_back(first, steps, form):
    offsets = np.cumsum([0, *steps]).tolist()
    assert days([(first + timedelta(offset)).strftime(form) for offset in offsets]) == offsets


@pytest.mark.parametrize("header", ["", "x, y\n", "x,y\n"])
def test_a_comma_may_be_both_mark_and_delimiter(write, header):
    path = write(header + text("{x}; {y}").replace(".", ",").replace(";", ","))
    with pytest.warns(dp.DistprobWarning, match="decimal marks"):
        assert dp.read_table(path).to_numpy() == pytest.approx(np.column_stack([X, Y]))


def test_a_header_overrules_that(write):
    assert dp.read_table(write("a,b, c,d\n1,2, 3,4\n5,6, 7,8\n9,1, 2,3\n")).shape == (3, 4)


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
def test_a_sign_may_stand_apart(write, delimiter):
    rows = text(f"{{x:=+8.3f}}{delimiter}{{y:=+8.3f}}")
    table = dp.read_table(write(f"x{delimiter}y\n{rows}"))
    assert table.to_numpy() == pytest.approx(np.column_stack([X, Y]))


def test_a_long_file_may_start_as_zlib_does(write):
    assert len(build(write("x^2,y\n" + 300 * text("{x},{y}"))).y) == 300 * len(X)


def test_the_first_of_two_like_names_is_chosen_by_position(write):
    path = write("nm,Abs,nm,Abs\n" + text("{x},{y},{x},7"))
    assert build(path, target=2, regressors=[1]).y == pytest.approx(Y)
    with pytest.raises(dp.InputError, match="positions 2, 4"):
        build(path, target="Abs", regressors=[1])


def test_a_cut_line_may_have_empty_rows_below(write):
    problem = build(write("x;u;y\n" + text("{x};1;{y}") + "3.5;1\n;;\n;;\n"))
    assert len(problem.y) == len(X)
    assert "cut short" in said(problem)


def test_an_equation_in_the_notes_is_no_header(write):
    notes = "Model:  2 Parameters\n y = B0 + B1*x + e\n B0   1.5   0.2\nData:   y   x\n"
    assert build(write(notes + text("{y} {x}"))).y == pytest.approx(Y)


TWO_TABLES = {
    "comments": "# sample\nx,y\n" + text("{x},{y}") + "# dark\n" + text("{x},{y}", y=-Y),
    "empty lines": "x y\n" + text("{x} {y}") + "\n\n" + text("{x} {y}", y=-Y),
    "headers": "x,y\n" + text("{x},{y}") + "\nx,y\n" + text("{x},{y}", X + 9, -Y),
    "units": "x,y\ns,V\n" + text("{x},{y}") + "\n" + text("{x},{y}", y=-Y),
    "a short run": "1. warm up\n2. zero it\n3. measure\nx,y\n"
    + text("{x},{y}", X[:-2], Y[:-2])
    + "\n"
    + text("{x},{y}", X[-2:], Y[-2:])
    + "\nx,y\n"
    + text("{x},{y}", y=-Y),
    "widths": "x,y\n" + text("{x},{y}") + "\nx,y,z\n" + text("{x},{y},0", X + 9, -Y),
}


@pytest.mark.parametrize("name", TWO_TABLES)
def test_several_tables_are_told_of_and_chosen(write, name):
    path = write(TWO_TABLES[name])
    try:
        message = said(build(path))
    except dp.InputError as error:
        message = str(error)
    assert "2 tables" in message and "--sheet" in message
    for sheet, expected in ((1, Y), (2, -Y)):
        problem = build(path, sheet=sheet, regressors="x")
        assert problem.y == pytest.approx(expected)
        assert not said(problem)
    with pytest.raises(dp.InputError, match="no table 3"):
        build(path, sheet=3)


@pytest.mark.parametrize("between", ["# gain changed\n", "\n", "NaN,1.5\n"])
def test_a_log_that_goes_on_is_one_table(write, between):
    path = write("x,y\n" + text("{x},{y}") + between + text("{x},{y}", X + 9))
    assert "tables" not in said(build(path))


def test_a_loggers_codes_and_counter_are_no_data(write):
    header = '"TOA5","site"\n"TIMESTAMP","RECORD","x","y"\n"TS","RN","V","C"\n"","","Smp","Avg"\n'
    readings = [*Y[:-2], -7999, -2147483648]
    rows = [f'"2025-05-01 10:{k:02}:00",{k + 7},{X[k]},{y}\n' for k, y in enumerate(readings)]
    problem = build(write(header + "".join(rows)))
    assert problem.parameters == ("x",)
    assert problem.y == pytest.approx(Y[:-2])


def labview(periods):
    header = (
        "LabVIEW Measurement\t\nSeparator\tTab\nX_Columns\tMulti\n***End_of_Header***\t\n\n"
        f"Channels\t2\t\t\nDelta_X\t{periods[0]}\t\t{periods[1]}\t\n***End_of_Header***\t\n"
        "X_Value\tu\tX_Value\ty\tComment\n"
    )
    rows = [f"{k * periods[0]}\t{X[k]}\t{k * periods[1]}\t{Y[k]}\n" for k in range(len(X))]
    return header + "".join(rows)


def test_labview_channels_are_paired_only_at_one_rate(write):
    assert build(write(labview([0.5, 0.5]))).parameters == ("X_Value", "u")
    path = write(labview([0.5, 2.0]))
    with pytest.raises(dp.InputError, match=r"u is sampled every 0\.5 s, and the target every 2 s"):
        build(path, regressors="u")
    assert build(path, na=1).period == 2
    with pytest.raises(dp.InputError, match=r"y is sampled every 2 s.*\(u every 0\.5 s\)"):
        build(path)


def test_what_a_cell_holds_stays_inside_its_struct(write):
    def matrix(name, values):
        numbers = "".join(f" {value}\n" for value in values)
        return f"# name: {name}\n# type: matrix\n# rows: {len(values)}\n# columns: 1\n{numbers}\n"

    cell = "# name: notes\n# type: cell\n# rows: 1\n# columns: 1\n" + matrix("<cell-element>", X)
    struct = "# name: old\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 2\n"
    path = write(matrix("x", X) + matrix("y", Y) + struct + cell + matrix("y", -Y))
    table = dp.read_table(path)
    assert table.columns == ["x", "y", "old.y"]
    assert table["y"].to_numpy() == pytest.approx(Y)


def test_an_array_of_structs_is_a_table(tmp_path):
    savemat(tmp_path / "old.mat", {"s": np.rec.fromarrays([X, Y], [("x", "O"), ("y", "O")])})
    with h5py.File(tmp_path / "new.mat", "w", userblock_size=512) as file:  # and no text there
        struct = file.create_group("s")
        struct.attrs["MATLAB_class"] = np.bytes_("struct")
        for name, values in (("x", X), ("y", Y)):
            cells = [
                file.create_dataset(f"#refs#/{name}{k}", data=[[value]])
                for k, value in enumerate(values)
            ]
            struct.create_dataset(name, data=[[cell.ref] for cell in cells], dtype=h5py.ref_dtype)
    for name in ("old.mat", "new.mat"):
        assert dp.read_table(tmp_path / name).to_numpy() == pytest.approx(np.column_stack([X, Y]))


def test_what_is_too_large_is_refused_unread(tmp_path, monkeypatch):
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file.create_dataset("huge", (20_000, 20_000), "f8", chunks=(10, 10))[0, 0] = 1
    (tmp_path / "huge.mat").write_bytes(buffer.getvalue())
    (tmp_path / "wide.csv").write_text(3 * (1_000_000 * "1," + "1\n"))
    monkeypatch.delattr(h5py.Dataset, "__getitem__")
    monkeypatch.delattr("distprob.files.formats.delimited.lines_of")
    for name in ("huge.mat", "wide.csv"):
        with pytest.raises(dp.InputError, match=r"Columns in|too little memory"):
            dp.read_table(tmp_path / name)


@pytest.mark.parametrize(
    ("preamble", "period"),
    [
        ("Sample rate,2500\nu,y\n", 4e-4),
        ("# Sampling frequency (kHz): 2.5\nu,y\n", 4e-4),
        ("Sample Interval: 20 ms\nu,y\n", 0.02),
        ("Sample Rate,1.25 GSa/s\nu,y\n", 8e-10),
        ("u,y,Start,Increment\nVolt,Volt,-3e-2,1e-4\n", 1e-4),
        ("Temperature increment: 5\ndT = 5\nRange FS 10\nu,y\n", None),
        ("Increment,2 nm\nu,y\n", None),
        ("Sample rate,10\nSample interval,3\nu,y\n", None),
    ],
)
def test_the_period_in_a_header_is_used(write, preamble, period):
    problem = build(write(preamble + text("{x},{y}")), inputs="u")
    assert problem.period == pytest.approx(period)


@pytest.mark.parametrize(
    ("column", "doubt"),
    [
        ({"y_err": np.abs(X)}, "named like the error"),
        ({"dy": np.abs(X)}, "named like the error"),
        ({"Sigma (V)": np.abs(X)}, "named like the error"),
        ({"No.": np.arange(1, 13)}, "only counts the rows"),
        ({"lot": list("AAAABBBBCCCC")}, "looks like groups"),
        ({"day": X**2, "note": list("ABCDEFGHIJKL"), "t": np.arange(12)}, ""),
    ],
)
def test_doubtful_default_regressors_are_warned_of(column, doubt):
    table = {"x": X**3, "y": Y, **column}
    message = said(build(table))
    assert doubt in message and bool(message) == bool(doubt)
    assert not said(build(table, regressors="x"))


def test_powers_of_unix_times_are_fitted_and_predicted():
    k = np.arange(30.0)
    y = 2 + 0.03 * k + 0.001 * k**2 + 0.01 * np.cos(7 * k)
    options = {"intercept": True, "degree": 2, "where": "stamp > 1790000001"}
    problem = build({"stamp": 1.79e9 + k, "y": y}, predict={"stamp": [1.79e9 + 31]}, **options)
    expected = np.polyval(np.polyfit(k[2:], y[2:], 2), 31)
    assert dp.estimate(problem).center == pytest.approx([expected])
    assert "counted from 1790000002" in said(problem)


@pytest.mark.parametrize("rows", [40, 3000])
def test_nanoseconds_keep_their_digits(write, rows):
    offsets = 10**7 * np.arange(rows) + np.random.default_rng(0).integers(0, 50, rows)
    frame = pl.DataFrame({"k": np.arange(rows), "y": 1_790_000_000 * 10**9 + offsets})
    for data in (frame, write(frame.write_csv())):
        assert build(data, intercept=True).y.tolist() == offsets.tolist()
    inverse = build(frame, intercept=True, sigma=15, invert=frame[5:6].select("y"))
    assert dp.estimate(inverse, tolerance=0.05, seed=0).center == pytest.approx([5])
