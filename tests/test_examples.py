"""The examples run, and show what they say."""

import runpy
from pathlib import Path

import pytest
from matplotlib.image import imread

from analysis import metrics, validate

EXAMPLES = Path(__file__).parent.parent / "examples"


def ran(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))["main"]()


def test_the_custom_agent():
    run = ran("custom_agent")
    assert max(agent.slow_trips for agent in run.model.agents if not agent.eligible) > 10
    assert sum(agent.changes_of_mind for agent in run.model.agents if not agent.eligible) > 1000


def test_the_controller():
    run = ran("toll_controller")
    assert run.model.toll == pytest.approx(5, abs=0.25)  # 250 save 5 minutes, worth $5
    assert validate(run).converged
    assert metrics(run).revenue == pytest.approx(2 * 250 * 5 - 400, rel=0.02)


def test_the_batch_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = ran("batch_run").query("budget == 0")
    # Each of two days raises p (500 - 50 p).
    assert list(table.revenue) == pytest.approx(
        list(2 * table.toll * (500 - 50 * table.toll)), rel=0.1
    )
    assert table.groupby("toll").revenue.nunique().max() > 1
    assert imread("batch-run.png").std() > 0.03


def test_the_notebook(tmp_path):
    nbclient = pytest.importorskip("nbclient", reason="needs the test extra")
    notebook = pytest.importorskip("nbformat").read(EXAMPLES / "tour.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=300)
    shown = [cell.outputs[-1].data for cell in notebook.cells if cell.cell_type == "code"]
    assert all({"text/html", "image/png"} & set(data) for data in shown)
    assert "Converged after" in shown[1]["text/html"]
    assert "vehicles=7336" in shown[-1]["text/plain"]
