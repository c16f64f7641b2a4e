import signal
import subprocess
import sys
import time
from collections import deque
from dataclasses import replace

import mesa
import numpy as np
import pandas as pd
import pytest

import scenarios
from agents import Experiential, Fictitious, Rule, Traveler
from analysis import report, validate
from simulation import Behavior, CreditModel, InputError, Shock, simulate
from tests.conftest import as_at_a_terminal, large


def resumed_at(cycle, scenario, **options):
    """A run that went on from this cycle. One that began again would end in the same place."""
    ran = []
    run = simulate(scenario, **options, resume=True, on_cycle=lambda m: ran.append(m.cycle))
    assert ran == list(range(cycle + 1, run.cycles + 1))
    return run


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


@pytest.mark.parametrize("name", ["us101", large("city")])
@pytest.mark.parametrize(
    ("kind", "rule"),
    [
        ("plain", None),
        ("plain", "responsive"),
        large("plain", "inertial"),
        large("plain", "fictitious"),
        ("real", {"eligible": "regret", "ineligible": "smoothing"}),
    ],
)
def test_17_then_40_equals_40(tmp_path, name, kind, rule):
    scenario, file = variant(name, kind), tmp_path / "run.npz"
    options = {"seed": 5, "rule": rule, "agents": 500}
    whole = simulate(scenario, **options, max_cycles=40)
    simulate(scenario, **options, max_cycles=17, checkpoint=file)
    for cycle in (17, 40):  # the second time there is nothing left to run
        resumed = resumed_at(cycle, scenario, **options, max_cycles=40, checkpoint=file)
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
    with subprocess.Popen(
        command, stderr=subprocess.DEVNULL, preexec_fn=as_at_a_terminal
    ) as process:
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
        (tiny, {"rule": "logit"}, "rule = 'accelerated'"),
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


class Remembering(Traveler):
    def __init__(self, model, index):
        super().__init__(model, index)
        self.recent, self.bias = deque(maxlen=3), self.rng.normal(size=2)
        self.by_route, self.board = {}, model.board

    def choose(self, options, planned):
        moved = sum(self.recent) + self.bias[0] + len(self.board) + self.by_route.get(self.route, 0)
        return self.random.randrange(len(options.toll)) if moved % 1 < 0.2 else planned

    def step(self):
        self.recent.append(self.minutes)
        self.by_route[self.route] = np.float32(self.paid / 3)


class Warming(Rule):
    def __init__(self):
        self.asked = np.zeros(1000)

    def chance(self, experience):
        self.asked[experience.agents] += 1
        return 1 / self.asked[experience.agents]


class Busy(CreditModel):
    """Changes the scheme and its travelers, at times just before a checkpoint."""

    def __init__(self, scenario, **options):
        self.board = []
        super().__init__(scenario, **options)
        self.clerk_id = mesa.Agent(self).unique_id

    def step(self):
        super().step()
        self.board.append(self.express_flow)
        travelers = self.agents.shuffle(inplace=True).select(agent_type=Traveler)
        if self.steps % 7 == 0 or self.cycle == 9:
            travelers.select(at_most=2).do("remove")
            self.add_travelers(next(iter(travelers)).group, 3)
        if self.cycle in (4, 9):
            self.set_policy(budget=len(self.board) / 9)


@pytest.mark.parametrize("name", ["tiny", "city"])
@pytest.mark.parametrize("rule", [Warming, large(Experiential), large(Fictitious)])
def test_a_run_with_a_life_of_its_own_resumes_bit_for_bit(tmp_path, name, rule):
    scenario = replace(scenarios.load(name), shocks=[Shock(cycle=6, demand=1.2)])

    def run(cycles, **more):
        options = {"model_type": Busy, "agent_types": {"eligible": Remembering}, "diary": 5}
        reporters = {"agent_reporters": {"route": "route"}, "model_reporters": {"b": "budget"}}
        return simulate(
            scenario, 3, rule=rule(), agents=80, max_cycles=cycles, **options, **reporters, **more
        )

    whole, file = run(16), tmp_path / "run.npz"
    run(9, checkpoint=file)
    run(12, checkpoint=file, resume=True)
    resumed = run(16, checkpoint=file, resume=True)
    for key in ("gaps", "flow_history", "driven_history"):
        assert np.array_equal(getattr(resumed, key), getattr(whole, key))
    assert resumed.diary.equals(whole.diary)
    for table in ("get_model_vars_dataframe", "get_agent_vars_dataframe"):
        tables = (getattr(each.model.datacollector, table)() for each in (resumed, whole))
        pd.testing.assert_frame_equal(*tables, check_exact=True)
    kept = [[repr(vars(a) | {"model": 0}) for a in each.model.agents] for each in (resumed, whole)]
    assert kept[0] == kept[1]
    assert report(validate(resumed)) == report(validate(whole))


@pytest.mark.parametrize("value", [{1}, print, [object()], np.array([None])])
def test_what_cannot_be_saved_is_refused_by_name(tmp_path, tiny, value):
    class Keeper(Traveler):
        def step(self):
            self.friends = value

    with pytest.raises(InputError, match=r"Keeper\.friends: cannot be saved"):
        simulate(tiny, agent_types={"payer": Keeper}, checkpoint=tmp_path / "run.npz")
    assert not list(tmp_path.iterdir())


def test_a_fresh_seed_and_other_reporters(tmp_path, tiny):
    saved = {"checkpoint": tmp_path / "run.npz"}
    first = simulate(tiny, None, max_cycles=3, **saved)
    assert simulate(tiny, None, max_cycles=4, **saved, resume=True).model.seed == first.model.seed
    with pytest.raises(InputError, match="other reporters"):
        simulate(tiny, None, **saved, resume=True, model_reporters={"toll": "toll"})
