"""What large networks do otherwise, tried on small ones."""

import os
import signal
from dataclasses import replace

import numpy as np
import pytest

import analysis
import scenarios
from agents.choice import Costs, best_cost
from analysis import commodities, solve
from analysis.equilibrium.network import columns, paired_segments
from simulation import Behavior, CreditModel, Demand, InputError, certify, simulate
from simulation.model import large
from simulation.road import routes
from simulation.search import origins
from simulation.threads import thread_count, using_threads
from tests.conftest import summary_of
from tests.random_cases import random_network
from tests.reference import gap_by_linear_programs

# This is the default on a network that really is large, whose routes are too many to list.
DIRECT = {"rule": "responsive"}


@pytest.fixture
def as_large(monkeypatch):
    def switch():
        for module, name, value in (
            (large, "_LARGE", 0),
            (routes, "_MANY_LINKS", 0),
            (routes, "_CHECKED_AT_ONCE", 3),
            (origins, "_LINKS_A_THREAD", 1),
            (paired_segments, "_COMMODITIES_A_THREAD", 2),
            (columns, "_MANY_COMMODITIES", 0),
            (commodities, "_MANY_TO_SORT", 0),
        ):
            monkeypatch.setattr(module, name, value)

    return switch


@pytest.mark.parametrize("seed", range(20))
def test_the_compiled_best_response_is_that_of_the_options(seed):
    scenario, rng = random_network(seed, varying=True), np.random.default_rng(seed)
    table, toll, search = scenario.arrays.travelers, scenario.link_tolls, scenario.arrays.search()
    minutes = rng.uniform(1, 20, toll.shape)
    buyers = Costs.of(table).buyers(slice(None), table.budget(rng.uniform(0, 9)))
    found = search.respond(minutes, toll, table.trip, buyers, np.ones(scenario.days))
    options = search.options(minutes, toll).on_trips(table.trip)
    assert found.cost == pytest.approx(best_cost(options, buyers), rel=1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_results_do_not_depend_on_the_threads(seed, as_large):
    scenario = random_network(seed)
    usual = solve(scenario).flows
    as_large()
    one, three = (solve(scenario, threads=n) for n in (1, 3))
    runs = [simulate(scenario, **DIRECT, agents=300, max_cycles=14, threads=n) for n in (1, 3)]
    assert one.converged
    assert one.flows.minutes == pytest.approx(usual.minutes, abs=1e-3)
    assert one.flows.by_group().equals(three.flows.by_group())
    assert (runs[0].flow_history == runs[1].flow_history).all()


@pytest.mark.parametrize("seed", range(6))
def test_agents_who_ask_the_search_do_as_those_with_options(seed, as_large):
    scenario = replace(random_network(seed, varying=True), behavior=Behavior(replan=seed > 3))
    scenario = scenario.with_policy(toll=np.random.default_rng(seed).uniform(1, 5, scenario.days))
    # With one link of each time, no two routes tie.
    links = [
        replace(k, latency=replace(k.latency, free_flow=k.latency.free_flow + np.sqrt(i + 2)))
        for i, k in enumerate(scenario.road.links)
    ]
    scenario = replace(scenario, road=replace(scenario.road, links=links))
    usual = simulate(scenario, **DIRECT, agents=300, max_cycles=63)
    as_large()
    direct = simulate(scenario, **DIRECT, agents=300, max_cycles=63)
    assert direct.flow_history == pytest.approx(usual.flow_history, abs=1e-6)
    assert np.flatnonzero(~np.isnan(direct.gaps)).tolist() == [9, 19, 29, 39, 49, 59, 62]
    assert direct.relative_gap == pytest.approx(gap_by_linear_programs(direct.flows), abs=1e-8)


def test_a_start_from_a_usual_day_ends_in_the_same_place(as_large):
    city = scenarios.load("city").with_policy(toll=[0, 1, 5, 2, 2])
    usual = solve(city).flows
    as_large()
    assert (exact := solve(city)).converged
    assert exact.flows.flow == pytest.approx(usual.flow, abs=0.01)


def test_flows_asked_for_later_are_still_those_of_the_last_whole_cycle(as_large):
    as_large()
    model = CreditModel(scenarios.load("city"), **DIRECT, agents=500)
    driven = []
    for _ in range(12):
        model.step()
        driven.append(model.link_flow)
    assert model.flows.flow == pytest.approx(np.array(driven[5:10]))
    assert certify(model.flows).holds(model.relative_gap + 1e-12)


def test_a_large_run_converges_resumes_and_is_drawn(as_large, tmp_path, cli):
    as_large()
    city, file = scenarios.load("city"), tmp_path / "c.npz"
    simulate(city, **DIRECT, agents=500, max_cycles=14, checkpoint=file)
    resumed = simulate(city, **DIRECT, agents=500, max_cycles=27, checkpoint=file, resume=True)
    assert resumed.history.equals(simulate(city, **DIRECT, agents=500, max_cycles=27).history)
    assert (
        cli("run", "city", "--rule", "responsive", "--out", tmp_path / "out", "--threads", 2)[0]
        == 0
    )
    assert summary_of(tmp_path / "out")["cycles"] % 10 == 0


@pytest.mark.parametrize("rule", [None, "responsive"])
def test_fewer_agents_than_trips_take_a_sample(rule):
    city = scenarios.load("city")
    run = simulate(city, rule=rule, agents=20, max_cycles=5)
    table = run.flows.travelers
    assert len(run.model.agents) == 20
    assert np.bincount(table.group, table.count) == pytest.approx([1615, 3135, 2850, 1900])
    assert "a sample of the trips" in analysis.validate(run).verdict
    with pytest.raises(InputError, match="each group needs one; use at least 4"):
        simulate(city, agents=3)


def test_a_solve_can_be_watched_and_stopped():
    gaps = []
    exact = solve(scenarios.load("city"), on_round=lambda gap: gaps.append(gap) or len(gaps) == 2)
    assert len(gaps) == 2
    assert not exact.converged
    assert exact.certificate.holds(1)


@pytest.mark.parametrize("name", ["city", "us101-modes"])
def test_ctrl_c_writes_the_best_flows_so_far(name, cli, tmp_path, monkeypatch):
    from scenarios.cli import solve as command

    def pressed(scenario, gap, on_round):
        def press(reached):
            stop = on_round(reached)
            if not stop:
                signal.raise_signal(signal.SIGINT)
            return stop

        return solve(scenario, gap=gap, on_round=press)

    monkeypatch.setattr(command, "solve", pressed)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    status, out, _ = cli("solve", name, "--out", tmp_path)
    signal.signal(signal.SIGINT, usual)
    assert (status, summary_of(tmp_path)["converged"]) == (130, False)
    assert "best flows so far" in out
    assert scenarios.load_result(tmp_path).tables["flows"].flow.sum() > 0


def threads_seen(flows):
    return thread_count()


def test_threads_do_not_multiply_with_jobs(tiny):
    with using_threads(4):
        best = analysis.design(tiny, objective=threads_seen, tolls=[1], budgets=[1], jobs=2)
    assert best.objective == 2
    assert thread_count() <= os.cpu_count()
    with pytest.raises(InputError, match="threads = 0"):
        solve(tiny, threads=0)


def test_a_long_demand_is_checked_and_saved_whole(tmp_path):
    city, size = scenarios.load("city"), 12_000
    lists = {"origin": ["north"] * size, "destination": ["east", "south"] * (size // 2)}
    long = replace(city, demand=Demand(**lists, flow=[0.1 + i / 7 for i in range(size)]))
    (tmp_path / "long.toml").write_text(scenarios.to_toml(long))
    assert scenarios.load(tmp_path / "long.toml") == long
    for wrong in (-1.0, float("nan"), True):
        with pytest.raises(InputError, match="item 2 "):
            Demand(**lists, flow=[1.0, wrong, *[1.0] * (size - 2)])
