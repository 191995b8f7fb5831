"""One self-contained HTML page from a saved run. It holds no script and fetches nothing."""

import base64
from dataclasses import dataclass
from html import escape

import polars as pl
from matplotlib.figure import Figure

from distprob.errors import InputError
from distprob.models.curves.curve import Curve
from distprob.report import figures, group_words, words
from distprob.report.reproduce import recipe
from distprob.results.estimate import Estimate
from distprob.results.estimate_table import estimate_table
from distprob.results.formatting import html_table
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
.warning { background: #fdeceb; border-left: 6px solid #c0392b; padding: .8rem 1rem; }
.scroll { overflow-x: auto; } .small, figcaption { color: #555; font-size: .9rem; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .92rem; }
th, td { padding: .3rem .7rem; text-align: right; border-bottom: 1px solid #ddd; }
th { border-bottom: 2px solid #999; vertical-align: bottom; }
td { white-space: nowrap; } th:first-child, td:first-child { text-align: left; }
figure { margin: 1.5rem 0; } img { max-width: 100%; }
pre { background: #f4f4f4; padding: .8rem 1rem; overflow-x: auto; }
"""
# The Content Security Policy lets the browser use only the page's own pictures and styles.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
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
    """What a page says, in the order in which it says it. The first sentence is the answer."""

    title: str
    warnings: list[Notice]
    sentences: list[str]
    table: pl.DataFrame
    pictures: list[_CaptionedFigure]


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
        f"<title>{escape(content.title)}</title><style>{_STYLE}</style></head>\n"
        f"<body>\n{body}\n</body></html>\n"
    )


def _body_elements(run: SavedRun, content: _Content) -> list[str]:
    """Return the HTML elements of the page's body, from top to bottom."""
    elements = [f"<h1>{escape(content.title)}</h1>"]
    if not run.complete:
        message = f"Only {run.frame.height:,} rows are done. Run it again to resume."
        elements.append(_warning_html(Notice("unfinished", message)))
    elements += [_warning_html(notice) for notice in content.warnings]

    answer, *details = content.sentences
    elements.append(f'<p class="answer">{escape(answer)}</p>')
    elements += [f"<p>{escape(sentence)}</p>" for sentence in details]

    elements.append(f'<h2>Table</h2><div class="scroll">{html_table(content.table)}</div>')
    elements.append("<h2>Pictures</h2>")
    elements += [_picture_html(picture) for picture in content.pictures]
    elements.append(f"<h2>How to reproduce it</h2><pre>{escape(recipe(run))}</pre>")
    elements.append(_footer_html(run))
    return elements


def _warning_html(notice: Notice) -> str:
    heading = f"<b>Warning ({escape(notice.code)}).</b>"
    return f'<p class="warning">{heading} {escape(notice.message)}</p>'


def _picture_html(picture: _CaptionedFigure) -> str:
    """Return a figure element that holds the picture itself, as an SVG in a data URL."""
    encoded = base64.b64encode(figures.rendered(picture.figure, "svg")).decode()
    caption = escape(picture.caption)
    image = f'<img alt="{caption}" src="data:image/svg+xml;base64,{encoded}">'
    return f"<figure>{image}<figcaption>{caption}</figcaption></figure>"


def _footer_html(run: SavedRun) -> str:
    """Return the versions of the software that made the run, and the digest of its input."""
    versions = ", ".join(f"{name} {version}" for name, version in run.manifest["versions"].items())
    digest = run.manifest["input_digest"]
    return f'<p class="small">{escape(versions)}.<br>SHA-256 of the input: {escape(digest)}</p>'


def _estimate_content(run: SavedRun) -> _Content:
    """Return the content for an estimate. It includes a rough curve, which is computed here."""
    result = run.result
    problem = run.problem
    assert isinstance(result, Estimate) and problem is not None
    options = checked_options(
        norm=result.norm,
        scale=run.settings["scale"],
        interpolatory=run.settings["interpolatory"],
        samples=_QUICK_CURVE_SAMPLES,
        seed=result.seed,
        workers=0,
    )
    with working():
        curve = trace(Analysis(problem), options, _QUICK_CURVE_POINTS, None).frame
        estimate_figure = figures.of_estimate(problem, result)

    # With this key, an estimate's JSON has all that the figure reads from a curve's.
    curve_result = result.to_dict() | {"radius_at_epsilon": result.radius}
    curve_figure = figures.of_curve(curve, curve_result, *_LINEAR_AND_LOG)
    estimate_caption = "The estimates, and the residuals against the noise's law."
    if isinstance(problem.equations.model, Curve):
        estimate_caption = "The data with the fitted curve, and what the curve leaves of them."
    curve_caption = f"{_CURVE_CAPTION} A quick run of method spsa, for this page."
    about_data = " ".join(words.about_data(problem))
    return _Content(
        title=f"Estimate from {result.target}",
        warnings=list(result.warnings),
        sentences=[result.summary(), *words.about_estimate(result), about_data],
        table=estimate_table(result),
        pictures=[
            _CaptionedFigure(estimate_figure, estimate_caption),
            _CaptionedFigure(curve_figure, curve_caption),
        ],
    )


def _curve_content(run: SavedRun) -> _Content:
    result = run.manifest["result"]
    assert run.problem is not None
    # The terminal ends with the answer, but the page starts with it.
    about_curve = reversed(words.about_curve(result))
    about_data = " ".join(words.about_data(run.problem))
    figure = figures.of_curve(run.frame, result, *_LINEAR_AND_LOG)
    return _Content(
        title=f"Radius against risk for {result['target']}",
        warnings=[Notice(**notice) for notice in result["warnings"]],
        sentences=[*about_curve, about_data],
        table=words.curve_table(run.frame, result),
        pictures=[_CaptionedFigure(figure, _CURVE_CAPTION)],
    )


def _sweep_content(run: SavedRun) -> _Content:
    figure = figures.of_sweep(run.frame)
    return _Content(
        title="Sweep",
        warnings=sweep_notices(run.frame),
        sentences=words.about_sweep(run.frame),
        table=words.sweep_table(run.frame),
        pictures=[_CaptionedFigure(figure, "The radius against the sweep's axes.")],
    )


def _groups_content(run: SavedRun) -> _Content:
    risks = run.settings["epsilon"]
    epsilon = risks[0] if len(risks) == 1 else None
    caption = "Each group's estimates, with their intervals."
    return _Content(
        title=f"A fit for each {run.settings['by']}",
        warnings=group_notices(run.frame),
        sentences=[group_words.about_groups(run.frame), *run.settings.get("model", [])],
        table=group_words.every_group(run.frame, epsilon),
        pictures=[_CaptionedFigure(figures.of_groups(run.frame), caption)],
    )


def _study_content(run: SavedRun) -> _Content:
    result = run.result
    assert isinstance(result, Study)
    caption = "Errors of the four estimators, and their estimates of z1."
    return _Content(
        title="Comparison of estimators",
        warnings=[],
        sentences=[result.summary(), words.about_study(result)],
        table=words.study_table(result),
        pictures=[_CaptionedFigure(figures.of_study(result), caption)],
    )
