import nbformat
import pytest
from nbclient import NotebookClient

from tests.documents import ROOT

pytestmark = pytest.mark.slow


def outputs(notebook, folder):
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": folder}}).execute()
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


@pytest.fixture(autouse=True)
def inline_pictures(monkeypatch):
    monkeypatch.delenv("MPLBACKEND")


@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_the_notebook_runs_and_draws(path, tmp_path):
    shown = outputs(nbformat.read(path, as_version=4), tmp_path)
    assert any("image/png" in output.get("data", {}) for output in shown)
    assert any("<table" in output.get("data", {}).get("text/html", "") for output in shown)
    if path.stem == "3_real_data":
        assert sum("Warning (noise_model)" in str(output) for output in shown) == 1
        assert "jump near" in str(shown[:2]) and "The noise: " in str(shown)


def test_progress_shows_in_jupyter(tmp_path):
    code = """
import time, IPython
from distprob.support import progress
seen, update = [], IPython.display.DisplayHandle.update
IPython.display.DisplayHandle.update = lambda self, it: seen.append(it.data) or update(self, it)
with progress.task("Work") as report:
    time.sleep(1)
    report(1, 4)
    time.sleep(2)
print(seen)
"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    shown = "".join(each.get("text", "") for each in outputs(notebook, tmp_path))
    assert 'Work <progress value="0.250">' in shown and " left" in shown
