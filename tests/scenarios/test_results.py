"""Result folders: nothing lost, names kept as text, repeated and loaded back."""

import errno
import json
import subprocess
import sys
from pathlib import Path

import pytest

import scenarios
from scenarios import InputError, load_result
from scenarios.cli import solve
from simulation.checks import LIMITS
from tests.conftest import summary_of

QUIET = ("--no-plots", "--out")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_result_replaces_the_last_and_spares_other_files(tmp_path, cli):
    cli("run", "tiny", "--max-cycles", 2, *QUIET, tmp_path)
    (tmp_path / "notes.csv").write_text("mine")
    cli("solve", "tiny", *QUIET, tmp_path)
    assert set(contents(tmp_path)) == {*summary_of(tmp_path)["files"], "summary.json", "notes.csv"}
    (tmp_path / "sweep.csv").write_text("mine")
    before = contents(tmp_path)
    status, _, err = cli("sweep", "tiny", *QUIET, tmp_path)
    assert (status, contents(tmp_path)) == (2, before)
    assert "sweep.csv: is yours" in err


@pytest.mark.parametrize(
    ("step", "call"), [("write_text", 2), *(("replace", n) for n in (1, 5, 8))]
)
@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failure_leaves_one_whole_result(tmp_path, cli, monkeypatch, fault, step, call):
    cli("solve", "tiny", *QUIET, tmp_path)
    before, real, calls = contents(tmp_path), getattr(Path, step), []

    def failing(*arguments, **options):
        calls.append(arguments)
        if len(calls) == call:
            raise fault
        return real(*arguments, **options)

    monkeypatch.setattr(Path, step, failing)
    status, _, _ = cli("solve", "tiny", "--toll", 1, *QUIET, tmp_path)
    assert (status, contents(tmp_path)) == (2 if isinstance(fault, OSError) else 130, before)


def test_a_bad_folder_is_found_before_the_work(tmp_path, cli, monkeypatch):
    monkeypatch.setattr(solve, "solve", lambda *_, **__: pytest.fail("solved first"))
    (tmp_path / "file").touch()
    for folder in (tmp_path / "file", tmp_path / "file" / "below"):
        status, _, err = cli("solve", "tiny", "--out", folder)
        assert (status, str(folder) in err) == (2, True)


@pytest.mark.parametrize("name", ["=1+1", "+a", "-1", "@x", "'q", "NA", "007"])
def test_names_stay_text_and_come_back(tmp_path, cli, name):
    text = scenarios.to_toml(scenarios.load("tiny"))
    for old in ('"payer"', '"express"', '"Tiny corridor"'):
        text = text.replace(old, f'"{name}"')
    (path := tmp_path / "s.toml").write_text(text)
    for command in (["compare", "tiny"], ["solve"]):
        cli(*command, path, *QUIET, tmp_path / "out")
        for table in (tmp_path / "out").glob("*.csv"):
            cells = table.read_text().replace("\n", ",").split(",")
            assert name[0] not in "=+-@" or name not in cells
    result = load_result(tmp_path / "out")
    assert result.scenarios == (scenarios.load(path),)
    assert list(result.tables["flows"].link.unique()) == [name, "general"]
    assert name in set(result.tables["groups"].group)


@pytest.mark.parametrize(
    "command",
    [
        "run tiny --seed 5 --rule smoothing:0.3 --agents 50 --max-cycles 9 --toll 1,3",
        "solve city --baseline no-toll --budget 2",
        "sweep tiny --tolls 0:2:1 --budgets 1,2",
        "design tiny --weights 2,1,1 --group-weight payer=3 --tolls 1:3 --budgets 2 --daily-tolls",
        "compare tiny us101 --baseline no-credit",
        "study tiny --rules inertial,regret --seeds 2 --agents 20,40 --max-cycles 9",
        "whatif substitutes",
    ],
)
def test_repeat(tmp_path, cli, command):
    first, _, _ = cli(*command.split(), *QUIET, tmp_path / "a")
    status, out, _ = cli("repeat", tmp_path / "a", "--out", tmp_path / "b")
    assert (status, "the same as those stored" in out) == (first, True)
    old, new = (contents(tmp_path / name) for name in "ab")
    assert old | {"summary.json": 0} == new | {"summary.json": 0}


def test_repeat_notices_a_difference(tmp_path, cli):
    cli("run", "tiny", "--rule", "responsive", "--max-cycles", 9, *QUIET, tmp_path)
    summary = summary_of(tmp_path)
    summary["options"]["seed"] = 1
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    before = contents(tmp_path)
    status, out, _ = cli("repeat", tmp_path)
    assert (status, "flows.csv" in out, contents(tmp_path)) == (4, True, before)


@pytest.mark.parametrize("text", ["", "[]", '{"format": 1}', '{"format": 2}'])
def test_a_folder_that_is_no_result(tmp_path, text):
    (tmp_path / "summary.json").write_text(text)
    with pytest.raises(InputError, match=r"summary\.json"):
        load_result(tmp_path)


def test_init_check_and_list(tmp_path, cli, us101):
    path = tmp_path / "new" / "s.toml"
    assert cli("init", path)[0] == 0
    assert scenarios.load(path).population == us101.population
    assert "1,360 travelers (17.0%) are eligible, with $15 of credit" in cli("check", path)[1]
    path.write_text(wrong := path.read_text().replace("budget = 15", "budjet = 15"))
    assert (cli("init", path)[0], path.read_text()) == (2, wrong)
    status, _, err = cli("check", path)
    assert (status, "policy.budjet: unknown key; did you mean budget?" in err) == (2, True)
    assert {"us101", "go-card", "inertial,"} <= set(cli("list")[1].split())


@pytest.mark.parametrize(
    ("text", "command", "cause"),
    [
        ("days = 100000", "check", "days = 100000"),
        ("population.count = 1e11", "check", "population.count"),
        ("days = 3000\npopulation.count = 1e6", "check", "population.count"),
        ("", "run --agents 1000000000", "--agents"),
        ("", "run --max-cycles 1000000000", "max_cycles"),
        ("", "sweep --tolls 0:1e9:1", "--tolls"),
        ("", "design --tolls 0:5000:1 --budgets 0:5000:1", "grid points"),
    ],
)
def test_limits(tmp_path, cli, text, command, cause):
    (tmp_path / "s.toml").write_text(f'extends = "us101"\n{text}')
    status, _, err = cli(*command.split(), tmp_path / "s.toml")
    assert (status, cause in err) == (2, True)


def test_limits_on_files_and_links(tmp_path, monkeypatch):
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(LIMITS["bytes in a file"] + 1)
    with pytest.raises(InputError, match=r"huge\.toml: asks for"):
        scenarios.load(tmp_path / "huge.toml")
    monkeypatch.setitem(LIMITS, "links", 10)
    with pytest.raises(InputError, match=r"road\.links: asks for"):
        scenarios.load("city")


def test_the_command_works_beside_a_users_own_modules(tmp_path):
    for name in ("analysis", "agents", "simulation", "scenarios"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('shadowed')")
    command = [Path(sys.executable).with_name("creditlanes"), "sweep", "tiny", "--jobs", "2"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
