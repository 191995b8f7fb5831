"""distprob report"""

import json
from pathlib import Path
from typing import Annotated

import typer

from distprob.cli.common import check_new_file
from distprob.cli.flags import OUTPUT, flag

EXAMPLE = "runs/fir"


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
    from distprob.runs.atomic import write_file, writing
    from distprob.runs.folder import REPORT
    from distprob.runs.saved import load

    run = load(folder)
    path = out if out and out.suffix.lower() in (".html", ".htm") else (out or folder) / REPORT
    html = page(run)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        unchanged = path.is_file() and path.read_bytes() == html.encode(errors="backslashreplace")
    if not unchanged:
        check_new_file(path, overwrite)
        write_file(path, html)
    print(json.dumps({"format": JSON_FORMAT, "report": str(path)}) if as_json else f"Wrote {path}")
