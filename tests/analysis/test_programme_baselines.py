"""Baselines and matching under take-up, tariffs and a cap on a trip."""

from dataclasses import replace

import numpy as np
import pytest

import analysis
import simulation
from analysis.measures import Baselines
from analysis.measures.matching import matched
from simulation import BPR, Band, Group, Link, Policy, Population, Road, Scenario, Segment

HALF = [Band(above=0, pays=0.5)]


def lane(name, minutes, **keys):
    latency = BPR(free_flow=minutes, capacity=1e9)
    return Link(id=name, from_node="a", to_node="b", latency=latency, **keys)


# Nothing is congested, so the express lane saves 10 minutes for $4, whoever takes it.
ROAD = Road(links=[lane("express", 10, toll_factor=1), lane("free", 20)])


def scheme(*groups, population=None, **policy):
    policy = Policy(**{"toll": 4} | policy)
    return Scenario(days=2, road=ROAD, policy=policy, travelers=groups, population=population)


def low(**keys):
    return Group(**{"name": "low", "count": 100, "vot": 30, "eligible": True} | keys)


def pay_cash(scenario):
    travelers = scenario.arrays.travelers
    return (travelers.top_up | ~travelers.eligible).tolist()


def test_a_tariff_is_programme_and_a_cap_is_toll():
    scenario = scheme(low(tariff=HALF), trip_cap=3, take_up=0.25)
    bases = {kind: analysis.baseline(scenario, kind) for kind in analysis.measures.BASELINES}
    assert {
        kind: (bool(b.travelers[0].tariff), b.policy.trip_cap) for kind, b in bases.items()
    } == {
        "no-toll": (False, None),
        "no-programme": (False, 3),
        "no-credit": (True, 3),
    }
    # All 100 buy both trips at $3, which 25 of them halve.
    found = Baselines.of(analysis.solve(scenario))
    revenue = [found[kind].flows.revenue for kind in ("no-toll", "no-programme", "no-credit")]
    assert revenue == pytest.approx([0, 600, 525])


@pytest.mark.parametrize(
    "segments",
    [
        [Segment(name="a", income=(0, 0.7), tariff=HALF)],
        [Segment(name="a", income=(0.6, 1), tariff=HALF)],
        [
            Segment(name="a", income=(0, 0.3), tariff=HALF),
            Segment(name="b", income=(0.2, 0.4), top_up=False),
        ],
        [
            Segment(name="a", income=(0, 0.4), tariff=HALF),
            Segment(name="b", income=(0.2, 0.3), tariff=[]),
        ],
    ],
)
def test_just_those_who_could_pay_cash_still_can(segments):
    people = Population(count=100, vot=[30, 60], eligible_share=0.5, segments=segments)
    scenario = scheme(population=people, budget=4, take_up=0.5)
    base = analysis.baseline(scenario, "no-programme")
    assert base.arrays.travelers.names == scenario.arrays.travelers.names
    assert pay_cash(base) == pay_cash(scenario)
    payers = scenario.arrays.travelers.count @ pay_cash(scenario)
    assert analysis.solve(base).flows.revenue == pytest.approx(8 * payers)


@pytest.mark.parametrize(("ours", "theirs"), [(0.6, 0.2), (0.2, 0.6), (1, 0.3), (0, 1), (0.5, 0)])
def test_those_who_enrol_at_a_lower_take_up_enrol_at_a_higher(ours, theirs):
    rest = Group(name="rest", count=50, vot=60)
    one, other = (
        analysis.solve(scheme(low(discount=0.5, top_up=True), rest, take_up=part))
        for part in (ours, theirs)
    )
    found = analysis.breakdown(one, against=other).set_index("class")
    assert found.winners.tolist() == pytest.approx([100 * max(ours - theirs, 0), 0])
    assert found.losers.tolist() == pytest.approx([100 * max(theirs - ours, 0), 0])
    assert found.gain_per_trip.tolist() == pytest.approx([2 * (ours - theirs), 0])


def test_a_sample_of_agents_is_matched_with_those_who_enrol_as_they_do():
    people = Population(count=60, vot=[30], eligible_share=1, eligible_variation=0.1, top_up=True)
    scenario = scheme(population=people, budget=8, take_up=0.3)
    run, exact = simulation.simulate(scenario, agents=10).flows, analysis.solve(scenario).flows
    row, _, (cash,) = matched(run, exact, exact.cash)
    assert cash == pytest.approx(np.where(run.travelers.enrolled[row], 0, 8))


def test_those_who_become_eligible_enrol_at_the_take_up():
    before = scheme(low(eligible=False))
    after = replace(
        before, travelers=[low(discount=0.5, top_up=True)], policy=Policy(toll=4, take_up=0.25)
    )
    found = analysis.breakdown(analysis.solve(before), against=analysis.solve(after))
    assert found.losers.sum() == pytest.approx(25)
