import gc
import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from agents import Rule
from analysis import study
from analysis.runs.studies import _median, _rate
from simulation import CreditModel, simulate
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
    assert _rate(3 / np.arange(1, 300) ** 0.8) == pytest.approx(0.8)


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
