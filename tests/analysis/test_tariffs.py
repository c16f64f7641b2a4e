"""The exact solver and its certificate under tariffs, take-up and a cap on a trip."""

from dataclasses import replace

import numpy as np
import pytest

import scenarios
from analysis import flow_range, metrics, solve
from analysis.equilibrium import methods
from analysis.equilibrium.candidates import Request
from simulation import Band, Choice, Group, InputError, Piecewise, Policy, Segment, certify
from simulation.flows import Split
from tests import tariff_reference as reference
from tests.conftest import first_few
from tests.random_cases import (
    corridor,
    random_corridor,
    random_network,
    with_random_market,
    with_random_ways,
)
from tests.random_programmes import with_random_programme


def by_hand(tariff, days=2):
    """1,000 people at $1 a minute. With x in the express lane, it saves 10 - x / 50 minutes."""
    lane = Piecewise(free_flow=10, slope=0.01)
    group = Group(name="all", count=1000, vot=60, tariff=tariff)
    return corridor(lane, lane, [group], days=days, toll=8)


@pytest.mark.parametrize(
    ("tariff", "flow", "cash"),
    [
        # They stop at the threshold: $4 each buys a quarter of both days, and costs $1.
        ([Band(above=0, pays=0.25), Band(above=4, pays=1)], 250, 1000),
        # A regular pays 8 + 0.25 x 8 = $10 for two days, so the lane saves 5 minutes a day.
        ([Band(above=8, pays=0.25)], 250, 2500),
        # Exactly both days reach the rebate, and then cost $4 each.
        ([Band(above=16, pays=0.5, retroactive=True)], 300, 2400),
        # One and a half days reach it, at the same $4 a day.
        ([Band(above=12, pays=0.5, retroactive=True)], 300, 2400),
        # Nobody can reach this one, so the lane saves the whole toll.
        ([Band(above=16.01, pays=0.5, retroactive=True)], 100, 1600),
        # Nobody pays over $6 for both days.
        ([Band(above=6, pays=0)], 350, 2100),
    ],
)
def test_paper_and_pencil(tariff, flow, cash):
    exact = solve(by_hand(tariff))
    assert exact.converged and exact.most_likely
    assert exact.flows.flow[:, 0] == pytest.approx([flow, flow], abs=1e-5)
    assert metrics(exact).revenue == pytest.approx(cash, abs=1e-4)
    assert metrics(exact).credit_spent == 0


def test_identical_travelers_divide_between_bands():
    flows = solve(by_hand([Band(above=8, pays=0.25)])).flows
    assert flows.bands[:, 0] == pytest.approx([0.75, 0.25])
    assert flows.rebated[0] * 1000 == pytest.approx(250 * 6)


def test_the_certificate_applies_the_tariff_to_each_part():
    flows = solve(by_hand([Band(above=8, pays=0.25)])).flows
    # If everyone made a quarter of each trip, nobody would reach the band.
    assert certify(replace(flows, split=None)).relative_gap > 0.01
    # Parts that are not the row's own choices are no record of it.
    forged = Split(flows.split.part[::-1], flows.split.choices)
    assert certify(replace(flows, split=forged)).demand_error > 0.1


def random_road(seed, **how):
    return random_network(seed) if seed % 3 == 2 else random_corridor(seed, policies=True, **how)


@pytest.mark.parametrize("seed", first_few(8, range(60)))
def test_flows_are_the_convex_programs(seed):
    scenario = with_random_programme(random_road(seed, strict=True), seed, steady=True)
    exact, (flow, value) = solve(scenario), reference.convex_program(scenario)
    assert exact.converged
    assert exact.objective == pytest.approx(value, rel=1e-6)
    # Where a link is nearly flat, the reference's flow is less sure than its minutes.
    minutes = scenario.arrays.travel_times.minutes(np.maximum(flow, 0))
    assert exact.flows.minutes == pytest.approx(minutes, rel=1e-3)


@pytest.mark.parametrize("seed", first_few(6, range(100, 160)))
def test_nobody_could_do_better_by_a_linear_program(seed):
    scenario = with_random_programme(random_road(seed, varying=True), seed)
    flows = solve(scenario).flows
    assert flows.travelers.count @ flows.cost == pytest.approx(reference.least_cost(flows), 1e-8)


@pytest.mark.parametrize("seed", first_few(4, range(24)))
def test_with_a_target_flow(seed):
    road = with_random_market(random_corridor(seed, policies=True), 3 * seed + 1)
    road = replace(road, policy=replace(road.policy, min_toll=0.5, max_toll=30))
    kind = ("dearer", "cheaper")[seed % 2]
    exact = solve(with_random_programme(road, seed, kind=kind, capped=False))
    flows = exact.flows
    assert exact.converged
    assert flows.travelers.count @ flows.cost == pytest.approx(reference.least_cost(flows), 1e-8)


@pytest.mark.parametrize("seed", first_few(4, range(40)))
def test_with_modes_and_periods(seed):
    road = with_random_ways(random_corridor(seed, policies=True), seed)
    assert solve(with_random_programme(road, seed)).converged


@pytest.mark.parametrize("seed", first_few(3, range(20)))
def test_logit_choice_tends_to_perfect_judges(seed):
    scenario = with_random_programme(
        random_road(seed, strict=True), seed, kind="dearer", steady=True
    )
    smooth = solve(replace(scenario, choice=Choice(logit_scale=0.002)))
    assert smooth.converged
    assert smooth.flows.minutes == pytest.approx(solve(scenario).flows.minutes, rel=5e-3)


def same_traffic(one, other):
    one, other = solve(one), solve(other)
    assert one.converged and other.converged
    assert one.flows.minutes == pytest.approx(other.flows.minutes, rel=1e-5)
    assert one.flows.cost == pytest.approx(other.flows.cost, rel=1e-5)


def with_payers(scenario, **terms):
    groups = [
        g if g.eligible else replace(g, **{"discount": 0} | terms) for g in scenario.travelers
    ]
    return replace(scenario, travelers=groups)


@pytest.mark.parametrize("seed", first_few(4, range(30)))
def test_terms_that_change_nothing(seed):
    plain = with_payers(random_road(seed, strict=True))
    never_reached = float(plain.link_tolls.sum()) + 1
    same_traffic(plain, replace(plain, policy=replace(plain.policy, take_up=1)))
    same_traffic(plain, replace(plain, policy=replace(plain.policy, trip_cap=never_reached)))
    same_traffic(plain, with_payers(plain, tariff=[Band(above=never_reached, pays=0)]))
    always_one = [Band(above=0, pays=1), Band(above=3, pays=1, retroactive=True)]
    same_traffic(plain, with_payers(plain, tariff=always_one))


@pytest.mark.parametrize("seed", first_few(4, range(30)))
def test_tariffs_that_are_a_discount_or_credit(seed):
    plain = random_road(seed, strict=True)
    discounted = with_payers(plain, discount=0.6)
    same_traffic(discounted, with_payers(plain, tariff=[Band(above=0, pays=0.4)]))
    on_credit = with_payers(plain, eligible=True, top_up=True, budget=7)
    free_at_first = [Band(above=0, pays=0), Band(above=7, pays=1)]
    same_traffic(on_credit, with_payers(plain, tariff=free_at_first))


def test_the_range_of_a_flow_knows_that_a_band_is_for_the_whole_cycle():
    # Both groups are alike but for eligibility, so either could supply all 250 regulars.
    scenario = by_hand([Band(above=8, pays=0.25)])
    half = replace(scenario.travelers[0], count=500)
    scenario = replace(scenario, travelers=[half, replace(half, name="low", eligible=True)])
    exact = solve(scenario)
    assert flow_range(exact, "express") == pytest.approx((0, 250), abs=1e-4)
    assert exact.flows.class_flow[0, :, 0] == pytest.approx([125, 125], abs=1e-4)


@pytest.mark.parametrize("seed", first_few(5, range(40)))
def test_stand_ins_give_the_general_methods_answer(seed):
    us101 = scenarios.load("us101")
    terms = with_random_programme(by_hand(None, days=5), seed, capped=False)
    low = Segment(name="low", income=(0, 0.4), tariff=terms.travelers[0].tariff)
    population = replace(us101.population, count=400, eligible_share=0.5, segments=[low])
    policy = replace(terms.policy, budget=10)
    scenario = replace(us101, population=population, demand_scale=20, policy=policy)
    exact = solve(scenario)
    general = methods.solve_general(Request(scenario, 1e-10, None, None))[0].candidate.flows
    assert exact.converged
    # The general method's minutes are only as sure as the root of its gap.
    assert exact.flows.minutes == pytest.approx(general.minutes, rel=1e-5)
    assert exact.flows.cost == pytest.approx(general.cost, rel=1e-5)
    assert exact.flows.cash == pytest.approx(general.cash, abs=1e-3)


REBATE = [Band(above=8, pays=0.5, retroactive=True)]


@pytest.mark.parametrize(
    ("tariff", "change", "words"),
    [
        (REBATE, {"policy": Policy(target_flow=100)}, "target_flow.*retroactive"),
        (REBATE, {"choice": Choice(logit_scale=1)}, "logit_scale.*tariff"),
        (REBATE, {"policy": Policy(toll=1, tradable=True)}, "tariff.*tradable"),
        (None, {"policy": Policy(toll=1, tradable=True, trip_cap=1)}, "trip_cap.*tradable"),
        (None, {"policy": Policy(target_flow=100, trip_cap=1)}, "trip_cap and target_flow"),
    ],
)
def test_pairs_that_are_refused_by_name(tariff, change, words):
    with pytest.raises(InputError, match=words):
        solve(replace(by_hand(tariff), **change))
