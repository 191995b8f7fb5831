import base64
import json
import os
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

import distprob as dp
from tests.documents import ROOT

NAMES = ["<script>alert(1)</script>", "[red]$\\bad{$'; touch made #"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.texts = [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.sources += [value for key, value in attributes if key in ("src", "srcset", "href")]

    def handle_data(self, text):
        self.texts.append((self.tags[-1] if self.tags else "", text))

    def recipe(self):
        return next(text for tag, text in self.texts if tag == "pre")


@pytest.mark.slow
def test_markup_in_names_stays_text_everywhere(cli, write, tmp_path):
    rng = np.random.default_rng(0)
    rows = "\n".join(",".join(map(str, row)) for row in rng.standard_normal((200, 3)))
    data = write(",".join([*NAMES, "<b>y"]) + "\n" + rows)
    run = cli(
        "estimate",
        data,
        "--target",
        "<b>y",
        "--regressors",
        ",".join(NAMES),
        "--bound",
        "unknown",
        "--out",
        tmp_path / "run",
    )
    assert all(name in run.stdout for name in NAMES)
    saved = dp.load(tmp_path / "run")
    assert "<script>" not in saved.result._repr_html_()

    cli("report", tmp_path / "run")
    page = Page(tmp_path / "run/report.html")
    assert "script" not in page.tags and ("td", NAMES[0]) in page.texts
    text = "".join(text for _, text in page.texts)
    assert (
        text.index("This answer may be wrong")
        < text.index("with probability 90%")
        < text.index("Warning (noise_model)")
        < text.index("How to reproduce")
    )
    pictures = [source for source in page.sources if source != "#doubts"]
    assert pictures and all(source.startswith("data:image/svg+xml;base64,") for source in pictures)
    drawn = ElementTree.fromstring(base64.b64decode(pictures[0].partition(",")[2]))
    assert set(NAMES) <= set(drawn.itertext())

    env = os.environ | {"PATH": os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]}
    again = subprocess.run(
        page.recipe() + " --json", shell=True, cwd=tmp_path, env=env, capture_output=True
    )
    assert json.loads(again.stdout) == saved.result.to_dict()
    assert not (tmp_path / "made").exists()


def test_a_sweeps_page_holds_a_spec_that_repeats_it(cli, write, tmp_path):
    cli("sweep", ROOT / "examples/sweep.toml", "--out", tmp_path / "first")
    cli("report", tmp_path / "first")
    write((ROOT / "examples/fir.csv").read_bytes(), "fir.csv")
    cli(
        "sweep",
        write(Page(tmp_path / "first/report.html").recipe(), "again.toml"),
        "--out",
        tmp_path / "second",
    )
    assert dp.load(tmp_path / "second").frame.equals(dp.load(tmp_path / "first").frame)


def test_a_page_that_differs_is_not_replaced_unasked(cli, tmp_path):
    cli("study", "--trials", 2, "--out", tmp_path)
    cli("report", tmp_path)
    cli("report", tmp_path)
    (tmp_path / "report.html").write_text("edited")
    cli("report", tmp_path, status=2)
    assert (tmp_path / "report.html").read_text() == "edited"
