import dataclasses

import numpy as np
import pytest

from analysis import metrics, solve
from simulation import Group, Piecewise, certify
from tests.conftest import case, first_few, known_flows
from tests.random_cases import corridor, random_corridor
from tests.reference import convex_program, gap_by_linear_programs

PAPER_CASES = [
    "flat-toll", "daily-tolls", "free-day", "bpr", "ten-days", "lane-fills",
    "substitutes-before", "substitutes-after", "budget-paradox-low", "budget-paradox-high",
]  # fmt: skip
LANE = Piecewise(free_flow=10, slope=0.01)  # with 1,000 vehicles, x in express saves 10 - x / 50
FLAT = Piecewise(free_flow=10, slope=0)
HOLDERS = Group(name="holders", count=200, vot=12, eligible=True)
PAYERS = Group(name="payers", count=800, vot=60)


def solved(scenario):
    exact = solve(scenario)
    assert exact.converged
    assert 0 <= exact.relative_gap <= 1e-10
    return exact.flows


@pytest.mark.parametrize("name", PAPER_CASES)
def test_known_cases(name):
    scenario = case(name)
    assert solved(scenario).flow == pytest.approx(known_flows(name, scenario), abs=0.5)


def test_tiny_as_worked_in_its_file(tiny):
    flows = solved(tiny)
    assert flows.flow == pytest.approx(np.array([[400, 600], [300, 700]]))
    # Tolls come to 400 x 2 + 300 x 4 = 2,000, of which 400 is credit.
    assert (metrics(flows).revenue, metrics(flows).credit_spent) == pytest.approx((1600, 400))
    # Integrals: 20,000 + 0.005 x (400^2 + 600^2 + 300^2 + 700^2), and a minute for each dollar.
    assert solve(tiny).objective == pytest.approx(25_500 + 1600)


@pytest.mark.parametrize(
    ("groups", "toll", "budget", "express", "eligible_share"),
    [
        ((HOLDERS, PAYERS), 0, 5, 500, 0.5),  # a free lane, shared in proportion
        ((HOLDERS, PAYERS), 2, 0, 400, 0),
        ((HOLDERS, PAYERS), 2, 1e6, 400, 1),
        ((HOLDERS, PAYERS), 9, 4.5, 100, 0.5),  # credit alone: the saving of 8 is not worth $9
        ((HOLDERS, PAYERS), 1e6, 0, 0, 0),
        ((dataclasses.replace(HOLDERS, count=1000),), 2, 0.5, 250, 0.25),
        ((dataclasses.replace(HOLDERS, count=1000),), 2, 2, 500, 0.5),  # the lane fills
        ((dataclasses.replace(PAYERS, count=1000),), 2, 5, 400, float("nan")),
    ],
)
def test_one_day_edges(groups, toll, budget, express, eligible_share):
    flows = solved(corridor(LANE, LANE, groups, toll=toll, budget=budget))
    assert flows.flow[0, 0] == pytest.approx(express)
    assert metrics(flows).eligible_express_share == pytest.approx(eligible_share, nan_ok=True)


@pytest.mark.parametrize(
    ("express", "general", "flow"),
    [
        (FLAT, FLAT, 0),  # the lane saves nothing
        (Piecewise(free_flow=30, slope=0.01), LANE, 0),  # it loses time
        (FLAT, Piecewise(free_flow=11, slope=0), 100),  # it saves a minute, worth only credit
        (FLAT, Piecewise(free_flow=13, slope=0), 900),
        (*[Piecewise(free_flow=10, threshold=5000, slope=1)] * 2, 0),  # empty roads
    ],
)
def test_flat_latencies(express, general, flow):
    scenario = corridor(express, general, (HOLDERS, PAYERS), toll=2, budget=1)
    assert solved(scenario).flow[0, 0] == pytest.approx(flow)


def test_nobody_travels():
    nobody = dataclasses.replace(HOLDERS, count=0)
    assert not solved(corridor(LANE, LANE, (nobody,), toll=2, budget=1)).flow.any()


def test_ties_in_vot_split_by_group_size():
    groups = (Group(name="a", count=250, vot=60), Group(name="b", count=750, vot=60))
    table = solved(corridor(LANE, LANE, groups, toll=2)).by_group()
    assert list(table[table.link == "express"].flow) == pytest.approx([100, 300])


def test_a_year_of_days(us101):
    year = dataclasses.replace(us101, days=260)
    toll = np.random.default_rng(0).uniform(2, 14, 260)
    flows = solved(year.with_policy(toll=toll, budget=200))
    assert metrics(flows).credit_spent == pytest.approx(1360 * 200)


def test_the_order_of_links_does_not_matter(tiny):
    road = dataclasses.replace(tiny.road, links=tiny.road.links[::-1])
    assert solved(dataclasses.replace(tiny, road=road)).flow[:, 1] == pytest.approx([400, 300])


@pytest.mark.parametrize("seed", first_few(12, range(40)))
def test_random_corridors_agree_with_cvxpy(seed):
    strict = seed % 2 == 0
    scenario = random_corridor(seed, strict=strict)
    flow, objective = convex_program(scenario)
    exact = solve(scenario)
    assert exact.converged
    assert exact.objective == pytest.approx(objective, rel=1e-7)
    if strict:
        assert exact.flows.flow == pytest.approx(flow, abs=0.5)


def with_express(flows, express):
    choices = dataclasses.replace(flows.choices, express=np.array(express, dtype=float))
    return dataclasses.replace(flows, choices=choices)


def test_wrong_flows_fail_the_certificate():
    right = solved(corridor(LANE, LANE, (HOLDERS, PAYERS), toll=2, budget=1))
    # With nobody in express, lanes take 10 and 20 minutes: 16,800 borne, 800 x 12 + 200 x 3 best.
    empty = certify(with_express(right, [[0, 0]]))
    assert empty.relative_gap == pytest.approx(1 - 10_200 / 16_800)
    assert not empty.holds(1e-3)
    # The right link flows with the wrong people in them:
    assert not certify(with_express(right, [[0, 0.5]])).holds(1e-4)
    overdrawn = certify(with_express(right, [[1, 0.25]]))
    assert overdrawn.overdraft == pytest.approx(1)
    assert not overdrawn.holds(1)
    assert not certify(with_express(right, [[0.5, 1.2]])).holds(1)
    assert not certify(with_express(right, [[0.5, np.nan]])).holds(1)
    assert certify(with_express(right, [[0.5, -0.2]])).demand_error == pytest.approx(0.2)
    # Only rounding is forgiven, in a wallet or in demand.
    assert certify(with_express(right, [[0.5, 1]])).holds(1)
    assert not certify(with_express(right, [[0.5 + 1e-8, 1]])).holds(1)
    assert not certify(with_express(right, [[0.5, 1 + 1e-8]])).holds(1)


@pytest.mark.parametrize("seed", first_few(4, range(8)))
def test_the_gap_is_that_of_linear_programs(seed):
    scenario = random_corridor(seed, policies=True, varying=True)
    flows = solve(scenario).flows
    wrong = with_express(flows, 0.7 * flows.choices.express)
    assert certify(wrong).relative_gap == pytest.approx(gap_by_linear_programs(wrong), abs=1e-8)
