"""The command `distprob report`, which turns a saved run into an HTML page."""

import json
from pathlib import Path
from typing import Annotated

import typer

from distprob.cli.flags import OUTPUT, flag

EXAMPLE = "runs/fir"  # the arguments of the example in the help


def command(
    folder: Annotated[
        Path, typer.Argument(help="A folder that --out wrote.", metavar="DIR", show_default=False)
    ],
    out: Annotated[
        Path | None,
        flag(OUTPUT, "A folder for report.html, or an .html file. Default: DIR.", "PATH"),
    ] = None,
    as_json: Annotated[
        bool, flag(OUTPUT, "Print the page's path as JSON.", None, "--json")
    ] = False,
    overwrite: Annotated[
        bool, flag(OUTPUT, "Replace an existing page.", None, "--overwrite")
    ] = False,
) -> None:
    """One self-contained HTML page from a saved run."""
    from distprob.report.page import page
    from distprob.results.plain import JSON_FORMAT
    from distprob.runs.saved import load

    run = load(folder)
    path = _page_path(folder, out)
    _write_page(path, page(run), overwrite)
    if as_json:
        print(json.dumps({"format": JSON_FORMAT, "report": str(path)}))
    else:
        print(f"Wrote {path}")


def _page_path(folder: Path, out: Path | None) -> Path:
    """Return where the page goes. `out` may name the file itself, or a folder for it."""
    from distprob.runs.folder import REPORT

    if out is None:
        return folder / REPORT
    if out.suffix.lower() in (".html", ".htm"):
        return out
    return out / REPORT


def _write_page(path: Path, html: str, overwrite: bool) -> None:
    """Write the page. An identical one is left alone, and so needs no --overwrite."""
    from distprob.runs.atomic import check_new_file, write_file, writing

    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_file() and path.read_bytes() == html.encode(errors="backslashreplace"):
            return
    check_new_file(path, overwrite)
    write_file(path, html)
