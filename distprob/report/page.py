"""One self-contained HTML page from a saved run. It holds no script and fetches nothing."""

import base64
from collections.abc import Iterable
from dataclasses import dataclass, field
from html import escape

import polars as pl
from matplotlib.figure import Figure

from distprob.errors import InputError
from distprob.report import figures, words
from distprob.report.reproduce import recipe
from distprob.results.display import estimate_table, html_table
from distprob.results.estimate import Estimate
from distprob.results.notice import Notice
from distprob.runs.saved import SavedRun
from distprob.runs.study import Study
from distprob.runs.sweep import sweep_notices
from distprob.solving.analysis import Analysis
from distprob.solving.options import checked_options
from distprob.solving.trace import trace
from distprob.support.threads import working

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; max-width: 62rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.6rem; } h2 { font-size: 1.2rem; margin-top: 2rem; }
.answer { font-size: 1.15rem; background: #eef5fa; padding: .8rem 1rem; border-radius: 6px; }
.warning { background: #fdeceb; border-left: 6px solid #c0392b; padding: .8rem 1rem; }
.scroll { overflow-x: auto; } .small, figcaption { color: #555; font-size: .9rem; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .92rem; }
th, td { padding: .3rem .7rem; text-align: right; border-bottom: 1px solid #ddd; }
th { border-bottom: 2px solid #999; vertical-align: bottom; }
td { white-space: nowrap; } th:first-child, td:first-child { text-align: left; }
figure { margin: 1.5rem 0; } img { max-width: 100%; }
pre { background: #f4f4f4; padding: .8rem 1rem; overflow-x: auto; }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CURVE_CAPTION = "The least risk at each radius, on a linear and a logarithmic axis."


@dataclass
class Content:
    """What a page says, in the order it says it."""

    title: str
    warnings: Iterable[Notice]
    sentences: list[str]  # the first is the answer
    table: pl.DataFrame
    pictures: list[tuple[Figure, str]] = field(default_factory=list)


def page(run: SavedRun) -> str:
    if run.frame.is_empty():
        raise InputError(f"This {run.kind} has no finished rows yet. Run it again to resume it.")
    content = {"estimate": _estimate, "curve": _curve, "sweep": _sweep, "study": _study}[run.kind](
        run
    )
    notices = list(content.warnings)
    if not run.complete:
        notices.insert(
            0,
            Notice(
                "unfinished", f"Only {run.frame.height:,} rows are done. Run it again to resume."
            ),
        )
    versions = ", ".join(f"{name} {version}" for name, version in run.manifest["versions"].items())
    body = [
        f"<h1>{escape(content.title)}</h1>",
        *(
            f'<p class="warning"><b>Warning ({escape(n.code)}).</b> {escape(n.message)}</p>'
            for n in notices
        ),
        f'<p class="answer">{escape(content.sentences[0])}</p>',
        *(f"<p>{escape(sentence)}</p>" for sentence in content.sentences[1:]),
        f'<h2>Table</h2><div class="scroll">{html_table(content.table)}</div>',
        "<h2>Pictures</h2>",
        *(_picture(*picture) for picture in content.pictures),
        f"<h2>How to reproduce it</h2><pre>{escape(recipe(run))}</pre>",
        f'<p class="small">{escape(versions)}.<br>'
        f"SHA-256 of the input: {escape(run.manifest['input_digest'])}</p>",
    ]
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{escape(content.title)}</title><style>{_STYLE}</style></head>\n<body>\n"
        + "\n".join(body)
        + "\n</body></html>\n"
    )


def _picture(figure: Figure, caption: str) -> str:
    data = base64.b64encode(figures.rendered(figure, "svg")).decode()
    image = f'<img alt="{escape(caption)}" src="data:image/svg+xml;base64,{data}">'
    return f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>"


def _estimate(run: SavedRun) -> Content:
    result, problem = run.result, run.problem
    assert isinstance(result, Estimate) and problem is not None
    options = checked_options(
        norm=result.norm, scale=run.settings["scale"], interpolatory=run.settings["interpolatory"],
        samples=50_000, seed=result.seed, workers=0,
    )  # fmt: skip
    with working():
        curve = trace(Analysis(problem), options, 24, None).frame
        first = figures.of_estimate(problem, result)
    marks = result.to_dict() | {"radius_at_epsilon": result.radius}
    return Content(
        f"Estimate from {result.target}",
        result.warnings,
        [result.summary(), *words.about_estimate(result), " ".join(words.about_data(problem))],
        estimate_table(result),
        [
            (first, "The estimates, and the residuals against the noise's law."),
            (
                figures.of_curve(curve, marks, False, True),
                f"{_CURVE_CAPTION} A quick run of method spsa, for this page.",
            ),
        ],
    )


def _curve(run: SavedRun) -> Content:
    result = run.manifest["result"]
    assert run.problem is not None
    return Content(
        f"Radius against risk for {result['target']}",
        [Notice(**notice) for notice in result["warnings"]],
        [*words.about_curve(result)[::-1], " ".join(words.about_data(run.problem))],
        words.curve_table(run.frame, result),
        [(figures.of_curve(run.frame, result, False, True), _CURVE_CAPTION)],
    )


def _sweep(run: SavedRun) -> Content:
    picture = figures.of_sweep(run.frame), "The radius against the sweep's axes."
    return Content(
        "Sweep",
        sweep_notices(run.frame),
        words.about_sweep(run.frame),
        words.sweep_table(run.frame),
        [picture],
    )


def _study(run: SavedRun) -> Content:
    result = run.result
    assert isinstance(result, Study)
    picture = figures.of_study(result), "Errors of the four estimators, and their estimates of z1."
    return Content(
        "Comparison of estimators",
        (),
        [result.summary(), words.about_study(result)],
        words.study_table(result),
        [picture],
    )
