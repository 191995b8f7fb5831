"""distprob report"""

import json
from pathlib import Path
from typing import Annotated

import typer

from distprob.cli.common import check_new_file
from distprob.cli.flags import OUTPUT, flag
from distprob.errors import InputError

EXAMPLE = "runs/fir"
_PAGE = "report.html"


def command(
    folder: Annotated[
        Path, typer.Argument(help="A folder that --out wrote.", metavar="DIR", show_default=False)
    ],
    out: Annotated[
        Path | None, flag(OUTPUT, f"A folder for {_PAGE}, or an .html file. Default: DIR.", "PATH")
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
    from distprob.result import JSON_FORMAT
    from distprob.runs.folder import write_together
    from distprob.runs.saved import load

    run = load(folder)
    path = out if out and out.suffix.lower() in (".html", ".htm") else (out or folder) / _PAGE
    html = page(run)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        unchanged = path.is_file() and path.read_bytes() == html.encode()
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Check the path.") from None
    check_new_file(path, overwrite or unchanged)
    write_together({path: html})
    print(json.dumps({"format": JSON_FORMAT, "report": str(path)}) if as_json else f"Wrote {path}")
