import gc
import weakref

import mesa
import numpy as np
import pytest

from agents import EligibleTraveler, IneligibleTraveler, Traveler
from analysis import metrics, validate
from simulation import CreditModel, InputError, certify, simulate
from simulation.run.figures import watched
from simulation.run.noisy_stopping import is_calm
from tests.analysis.test_corridor_solver import PAPER_CASES
from tests.conftest import case, first_few, known_flows, large


@pytest.mark.parametrize("name", first_few(4, PAPER_CASES))
@pytest.mark.parametrize("rule", [None, large("responsive")])
def test_agents_reach_the_known_flows(name, rule):
    scenario = case(name)

    def within_budget(model):
        driven = model.driven
        assert (driven.charged[driven.travelers.eligible] <= scenario.policy.budget + 1e-9).all()
        assert not driven.cash[driven.travelers.eligible].any()

    run = simulate(scenario, seed=1, rule=rule, on_cycle=within_budget)
    assert run.converged
    error = np.abs(run.flows.flow - known_flows(name, scenario)).max()
    assert error <= 0.0025 * scenario.total_demand


@pytest.mark.parametrize("rule", ["inertial", "fictitious"])
def test_us101_converges(us101, fictitious_run, rule):
    run = fictitious_run if rule == "fictitious" else simulate(us101, rule=rule)
    check = validate(run)
    assert run.converged
    assert check.max_flow_error <= 0.0025
    assert check.max_flow_error == pytest.approx(check.table.error.abs().max() / 8000)
    assert check.verdict.startswith("Converged")
    assert run.relative_gap == pytest.approx(certify(run.flows).relative_gap)
    # Under fictitious play the herd keeps swinging, and only its mean settles.
    assert (check.driven_errors[-20:].max() > 0.02) == (run.reports == "mean of cycles")


def test_the_seed_decides_the_run(us101):
    first, again, other = (
        simulate(us101, seed, rule="responsive", max_cycles=20) for seed in (4, 4, 5)
    )
    assert np.array_equal(first.flow_history, again.flow_history)
    assert not np.array_equal(first.flows.flow, other.flows.flow)


def test_a_small_gap_alone_does_not_stop_a_run():
    run = simulate(case("substitutes-after"), rule="responsive", max_cycles=20, tolerance=0.01)
    assert run.relative_gap < 0.01
    assert not run.converged

    # No run stops so soon, whatever its gap. So stretch it to 300 cycles with no gap at all.
    def stops(flows, figures):
        return is_calm(run.scenario, [0] * 300, flows, figures, 0.01, False)

    flows = np.array([run.flows.flow] * 300)
    figures = np.array([watched(run.flows)] * 300) + 100  # so that none is nothing
    rising = np.linspace(1, 1.1, 300)
    assert stops(flows, figures)
    assert not stops(flows * rising[:, None, None], figures)
    for column in range(figures.shape[1]):
        drifting = figures.copy()
        drifting[:, column] *= rising
        assert not stops(flows, drifting), column


def test_settled_flows_alone_do_not_meet_a_tolerance(tiny):
    # The equilibrium is 399.5 vehicles on day 1, which whole agents cannot make.
    scenario = tiny.with_policy(toll=[2.01, 4])
    assert simulate(scenario, rule="responsive").converged
    run = simulate(scenario, rule="responsive", tolerance=1e-9)
    assert (run.converged, run.cycles) == (False, 1000)


def test_a_step_is_a_day_and_wallets_refill(tiny):
    # Cycle 1: equal lanes, so nobody pays. Cycle 2: express saves 10, and $2 buys day 1.
    model = CreditModel(tiny, rule="fictitious")
    holder = model.agents_by_type[EligibleTraveler][0]
    payer = model.agents_by_type[IneligibleTraveler][0]
    seen = []
    for _ in range(4):
        model.step()
        seen.append((model.cycle, model.day, holder.express, holder.credit, payer.cash_paid))
    assert seen == [(1, 1, 0, 2, 0), (1, 2, 0, 2, 0), (2, 1, 1, 0, 2), (2, 2, 0, 0, 6)]
    table = model.datacollector.get_model_vars_dataframe()
    assert list(table.express_flow) == [0, 0, 0, 1000, 800]
    assert list(table.credit_left) == [0, 400, 400, 0, 0]
    assert model.steps == 4


def test_mesa_idioms_work(tiny):
    model = CreditModel(tiny, rule="responsive", agent_reporters={"credit": "credit"})
    model.step()
    assert isinstance(model, mesa.Model)
    assert len(model.agents.select(lambda agent: agent.eligible)) == 200
    assert model.agents.groupby("group").count() == {"eligible": 200, "payer": 800}
    assert model.agents.agg("vot", max) == 60
    assert sorted(model.agents.get("unique_id")) == list(range(1, 1001))
    assert model.datacollector.get_agent_vars_dataframe().credit.sum() == 400


@pytest.mark.parametrize("agents", [19, 500, 8000, 30_000])
@pytest.mark.parametrize("rule", [None, "responsive"])
def test_agents_set_the_resolution_not_the_demand(us101, agents, rule):
    run = simulate(us101, rule=rule, agents=agents, max_cycles=60)
    assert len(run.model.agents) == agents
    assert run.flows.flow.sum(axis=1) == pytest.approx(8000)
    assert sum(a.weight for a in run.model.agents if a.eligible) == pytest.approx(1360)
    assert agents < 8000 or validate(run).max_flow_error < 0.01


def test_too_few_agents_are_refused(us101):
    with pytest.raises(InputError, match="at least 19"):
        simulate(us101, agents=5)


class Spendthrift(EligibleTraveler):
    def decide(self, options):
        return np.ones(options.toll.shape[1])


def test_a_subclass_decides_but_cannot_overdraw(tiny):
    run = simulate(tiny.with_policy(budget=3), max_cycles=3, agent_types={"eligible": Spendthrift})
    for agent in run.model.agents_by_type[Spendthrift]:
        assert (list(agent.plan), agent.credit, agent.cash_paid) == ([1, 0.25], 0, 0)
    assert metrics(run.flows).credit_spent == pytest.approx(600)


class OneByOne(Traveler):
    days_seen = 0

    def decide(self, options):
        return super().decide(options)

    def step(self):
        self.days_seen += 1


def test_one_by_one_equals_the_batch():
    scenario, types = case("daily-tolls"), {"eligible": OneByOne, "middle": OneByOne}
    batch = simulate(scenario, rule="responsive", agents=300, max_cycles=15)
    alone = simulate(scenario, agents=300, max_cycles=15, agent_types=types)
    assert alone.flow_history == pytest.approx(batch.flow_history, abs=1e-9)
    assert set(alone.model.agents_by_type[OneByOne].get("days_seen")) == {75}


def test_a_bad_decision_is_explained(tiny):
    class Confused(Traveler):
        def decide(self, options):
            return [2, 0]

    with pytest.raises(InputError, match=r"Confused.decide returned \[2, 0\]"):
        simulate(tiny, agent_types={"payer": Confused})


def test_a_finished_model_is_freed(tiny):
    model = weakref.ref(simulate(tiny, max_cycles=2).model)
    gc.collect()
    assert model() is None
