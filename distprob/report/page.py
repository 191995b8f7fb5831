"""One self-contained HTML page from a saved run. It holds no script and fetches nothing."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from distprob.errors import InputError, plural
from distprob.models.curves.curve import Curve
from distprob.models.dynamics.output_error import OutputError
from distprob.problem import Problem
from distprob.report import doubts, figures, group_words, words
from distprob.report.reproduce import recipe
from distprob.results.estimate import Estimate
from distprob.results.estimate_table import estimate_table
from distprob.results.formatting import html_table, html_text
from distprob.results.notice import Notice
from distprob.runs.groups.answers import group_notices
from distprob.runs.saved import SavedRun
from distprob.runs.study import Study
from distprob.runs.sweep import sweep_notices
from distprob.solving.analysis import Analysis
from distprob.solving.options import checked_options
from distprob.solving.violation_curve import trace
from distprob.support.threads import working

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; max-width: 62rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.6rem; } h2 { font-size: 1.2rem; margin-top: 2rem; }
.answer { font-size: 1.15rem; background: #eef5fa; padding: .8rem 1rem; border-radius: 6px; }
.grave, .caution, .note { border-left: 6px solid #bbb; padding: .6rem 1rem; }
.grave { background: #fdeceb; border-color: #c0392b; }
.caution { background: #fff6e0; border-color: #e69f00; } .note { color: #444; }
.scroll { overflow-x: auto; } .small, figcaption { color: #555; font-size: .9rem; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .92rem; }
th, td { padding: .3rem .7rem; text-align: right; border-bottom: 1px solid #ddd; }
th { border-bottom: 2px solid #999; vertical-align: bottom; }
td { white-space: nowrap; } th:first-child, td:first-child { text-align: left; }
figure { margin: 1.5rem 0; break-inside: avoid; } img { max-width: 100%; }
pre { background: #f4f4f4; padding: .8rem 1rem; white-space: pre-wrap; }
@media (max-width: 40rem) { table, pre { font-size: .78rem; } th, td { padding: .3rem .4rem; } }
"""
# The Content Security Policy lets the browser use only the page's own pictures and styles.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_PHONE = "(max-width: 40rem)"  # the screens that get each figure's panels in one column
_LONG_TABLE = 24  # rows: a longer table would bury the warnings, so it comes after them
_CURVE_CAPTION = "The least risk at each radius, on a linear and a logarithmic axis."
_LINEAR_AND_LOG = (False, True)  # whether each of a curve's two panels has a logarithmic axis
_QUICK_CURVE_POINTS = 24  # radii of the curve that is computed for an estimate's page
_QUICK_CURVE_SAMPLES = 50_000  # draws behind that curve


@dataclass(frozen=True)
class _CaptionedFigure:
    figure: Figure
    caption: str


@dataclass(frozen=True, kw_only=True)
class _Content:
    """What a page says, in the order in which it says it."""

    title: str
    headline: str
    subheadings: Sequence[str] = ()
    picture: _CaptionedFigure
    table: pl.DataFrame
    overview: pl.DataFrame | None = None  # stands in for the table, if that is long
    remarks: Sequence[str] = ()
    warnings: Sequence[Notice] = ()
    alarm: str = "This answer may be wrong."  # said at the top if a warning is grave
    details: Sequence[str] = ()
    further_picture: _CaptionedFigure | None = None


def page(run: SavedRun) -> str:
    """Return the HTML page of a saved run."""
    if run.frame.is_empty():
        raise InputError(f"This {run.kind} has no finished rows yet. Run it again to resume it.")
    content_by_kind = {
        "estimate": _estimate_content,
        "curve": _curve_content,
        "sweep": _sweep_content,
        "study": _study_content,
        "groups": _groups_content,
    }
    content = content_by_kind[run.kind](run)
    body = "\n".join(_body_elements(run, content))
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{html_text(content.title)}</title><style>{_STYLE}</style></head>\n"
        f"<body>\n{body}\n</body></html>\n"
    )


def _body_elements(run: SavedRun, content: _Content) -> list[str]:
    """Return the HTML elements of the page's body, from top to bottom."""
    warnings = doubts.ranked(content.warnings)
    elements = [
        f"<h1>{html_text(content.title)}</h1>",
        f'<p class="answer">{html_text(content.headline)}</p>',
        *_paragraphs(content.subheadings),
    ]
    if not run.complete:
        done = f"{run.frame.height:,} {plural(run.frame.height, 'row')}"
        message = f"It stopped after {done}. Run it again to resume."
        elements.append(_warning_html(Notice("unfinished", message)))
    if warnings and doubts.gravity(warnings[0]) == "grave":
        link = '<a href="#doubts">what to doubt</a>'
        elements.append(f'<p class="grave">{content.alarm} Read {link} first.</p>')

    elements.append(_picture_html(content.picture))
    elements.append("<h2>Results</h2>")
    is_long = content.table.height > _LONG_TABLE
    if is_long:
        if content.overview is not None:
            elements.append(_table_html(content.overview))
        elements.append('<p><a href="#table">The detailed table</a> is further down.</p>')
    else:
        elements.append(_table_html(content.table))
    elements += _paragraphs(content.remarks)
    elements.append('<h2 id="doubts">What to doubt</h2>')
    elements += map(_warning_html, warnings) if warnings else ["<p>There are no warnings.</p>"]
    if is_long:
        elements += ['<h2 id="table">The detailed table</h2>', _table_html(content.table)]
    if content.details:
        elements += ["<h2>The method</h2>", *_paragraphs(content.details)]
    if content.further_picture is not None:
        elements.append(_picture_html(content.further_picture))
    elements.append(f"<h2>How to reproduce it</h2><pre>{html_text(recipe(run))}</pre>")
    elements.append(_footer_html(run))
    return elements


def _paragraphs(sentences: Sequence[str]) -> list[str]:
    return [f"<p>{html_text(sentence)}</p>" for sentence in sentences]


def _table_html(table: pl.DataFrame) -> str:
    return f'<div class="scroll">{html_table(table)}</div>'


def _warning_html(notice: Notice) -> str:
    gravity = doubts.gravity(notice)
    heading = f"<b>{'Note' if gravity == 'note' else 'Warning'} ({html_text(notice.code)}).</b>"
    return f'<p class="{gravity}">{heading} {html_text(notice.message)}</p>'


def _picture_html(picture: _CaptionedFigure) -> str:
    """Return a figure element that holds the picture twice: as it is, and stacked for a phone."""
    caption = html_text(picture.caption)
    image = f'<img alt="{caption}" src="{_data_url(picture.figure)}">'
    figures.stack(picture.figure)
    narrow = f'<source media="{_PHONE}" srcset="{_data_url(picture.figure)}">'
    return f"<figure><picture>{narrow}{image}</picture><figcaption>{caption}</figcaption></figure>"


def _data_url(figure: Figure) -> str:
    encoded = base64.b64encode(figures.rendered(figure, "svg")).decode()
    return f"data:image/svg+xml;base64,{encoded}"


def _footer_html(run: SavedRun) -> str:
    """Return the versions of the software that made the run, and the digest of its input."""
    versions = ", ".join(f"{name} {version}" for name, version in run.manifest["versions"].items())
    digest = run.manifest["input_digest"]
    return (
        f'<p class="small">{html_text(versions)}.<br>SHA-256 of the input: {html_text(digest)}</p>'
    )


def _estimate_content(run: SavedRun) -> _Content:
    result = run.result
    problem = run.problem
    assert isinstance(result, Estimate) and problem is not None
    with working():
        figure = figures.of_estimate(problem, result)
        # A radius in standard deviations means little to a reader, and so does its curve.
        trade_off = _trade_off(run, problem, result) if np.all(result.scale == 1) else None
    return _Content(
        title=f"A fit of {result.target}",
        headline=_model_headline(problem),
        subheadings=[f"{words.about_rows(problem)} Noise: {problem.noise.describe()}."],
        picture=_CaptionedFigure(figure, figures.estimate_caption(problem)),
        table=estimate_table(result),
        remarks=[result.summary(), *words.about_estimate(result)],
        warnings=result.warnings,
        details=words.about_method(result),
        further_picture=trade_off,
    )


def _model_headline(problem: Problem) -> str:
    text = words.model_text(problem)
    names_its_kind = isinstance(problem.equations.model, Curve | OutputError)
    return text if names_its_kind else f"A linear model of {text}"


def _trade_off(run: SavedRun, problem: Problem, result: Estimate) -> _CaptionedFigure:
    """Return a rough curve of the risk against the radius, which is computed here."""
    options = checked_options(
        norm=result.norm,
        scale=run.settings["scale"],
        interpolatory=run.settings["interpolatory"],
        samples=_QUICK_CURVE_SAMPLES,
        seed=result.seed,
        workers=0,
    )
    curve = trace(Analysis(problem), options, _QUICK_CURVE_POINTS, None).frame
    # With this key, an estimate's JSON has all that the figure reads from a curve's.
    curve_result = result.to_dict() | {"radius_at_epsilon": result.radius}
    figure = figures.of_curve(curve, curve_result, *_LINEAR_AND_LOG)
    return _CaptionedFigure(figure, f"{_CURVE_CAPTION} A quick run of method spsa, for this page.")


def _curve_content(run: SavedRun) -> _Content:
    result = run.manifest["result"]
    assert run.problem is not None
    *remarks, answer = words.about_curve(result)
    figure = figures.of_curve(run.frame, result, *_LINEAR_AND_LOG)
    return _Content(
        title=f"Radius against risk for {result['target']}",
        headline=answer,
        subheadings=[" ".join(words.about_data(run.problem))],
        picture=_CaptionedFigure(figure, _CURVE_CAPTION),
        table=words.curve_table(run.frame, result),
        remarks=remarks,
        warnings=[Notice(**notice) for notice in result["warnings"]],
    )


def _sweep_content(run: SavedRun) -> _Content:
    headline, *remarks = words.about_sweep(run.frame)
    figure = figures.of_sweep(run.frame)
    return _Content(
        title="Sweep",
        headline=headline,
        picture=_CaptionedFigure(figure, "The radius against the sweep's axes."),
        table=words.sweep_table(run.frame),
        remarks=remarks,
        warnings=sweep_notices(run.frame),
    )


def _groups_content(run: SavedRun) -> _Content:
    risks = run.settings["epsilon"]
    epsilon = risks[0] if len(risks) == 1 else None
    has_answers = run.frame["name"].is_not_null().any()
    caption = "Each group's estimates, with their intervals."
    return _Content(
        title=f"A fit for each {run.settings['by']}",
        headline=group_words.about_groups(run.frame),
        subheadings=run.settings.get("model", []),
        picture=_CaptionedFigure(figures.of_groups(run.frame), caption),
        table=group_words.every_group(run.frame, epsilon),
        overview=group_words.across_groups(run.frame, epsilon) if has_answers else None,
        warnings=group_notices(run.frame),
        alarm="The answer for some groups may be wrong.",
    )


def _study_content(run: SavedRun) -> _Content:
    result = run.result
    assert isinstance(result, Study)
    caption = "Errors of the four estimators, and their estimates of z1."
    return _Content(
        title="Comparison of estimators",
        headline=result.summary(),
        subheadings=[words.about_study(result)],
        picture=_CaptionedFigure(figures.of_study(result), caption),
        table=words.study_table(result),
    )
