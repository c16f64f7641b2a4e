"""Files that a release wrote must open in every later one. Never write these samples again."""

import shutil
from pathlib import Path

import pytest

from scenarios import load_result
from tests.simulation.test_checkpoint import resumed_at

STORED = sorted(Path(__file__).parent.parent.glob("stored/format-*/*"))


@pytest.mark.parametrize("folder", STORED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_stored_run_opens_and_resumes(folder, tmp_path):
    result = load_result(folder)
    (scenario,), summary = result.scenarios, result.summary
    assert {f"{name}.csv" for name in result.tables} == {p.name for p in folder.glob("*.csv")}
    assert (scenario.name, scenario.total_demand) == (summary["name"], summary["demand"])
    options = {key: summary["options"][key] for key in ("seed", "rule", "agents")}
    options["checkpoint"] = shutil.copy(folder / "checkpoint.npz", tmp_path)
    run = resumed_at(summary["cycles"], scenario, max_cycles=summary["cycles"], **options)
    assert list(run.gaps) == list(result.tables["history"].relative_gap)
    assert list(run.flows.by_link().flow) == pytest.approx(list(result.tables["flows"].flow))
    later = resumed_at(run.cycles, scenario, max_cycles=run.cycles + 2, **options)
    assert later.cycles == run.cycles + 2
