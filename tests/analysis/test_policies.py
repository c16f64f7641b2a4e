"""Tiers, discounts, top-up, travel days and varying VoT, in the solver and in the agents."""

from dataclasses import replace

import numpy as np
import pytest

from analysis import breakdown, metrics, solve
from simulation import Group, InputError, Population, Segment, simulate
from tests.analysis.test_corridor_solver import HOLDERS, LANE, PAYERS, solved
from tests.conftest import case, first_few, known_flows
from tests.random_cases import corridor, random_corridor
from tests.reference import convex_program, gap_by_linear_programs

POLICY_CASES = ["tiers", "discounts", "top-up", "travel-days", "varying-eligible-vot"]


@pytest.mark.parametrize("name", first_few(3, POLICY_CASES))
def test_known_cases(name):
    scenario = case(name)
    known = known_flows(name, scenario)
    assert solved(scenario).flow == pytest.approx(known, abs=0.5)
    run = simulate(scenario)
    assert run.converged
    assert run.flows.flow == pytest.approx(known, abs=0.0025 * scenario.total_demand)


@pytest.mark.parametrize("seed", first_few(10, range(30)))
def test_mixed_policies_agree_with_cvxpy(seed):
    scenario = random_corridor(seed, policies=True, strict=True)
    assert solved(scenario).flow == pytest.approx(convex_program(scenario)[0], abs=0.5)


@pytest.mark.parametrize("seed", first_few(30, range(100, 200)))
def test_mixed_policies_with_varying_vot_are_certified(seed):
    flows = solved(random_corridor(seed, policies=True, varying=True))
    if seed % 5 == 0:
        assert abs(gap_by_linear_programs(flows)) < 1e-8


def test_varying_vot_on_paper():
    # Each group can afford one of two days, and wants the other group's least.
    first = Group(name="first", count=100, vot=[20, 10], eligible=True)
    second = Group(name="second", count=300, vot=[10, 20], eligible=True)
    rest = Group(name="rest", count=600, vot=1)
    flows = solved(corridor(LANE, LANE, (first, second, rest), days=2, toll=2, budget=2))
    # With 100 and 300 in express the days save 8 and 4: 10 x 8 = 20 x 4, so nobody moves.
    assert flows.flow[:, 0] == pytest.approx([100, 300])


def test_top_up_pays_cash_only_where_it_is_worth_it():
    rich = replace(HOLDERS, vot=120, top_up=True)
    for holders, cash in ((rich, 200), (replace(rich, vot=12), 0)):
        flows = solved(corridor(LANE, LANE, (holders, PAYERS), toll=2, budget=1))
        assert breakdown(flows).cash[0] == pytest.approx(cash)


def test_credit_pays_the_discounted_price():
    half = replace(HOLDERS, discount=0.5)
    flows = solved(corridor(LANE, LANE, (half, PAYERS), toll=2, budget=0.5))
    assert metrics(flows).eligible_express_share == pytest.approx(0.5)


def test_thousands_of_eligible_travelers_with_varying_vot(us101):
    people = replace(us101.population, eligible_variation=0.5)
    assert solve(replace(us101, population=people)).relative_gap <= 1e-10


def people(*segments):
    population = Population(count=1000, vot=[10, 60], eligible_share=0.2, segments=segments)
    return corridor(LANE, LANE, population=population, days=2, toll=2, budget=1)


def test_segments_set_terms_by_income_share():
    scenario = people(
        Segment(name="poorest", income=(0, 0.1), budget=3),
        Segment(name="pool", income=(0.5, 1), fraction=0.2, discount=1, travel_days=[2]),
    )
    flows = solved(scenario)
    table = breakdown(flows, "group").set_index("group")
    assert table["count"].to_dict() == pytest.approx(
        {
            "eligible-10.00": 100,
            "eligible-10.00+poorest": 100,
            "ineligible-10.00": 300,
            "ineligible-60.00": 400,
            "ineligible-60.00+pool": 100,
        }
    )
    assert list(table.credit_spent[:2]) == pytest.approx([100, 300])
    assert list(table.loc["ineligible-60.00+pool", ["express_share", "cash"]]) == [1, 0]
    assert flows.flow.sum(axis=1) == pytest.approx(np.array([900, 1000]))


@pytest.mark.parametrize(
    ("segments", "message"),
    [
        ([Segment(name="a", income=(0.5, 1), budget=3)], "nobody eligible"),
        ([Segment(name=name, fraction=0.6) for name in "ab"], "passes 1"),
    ],
)
def test_segments_that_cannot_be(segments, message):
    with pytest.raises(InputError, match=message):
        solve(people(*segments))
