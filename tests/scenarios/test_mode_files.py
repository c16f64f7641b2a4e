"""Modes and periods in files and commands."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import analysis
import scenarios
from tests.conftest import large, summary_of

TESTS = Path(__file__).parent.parent
EVERYTHING = """
days = 2
modes = [
    { name = "=solo" },
    { name = "two", occupancy = 2 },
    { name = "bus", minutes = 25, fare = 2 },
]
travelers = "people.csv"
extends = "tiny"
[periods]
minutes = 30
count = 2
"""
PEOPLE = """name,count,vot,eligible,modes,extra_minutes,credit_pays,arrives,early,late
low,200,12,yes,=solo bus,bus=3,tolls fares,7:30:00 AM,0.5,
high,400,60,no,,"two=6,5",,07:00,,2
"""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "people.csv").write_text(PEOPLE)
    (tmp_path / "s.toml").write_text(EVERYTHING)
    return tmp_path / "s.toml"


def test_a_table_of_travelers(scenario):
    low, high = scenarios.load(scenario).travelers
    assert (low.modes, low.credit_pays, low.arrives) == (
        ("=solo", "bus"),
        ("tolls", "fares"),
        "07:30",
    )
    assert (high.modes, high.extra_minutes, high.early, high.late) == (None, {"two": 6.5}, None, 2)


@pytest.mark.parametrize(
    "command",
    [
        "solve --export --select-link express --baseline no-credit",
        large("run --agents 60 --max-cycles 3 --diary 2 --gif --export"),
        "sweep --tolls 1,2 --budgets 0,2 --no-plots",
        "design --tolls 1,2 --budget 2 --no-plots",
        "compare tiny --no-plots",
        "study --rules inertial --seeds 2 --agents 60 --max-cycles 3 --no-plots",
    ],
)
def test_every_command_and_its_repeat(scenario, tmp_path, cli, command):
    name, *flags = command.split()
    status, _, err = cli(name, scenario, *flags, "--out", tmp_path / "out")
    assert status == (3 if "--max-cycles" in flags else 0), err
    assert "are the same" in cli("repeat", tmp_path / "out")[1]


def test_the_files_of_a_solve(scenario, tmp_path, cli):
    cli("solve", scenario, "--out", out := tmp_path / "out")
    modes, flows = (scenarios.load_result(out).tables[name] for name in ("modes", "flows"))
    assert list(modes) == ["group", "mode", "day", "period", "people"]
    assert list(flows)[:6] == ["link", "day", "period", "flow", "minutes", "toll"]
    assert modes.people.sum() == pytest.approx(1200)
    assert "'=solo" in set(pd.read_csv(out / "modes.csv")["mode"])
    assert {"modes.png", "peak.png"} <= set(summary_of(out)["files"])


def test_allowed_uses_fill_in_the_bans(tmp_path):
    shutil.copytree(TESTS / "files" / "carpool-only-link", tmp_path, dirs_exist_ok=True)
    modes = """modes = [
        { name = "solo" }, { name = "pool", occupancy = 2 }, { name = "truck", pce = 2 },
    ]
    """
    path = tmp_path / "scenario.toml"
    path.write_text(modes + path.read_text())
    scenario = scenarios.load(path)
    assert {k.id: k.barred for k in scenario.road.links} == {"road": (), "short": ("solo", "truck")}
    assert analysis.solve(scenario).flows.flow[0] == pytest.approx([0, 405])
