import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest

import scenarios
from analysis import report, validate
from simulation import Behavior, InputError, Shock, simulate


def variant(name, kind):
    scenario = scenarios.load(name)
    if kind == "real":
        policy = replace(scenario.policy, spending="whole", rollover=True)
        shocks = [
            Shock(cycle=9, demand=1.3),
            Shock(cycle=18, budget=4),
            Shock(cycle=30, capacity=0.9),
        ]
        return replace(
            scenario,
            policy=policy,
            behavior=Behavior(noise=0.5, replan=name == "us101"),
            shocks=shocks,
        )
    return scenario


@pytest.mark.parametrize("name", ["us101", "city"])
@pytest.mark.parametrize(
    ("kind", "rule"),
    [
        ("plain", None),
        ("plain", "inertial"),
        ("plain", "fictitious"),
        ("real", {"eligible": "regret", "ineligible": "smoothing"}),
    ],
)
def test_17_then_40_equals_40(tmp_path, name, kind, rule):
    scenario, file = variant(name, kind), tmp_path / "run.npz"
    options = {"seed": 5, "rule": rule, "agents": 500}
    whole = simulate(scenario, **options, max_cycles=40)
    simulate(scenario, **options, max_cycles=17, checkpoint=file)
    for _ in range(2):  # the second time there is nothing left to run
        resumed = simulate(scenario, **options, max_cycles=40, checkpoint=file, resume=True)
        for key in ("gaps", "flow_history", "driven_history"):
            assert np.array_equal(getattr(resumed, key), getattr(whole, key))
        assert resumed.flows.by_group().equals(whole.flows.by_group())
        assert np.array_equal(resumed.flows.cost, whole.flows.cost)
        assert resumed.model.steps == 200
    assert report(validate(resumed)) == report(validate(whole))


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_run_that_is_stopped_from_outside(tmp_path, cli, stop):
    file = tmp_path / "run.npz"
    flags = ["run", "us101", "--no-plots", "--tolerance", "0", "--checkpoint", str(file)]
    command = [sys.executable, "-m", "scenarios", *flags, "--max-cycles", "100000"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        while not file.exists() and process.poll() is None:
            time.sleep(0.02)
        time.sleep(0.2)
        process.send_signal(stop)
    assert process.returncode == (130 if stop == signal.SIGINT else -stop)
    with np.load(file) as saved:
        cycles = len(saved["gaps"])
    assert cycles > 1 or stop == signal.SIGKILL
    more = ["--max-cycles", cycles + 20, "--out"]
    assert cli(*flags, "--resume", *more, tmp_path / "a")[0] == 3
    assert cli(*flags[:-2], *more, tmp_path / "b")[0] == 3
    for name in ("flows.csv", "groups.csv", "history.csv"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()


def test_what_cannot_be_resumed(tmp_path, tiny):
    file = tmp_path / "run.npz"
    simulate(tiny, max_cycles=5, checkpoint=file)
    saved = file.read_bytes()
    for scenario, options, message in (
        (tiny.with_policy(budget=3), {}, "another scenario"),
        (tiny, {"seed": 1}, "seed = 0, not 1"),
        (tiny, {"rule": "logit"}, "rule = 'responsive'"),
        (tiny, {"max_cycles": 3}, "at cycle 5"),
    ):
        with pytest.raises(InputError, match=message):
            simulate(scenario, **options, checkpoint=file, resume=True)
    assert file.read_bytes() == saved
    for size in (0, 10, len(saved) // 2):
        file.write_bytes(saved[:size])
        with pytest.raises(InputError, match="damaged"):
            simulate(tiny, checkpoint=file, resume=True)


def test_a_new_run_destroys_no_file(tmp_path, tiny):
    file = tmp_path / "notes.txt"
    file.write_text("mine")
    with pytest.raises(InputError, match="not a checkpoint"):
        simulate(tiny, checkpoint=file)
    assert file.read_text() == "mine"
    for cycles in (9, 2):
        simulate(tiny, max_cycles=cycles, checkpoint=tmp_path / "run")
    assert (
        simulate(tiny, max_cycles=9, checkpoint=tmp_path / "run.earlier", resume=True).cycles == 9
    )
