"""A frame as CSV that is safe to open in a spreadsheet."""

import polars as pl

# A spreadsheet runs a cell that starts so, even after blanks. An apostrophe keeps it text.
_FORMULA = r"^(\s*[=+\-@＝＋－＠]|[\t\r\n])"  # noqa: RUF001
_BYTE_ORDER_MARK = "\ufeff"  # without it, Excel does not take the file for UTF-8


def csv_text(frame: pl.DataFrame) -> str:
    """A list's items are joined by semicolons. Text is quoted, and numbers are not."""
    frame = frame.with_columns(pl.col(pl.List(pl.String)).list.join("; "))
    frame = frame.with_columns(_as_text(pl.col(pl.String)))
    frame.columns = pl.select(_as_text(pl.lit(pl.Series(frame.columns)))).to_series().to_list()
    return _BYTE_ORDER_MARK + frame.write_csv(quote_style="non_numeric")


def _as_text(cells: pl.Expr) -> pl.Expr:
    return cells.str.replace(_FORMULA, "'${1}")
