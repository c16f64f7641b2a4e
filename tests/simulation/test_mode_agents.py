"""Agents who choose a mode and a period."""

from dataclasses import replace

import numpy as np
import pytest

import agents
from agents.learning import RULES
from analysis import validate
from simulation import (
    Behavior,
    CreditModel,
    Group,
    InputError,
    Mode,
    Periods,
    Piecewise,
    Policy,
    Shock,
    simulate,
)
from tests.agents.test_rules import Audit
from tests.analysis.test_modes import FLAT, KNOWN, random_road
from tests.conftest import choice, first_few, keeping, mode_error
from tests.random_cases import corridor, with_random_ways
from tests.simulation.test_checkpoint import resumed_at


@pytest.mark.parametrize("name", keeping(["transit-credit"], KNOWN))
def test_agents_reach_the_known_answers(name):
    scenario, known = choice(name)
    run = simulate(scenario)
    both = known.astype({"link": str}).merge(run.flows.by_link(), on=list(known)[:-3])
    limit = 0.005 if scenario.is_corridor else 0.01
    assert validate(run).converged
    assert len(both) == len(known)
    assert (both.flow_x - both.flow_y).abs().max() < limit * scenario.total_demand
    assert mode_error(name, run.flows) < 0.01


def keeps_its_books(scenario, **options):
    audit = Audit()
    run = simulate(scenario, **options, on_cycle=audit)
    flows = run.model.driven
    assert flows.choices.demand_error() < 1e-9
    assert flows.by_mode().people.sum() == pytest.approx(
        flows.travelers.count @ flows.travelers.trips
    )
    assert min(agent.credit for agent in run.model.agents) > -1e-9
    assert flows.cash[flows.travelers.eligible & ~flows.travelers.top_up].sum() < 1e-6
    return audit


@pytest.mark.parametrize("seed", [0, 9])  # a corridor and a network where credit is spent
@pytest.mark.parametrize("rule", RULES)
def test_every_rule_keeps_people_and_wallets(rule, seed):
    scenario = with_random_ways(random_road(seed), seed)
    assert keeps_its_books(scenario, rule=rule, agents=200, max_cycles=8).spent > 1


@pytest.mark.parametrize(
    ("pays", "cash"),
    [
        (["tolls", "fares"], (0, 3)),
        (["tolls"], (0, 4 * 98 / 99)),  # the last dollar buys a sliver of the $99 lane
        (["fares"], (2, 1)),
    ],
)
@pytest.mark.parametrize("toll", [[99, 2], [2, 99]])
def test_credit_goes_to_its_own_uses_and_to_tolls_first(toll, pays, cash):
    """A $4 fare on one day and a $2 toll on the other are both worth paying, with $3 of credit."""
    modes = Mode(name="solo"), Mode(name="train", minutes=20, fare=4)
    group = Group(name="low", count=1, vot=60, eligible=True, top_up=True)
    road = corridor(FLAT, Piecewise(free_flow=30, slope=0), [group], days=2, modes=modes)
    policy = Policy(toll=toll, budget=3, credit_pays=pays)
    scenario = replace(road, policy=policy)
    flows = simulate(scenario, rule="responsive", max_cycles=1, on_cycle=Audit()).flows
    assert (*flows.cash, *flows.fare_cash) == pytest.approx(cash)


class Lavish(agents.Traveler):
    def decide(self, options):
        return np.full(options.toll.shape[1], len(options.toll) - 1)


class Contrary(Lavish):
    def choose(self, options, planned):
        return len(options.toll) - 1


@pytest.mark.parametrize("seed", first_few(4, range(8)))
def test_departures_keep_people_and_wallets(seed):
    scenario = with_random_ways(random_road(seed), seed)
    policy = replace(scenario.policy, spending="whole", rollover=seed % 4 < 2)
    shock = Shock(cycle=3, budget=4, capacity=0.8, demand=1.1)
    odd = replace(scenario, policy=policy, behavior=Behavior(noise=1, replan=True), shocks=[shock])
    keeps_its_books(odd, agents=100, max_cycles=5)
    keeps_its_books(scenario, agents=60, max_cycles=3, agent_types={"eligible": Contrary})
    # Each morning's choice is cut back too, which would hide a plan that was not.
    keeps_its_books(scenario, agents=60, max_cycles=1, agent_types={"eligible": Lavish})


@pytest.mark.parametrize("rule", ["responsive", "fictitious", "experience"])
@pytest.mark.parametrize("seed", [2, 3])
def test_a_resumed_run_is_the_same(tmp_path, seed, rule):
    scenario = with_random_ways(random_road(seed), seed)
    options = {"rule": rule, "agents": 200, "diary": 3}
    simulate(scenario, **options, max_cycles=4, checkpoint=tmp_path / "c.npz")
    resumed = resumed_at(4, scenario, **options, max_cycles=9, checkpoint=tmp_path / "c.npz")
    whole = simulate(scenario, **options, max_cycles=9)
    assert (resumed.flow_history == whole.flow_history).all()
    assert (resumed.flows.cost == whole.flows.cost).all()
    assert resumed.diary.equals(whole.diary)


def test_an_agent_knows_its_mode_and_period():
    modes = Mode(name="solo", cost=9), Mode(name="two", occupancy=2)
    group = Group(name="all", count=4, vot=60, arrives="08:00")
    model = CreditModel(
        corridor(FLAT, FLAT, [group], toll=1, modes=modes, periods=Periods(count=2))
    )
    model.step()
    assert {(a.mode, a.period, a.route) for a in model.agents} == {("two", "08:00", ("general",))}


@pytest.mark.parametrize(
    ("terms", "mode", "message"),
    [
        ({"modes": ["slo"]}, {}, "no mode is called 'slo'; did you mean solo"),
        ({"extra_minutes": {"bus": 3}}, {}, "extra_minutes: no mode is called 'bus'"),
        ({"modes": []}, {}, "no way to travel"),
        ({}, {"barred": ["express", "general"]}, "'all' has no way to travel"),
        ({"arrives": "09:00"}, {}, "no period starts then; use 07:00, 08:00"),
        ({}, {"occupancy": 0.5}, "occupancy = 0.5: must be 1 or more"),
        ({}, {"minutes": 5, "pce": 2}, "is off the road"),
    ],
)
def test_mistakes_are_named(terms, mode, message):
    with pytest.raises(InputError, match=message):
        parts = {"modes": [Mode(name="solo", **mode)], "periods": Periods(count=2)}
        CreditModel(corridor(FLAT, FLAT, [Group(name="all", count=4, vot=60, **terms)], **parts))
