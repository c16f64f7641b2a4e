import gc
import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from agents import Rule, Traveler
from analysis import study
from analysis.runs.rates import fitted_rate
from analysis.runs.studies import _median
from simulation import CreditModel, InputError, simulate
from tests.agents.test_rules import ROAD
from tests.conftest import large, summary_of


@pytest.mark.parametrize("jobs", [1, large(2)])
def test_the_command_counts_runs_that_never_converge(tmp_path, cli, jobs):
    flags = "--rules regret,best-response --seeds 2 --agents 200,1000 --max-cycles 320"
    assert cli("study", "tiny", *flags.split(), "--jobs", jobs, "--out", tmp_path)[0] == 3
    table = pd.read_csv(tmp_path / "study.csv")
    assert ",".join(table.columns[:5]) == "rule,seed,cycle,relative_gap,max_flow_error"
    assert table.groupby(["rule", "agents", "seed"]).ngroups == 8
    herd = summary_of(tmp_path)["results"][-1]
    assert (herd["runs"], herd["cycling"], herd["cycles_to_tolerance"]) == (2, 2, None)
    assert (tmp_path / "study.png").exists()


class Broken(Rule):
    def chance(self, experience):
        raise RuntimeError("no")


def test_a_study_is_its_runs():
    result = study(ROAD, ["fictitious", Broken()], [3], max_cycles=4)
    assert list(result.table.relative_gap) == list(
        simulate(ROAD, 3, rule="fictitious", max_cycles=4).gaps
    )
    assert list(result.table.max_flow_error) == pytest.approx([0.35, 0.15, 1 / 60, 0.15])
    assert list(result.table.driven_flow_error) == pytest.approx([0.35, 0.65, 0.35, 0.65])
    assert list(result.summary.failed) == [0, 1]


def test_the_statistics():
    # Tables of the sign test give the 6th and 15th of 20 values.
    assert _median(np.arange(1.0, 21)) == (10.5, 6, 15)
    assert _median(np.array([1, 2, 3, 4, 5, math.inf])) == (3.5, 1, math.inf)


CYCLES = np.arange(1, 1001)


def test_a_power_law_has_its_rate_and_its_fit():
    assert fitted_rate(3 / CYCLES**0.8) == (pytest.approx(0.8), pytest.approx(1), "")
    # Log cycles spread evenly over ln 200 have a variance of (ln 200)^2 / 12, and this adds 0.09.
    rate, fit, _ = fitted_rate(np.exp(0.3 * (-1) ** CYCLES) / CYCLES)
    assert (rate, fit) == pytest.approx((1, 1 / (1 + 0.09 * 12 / math.log(200) ** 2)), abs=0.02)


@pytest.mark.parametrize(
    ("gaps", "why"),
    [
        (0.99**CYCLES, "geometric"),
        (0.9 ** CYCLES[:40], "geometric"),
        (0.5**CYCLES, "falls to 0"),
        (0.01 + 1 / CYCLES, "levels off"),
        (1e-6 + 0.8**CYCLES, "levels off"),
        (np.full(100, 0.1), "does not keep falling"),
        (0.2 + 0.1 * (-1) ** CYCLES, "does not keep falling"),
        (np.exp(2 * (-1) ** CYCLES) / CYCLES, "swings"),
        (1 / CYCLES[:20], "under 30 cycles"),
    ],
)
def test_any_other_gap_has_no_rate(gaps, why):
    rate, _, note = fitted_rate(gaps)
    assert math.isnan(rate)
    assert why in note


def test_the_command_says_why_it_gives_no_rate(cli):
    said = cli("study", "tiny", "--rules", "best-response", "--seeds", 1, "--max-cycles", 40)[1]
    assert "No rate is given for best-response: the gap does not keep falling." in said


class Tiring(Rule):
    """Revises so many times in its life, and then never again."""

    def __init__(self, times):
        self.times = times

    def chance(self, experience):
        self.times -= 1
        return float(self.times >= 0)


def test_two_rules_of_one_class_each_have_a_row_and_each_run_a_fresh_copy():
    rules = [Tiring(0), Tiring(1), "fictitious", "fictitious"]
    found = study(ROAD, rules, 2, max_cycles=2)
    assert list(found.summary.rule) == ["Tiring", "Tiring #2", "fictitious"]
    # The herd is 0.35 of demand from the equilibrium, and 0.65 once it has changed lanes.
    assert list(found.runs.driven_flow_error[:4]) == pytest.approx([0.35, 0.35, 0.65, 0.65])
    assert rules[1].times == 1


def test_rows_by_label_and_by_what_was_followed(tiny):
    first, *others = tiny.travelers
    mixed = replace(tiny, travelers=[replace(first, rule="regret"), *others])
    rules = {"all": {first.name: "inertial", others[0].name: "inertial"}, "some": "inertial"}
    found = study(mixed, rules | {"inertial": "inertial"}, 1, max_cycles=2).summary
    assert list(found.rule) == ["all", "some", "regret + inertial"]
    assert found.followed[0] == "inertial"
    assert found.followed[1].startswith(f"{first.name}: regret; {others[0].name}: inertial")
    assert study(mixed, ["inertial"], 1, max_cycles=2).runs.rule[0] == "regret + inertial"

    deaf = replace(tiny, travelers=[replace(group, rule="regret") for group in tiny.travelers])
    with pytest.raises(InputError, match="nobody would follow inertial"):
        study(deaf, ["inertial"])
    with pytest.raises(InputError, match="names of groups"):
        study(tiny, {"eligible": "regret", "ineligible": "inertial"})


def test_a_study_takes_agents_of_ones_own():
    class Slow(Traveler):
        def decide(self, options):
            return [0]

    found = study(ROAD, ["inertial"], 1, max_cycles=2, agent_types={"ineligible": Slow})
    assert list(found.table.driven_flow_error) == pytest.approx([0.35, 0.35])
    with pytest.raises(InputError, match="no group is called"):
        study(ROAD, agent_types={"inelegible": Slow})


def held(work):
    """Bytes still held once the work is done, with its result."""
    gc.collect()
    tracemalloc.start()
    try:
        result = work()
        gc.collect()
        return tracemalloc.get_traced_memory()[0], result
    finally:
        tracemalloc.stop()


@pytest.mark.large
def test_memory_does_not_grow_with_agents_times_cycles(tiny):
    short, long = (
        held(lambda n=n: simulate(tiny, agents=20_000, max_cycles=n))[0] for n in (100, 290)
    )
    assert long - short < 20_000 * 190 / 4  # a quarter of a byte for each agent and cycle


@pytest.mark.parametrize("runs", [60, large(200)])
def test_many_runs_leave_nothing_behind(tiny, runs):
    simulate(tiny, max_cycles=2)
    left, _ = held(
        lambda: [simulate(tiny, seed, agents=200, max_cycles=2).cycles for seed in range(runs)]
    )
    assert left < runs * 1000  # one run's agents alone take 60 kB
    assert not [
        thing for thing in gc.get_objects() if type(thing) is CreditModel and thing.setting is tiny
    ]
