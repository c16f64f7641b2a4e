"""Prices among agents."""

import copy

import numpy as np
import pytest

import agents
from analysis import validate
from simulation import CreditModel, InputError, simulate
from tests.agents.test_rules import Audit
from tests.analysis.test_markets import KNOWN, priced, random_market
from tests.conftest import choice, first_few, keeping
from tests.simulation.test_checkpoint import resumed_at


@pytest.mark.parametrize("name", keeping(["tradable"], KNOWN))
def test_agents_reach_the_known_answers(name):
    scenario, known = choice(name)
    run = simulate(scenario)
    both = known.merge(run.flows.by_link(), on=list(known)[:-3])
    assert validate(run).converged
    assert len(both) == len(known)
    assert (both.flow_x - both.flow_y).abs().max() < 0.005 * scenario.total_demand
    assert both.toll_y.mean() == pytest.approx(both.toll_x.mean(), rel=0.05)


# On these seeds tolls rise and credit is spent.
@pytest.mark.parametrize("rule", ["responsive", "logit", "experience"])
@pytest.mark.parametrize("seed", first_few(2, [1, 4, 11, 13, 26]))
def test_a_rising_toll_overdraws_no_wallet(seed, rule):
    audit = Audit()
    run = simulate(random_market(seed), rule=rule, agents=200, max_cycles=25, on_cycle=audit)
    assert (run.history.mean_toll.diff() > 0).any()
    assert audit.spent > 1


class Stepwise(agents.Operator):
    def __init__(self, model):
        super().__init__(model)
        self.seen = []

    def adjust(self, prices, excess, cycle):
        self.seen.append(float(excess[0, 0]))
        return prices + 0.25 * np.sign(excess)


def test_an_operator_of_ones_own_sees_the_flows_driven():
    scenario = priced(toll=1, target_flow=300, max_toll=1.5)
    run = simulate(scenario, agent_types={"operator": Stepwise}, max_cycles=40)
    assert run.model.operator in run.model.agents
    assert run.model.operator.seen == pytest.approx(run.flow_history[:-1, 0, 0] / 300 - 1)
    assert set(run.history.mean_toll) <= {0, 0.25, 0.5, 0.75, 1, 1.25, 1.5}
    assert run.history.mean_toll.iloc[[0, -1]].tolist() == [1, 1.5]
    assert "an operator of their own" in validate(run).verdict


def test_an_agent_pays_the_price_posted():
    model = CreditModel(priced(toll=1, target_flow=300), agent_reporters={"p": lambda a: a.paid})
    for _ in range(30):
        model.step()
    twin = copy.deepcopy(model)
    paid = [agent.paid for agent in model.agents.select(agent_type=agents.Traveler)]
    assert sum(paid) == pytest.approx(model.driven.flow[0, 0] * model.driven.toll[0, 0])
    model.step(), twin.step()
    assert (model.driven.toll == twin.driven.toll).all()


def test_mistakes_with_operators_are_named():
    class Lost(agents.Operator):
        def adjust(self, prices, excess, cycle):
            return None

    with pytest.raises(InputError, match=r"Lost\.adjust returned None"):
        simulate(priced(target_flow=300), agent_types={"operator": Lost})
    with pytest.raises(InputError, match="the tolls are fixed"):
        CreditModel(priced(toll=1), agent_types={"operator": agents.Operator})


@pytest.mark.parametrize("rule", ["responsive", "fictitious", "experience"])
@pytest.mark.parametrize("seed", [2, 3, 7])
def test_a_resumed_run_is_the_same(tmp_path, seed, rule):
    scenario, file = random_market(seed), tmp_path / "c.npz"
    options = {"rule": rule, "agents": 200, "diary": 3}
    options["agent_types"] = {"operator": Stepwise} if seed == 7 else None
    simulate(scenario, **options, max_cycles=4, checkpoint=file)
    resumed = resumed_at(4, scenario, **options, max_cycles=9, checkpoint=file)
    whole = simulate(scenario, **options, max_cycles=9)
    assert resumed.history.equals(whole.history)
    assert (resumed.flows.cost == whole.flows.cost).all()
    assert (resumed.flows.toll == whole.flows.toll).all()
    assert resumed.diary.equals(whole.diary)
