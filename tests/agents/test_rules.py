"""Learning rules and real travelers, a few steps at a time, worked out on paper.

On ROAD, x of 1,000 payers in the express lane save 12 - x / 50 minutes, worth a dollar each.
The toll is $5, so the lane pays while x < 350. Everyone expects an empty road at first, where
the lane saves 2 minutes: so nobody takes it in cycle 1.
"""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.stats import norm

import agents
import scenarios
import simulation
from agents import Inertial, Rule, Smoothing
from analysis import diagnose, metrics, validate
from simulation import Behavior, CreditModel, InputError, Piecewise, Policy, Shock, simulate
from tests.analysis.test_corridor_solver import FLAT, HOLDERS, LANE, PAYERS
from tests.analysis.test_networks import as_network, two_tolls
from tests.conftest import case, large
from tests.random_cases import corridor

SLOWER = Piecewise(free_flow=12, slope=0.01)
ROAD = corridor(LANE, SLOWER, (replace(PAYERS, count=1000),), toll=5)


def express(scenario, rule, cycles, **options):
    run = simulate(scenario, rule=rule, max_cycles=cycles, **options)
    return list(run.driven_history[:, :, 0].ravel())


def test_best_response():
    assert express(ROAD, "best-response", 5) == [0, 1000, 0, 1000, 0]


def test_fictitious():
    # Means after each cycle: 0, 500, 333, 500, 400, 333. Everyone enters if it is under 350.
    assert express(ROAD, "fictitious", 7) == [0, 1000, 0, 1000, 0, 0, 1000]
    assert simulate(ROAD, rule="fictitious", max_cycles=7).flows.flow[0, 0] == pytest.approx(
        3000 / 7
    )


def test_smoothing():
    # Beliefs after each cycle: 0, 200, 360, 288, 430, 344.
    assert express(ROAD, "smoothing:0.2", 7) == [0, 1000, 1000, 0, 1000, 0, 1000]


MANY = {"agents": 100_000}  # so that chance moves a flow by 1.6 vehicles (one deviation) at most


def test_inertial():
    # Half enter. Then a third of them leave, as 500 is too many, and a quarter of the rest enter.
    assert express(ROAD, "inertial", 4, **MANY) == pytest.approx([0, 500, 333.3, 500], abs=6)


def test_regret():
    # In the general lane 22 minutes could be 10 + $5: a regret of 7 / 22, so 318 enter.
    # Then 18.82 could be 18.18, and 3.4% of the other 682 follow.
    assert express(ROAD, "regret", 3, **MANY) == pytest.approx([0, 318.2, 341.2], abs=6)


def test_logit():
    # With a scale of 3, 1 / (1 + e) = 26.9% enter at a loss of 3 minutes. Then half revise at
    # a gain of 1.62, and 1 / (1 + exp(-0.54)) = 63.2% of them choose the lane.
    assert express(ROAD, "logit:3", 2, **MANY) == pytest.approx([268.9, 450.4], abs=6)


def test_cautious():
    # At $11.90 the lane beats 22 minutes by 0.1, so 3 x sqrt(0.1 / 22) = 20.2% enter. They then
    # regret 16% of their cost, which is past the cap: a third of them leave.
    flows = express(ROAD.with_policy(toll=11.9), "cautious", 3, **MANY)
    assert flows == pytest.approx([0, 202.3, 134.8], abs=6)


@pytest.mark.parametrize("rule", ["fictitious", "smoothing", "regret", "cautious"])
def test_rules_are_the_same_on_a_graph(rule):
    lanes, graph = (express(s, rule, 8) for s in (ROAD, as_network(ROAD)))
    assert graph == pytest.approx(lanes)


@dataclass(frozen=True)
class Stubborn(Rule):
    def chance(self, experience):
        return 0


def test_groups_follow_their_own_rules():
    quick, slow = (
        replace(PAYERS, count=300, rule="best-response"),
        replace(PAYERS, name="slow", count=700),
    )
    scenario = replace(ROAD, travelers=(quick, slow))
    assert express(scenario, Stubborn(), 3) == [0, 300, 300]
    assert express(scenario, {"payers": Stubborn(), "slow": "best-response"}, 3) == [0, 700, 0]
    assert CreditModel(scenario, rule=Stubborn()).rule == "best-response + Stubborn"


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("smoothing:2", "1 or less"),
        (Smoothing(-1), "above 0"),
        ("inertial:3", "take a number"),
        ({"payer": "logit"}, "did you mean payers"),
        ("inertia", "unknown rule"),
        (Inertial, "is a class"),
    ],
)
def test_bad_rules(rule, message):
    with pytest.raises(InputError, match=message):
        simulate(ROAD, rule=rule)


def wallet(cycles, toll=10, holders=HOLDERS, **policy):
    """One holder's trips in each cycle, where the lane always saves 5 minutes."""
    scenario = corridor(FLAT, Piecewise(free_flow=15, slope=0), (holders,), days=5)
    scenario = replace(scenario, policy=Policy(toll=toll, budget=15, **policy))
    run = simulate(scenario, rule="responsive", max_cycles=cycles)
    return list(run.driven_history[:, :, 0].sum(axis=1) / 200), metrics(run.flows)


def test_whole_trips_strand_credit():
    assert wallet(2)[0] == [1.5, 1.5]
    trips, whole = wallet(2, spending="whole")
    assert (trips, whole.credit_stranded, whole.eligible_express_share) == ([1, 1], 1000, 0.2)


def test_whole_trips_pass_over_a_day_that_is_too_dear():
    holders = replace(HOLDERS, vot=[90, 60, 10, 1, 1])  # days 1, 2, 3 in order of bang per buck
    trips, whole = wallet(1, [10, 10, 4, 9, 9], holders, spending="whole")
    assert (trips, whole.credit_spent) == ([2], 200 * 14)


def test_top_up_completes_a_trip_if_the_rest_is_worth_it():
    for vot, trips, revenue in ((72, 2, 1000), (48, 1, 0)):  # a trip is worth $6, or $4
        found, whole = wallet(1, 10, replace(HOLDERS, vot=vot, top_up=True), spending="whole")
        assert (found, whole.revenue) == ([trips], revenue)


def test_rollover_brings_back_the_fractional_mean():
    trips, mean = wallet(6, spending="whole", rollover=True)
    assert trips == [1, 2, 1, 2, 1, 2]
    assert (mean.eligible_express_share, mean.revenue) == pytest.approx((0.3, 0))
    assert wallet(4, spending="whole", rollover=True, rollover_cap=4)[0] == [1, 1, 1, 1]


def test_whole_trips_on_a_network():
    scenario = two_tolls(2)
    scenario = replace(scenario, policy=replace(scenario.policy, spending="whole", rollover=True))
    # $2 buys the first link, and with the $1 left over the next cycle's $3 buy both.
    assert simulate(scenario, max_cycles=3).driven_history[:, 0, 2] == pytest.approx([0, 10, 0])


def test_noise_follows_the_normal_curve():
    noisy = replace(ROAD, behavior=Behavior(noise=3))
    assert express(noisy, "inertial", 1, **MANY) == pytest.approx(
        [1000 * norm.cdf(-3 / 18**0.5)], abs=6
    )


def test_replanning_answers_yesterdays_surprise():
    scenario = replace(ROAD, days=3, behavior=Behavior(replan=True))
    assert express(scenario, "inertial", 1) == [0, 1000, 0]


class Audit:
    """For `on_cycle`: its own account of each wallet, from the credit that the policy issues.

    Cash alone shows nothing: a wallet that is too full, or is never charged, pays none.
    """

    left = spent = 0

    def __call__(self, model):
        driven, state, policy = model.driven, model.engine.state, model.setting.policy
        table = driven.travelers
        carried = np.clip(self.left, 0, policy.rollover_cap) * policy.rollover
        issued = (table.budget(policy.budget) * table.eligible)[state.row] + carried
        self.left = state.wallets.credit.copy()
        self.spent += table.count @ driven.credit_spent
        assert self.left.min() >= 0
        assert driven.credit_spent == pytest.approx(state.pooled(issued - self.left), abs=1e-7)
        uses = np.array([driven.charged - driven.cash, driven.fares - driven.fare_cash])
        assert np.abs(uses[~table.credit_pays]).sum() < 1e-6
        assert driven.cash[table.eligible & ~table.top_up].sum() < 1e-6


@pytest.mark.parametrize("name", ["us101", "us101-ramps"])
@pytest.mark.parametrize("spending", ["whole", "fractional"])
def test_no_mix_of_behaviours_overdraws_a_wallet(name, spending):
    scenario = scenarios.load(name)
    policy = replace(scenario.policy, spending=spending, rollover=True, rollover_cap=7)
    shocks = [Shock(cycle=5, budget=3, demand=1.1), Shock(cycle=8, toll=12)]
    scenario = replace(
        scenario, policy=policy, behavior=Behavior(noise=1, replan=True), shocks=shocks
    )
    audit = Audit()

    def watch(model):
        audit(model)
        driven = model.driven
        assert not driven.cash[driven.travelers.eligible].any()
        assert driven.choices.demand_error() < 1e-9

    run = simulate(scenario, agents=400, max_cycles=12, rule="regret", on_cycle=watch)
    assert audit.spent > 1
    assert len(run.departures) == 3 + (spending == "whole")


def test_a_departure_is_a_finding(whole_trips_run):
    run = whole_trips_run
    assert run.converged
    assert metrics(run.flows).eligible_express_share == pytest.approx(0.2, abs=0.005)
    assert "(whole trips)" in validate(run).verdict


@pytest.mark.parametrize(
    ("change", "flow"),
    [
        ({"toll": 2}, 500),
        large({"demand": 2}, 850),
        ({"capacity": 0.5, "links": ["express"]}, 700 / 3),
    ],
)
def test_shocks(change, flow):
    run = simulate(replace(ROAD, shocks=[Shock(cycle=900, **change)]), rule="regret")
    check = validate(run)
    assert run.converged
    assert run.cycles >= 1199
    assert check.exact.flows.flow[0, 0] == pytest.approx(flow)
    assert run.flow_history[[898, -1], 0, 0] == pytest.approx([350, flow], abs=2)
    recovered = 899 + check.recovery[900]
    assert check.errors[recovered - 1] > 0.0025 >= check.errors[recovered:].max()


def test_diagnoses():
    cycling = diagnose(simulate(ROAD, rule="best-response", max_cycles=40))
    assert (cycling.kind, cycling.period, cycling.amplitude) == ("cycling", 2, 0.5)
    assert diagnose(simulate(ROAD, rule="regret:0.003", max_cycles=400)).kind == "drifting"
    coarse = simulate(ROAD.with_policy(toll=5.1), agents=100, rule="regret", tolerance=1e-9)
    assert diagnose(coarse).kind == "noise floor"
    assert diagnose(simulate(case("flat-toll"))) is None
    late = simulate(replace(ROAD, shocks=[Shock(cycle=50, toll=1)]), max_cycles=10)
    assert "before the shock at cycle 50" in validate(late).verdict


@pytest.mark.parametrize("rule", ["inertial", "fictitious"])
@pytest.mark.parametrize("cycles", [12, 40, large(90)])
def test_swings_that_die_down_are_not_cycling(us101, rule, cycles):
    run = simulate(us101, rule=rule, max_cycles=cycles, agents=50_000)
    assert diagnose(run).kind == "drifting"


def test_experience_knows_only_what_was_driven(tiny):
    # All begin in the general lane. If nobody explores, nobody learns that the other is empty.
    run = simulate(tiny.with_policy(toll=0.01), rule="experience:1e-9", max_cycles=40)
    assert not run.flow_history[:, :, 0].any()
    learned = simulate(tiny, rule="experience", max_cycles=400)
    assert learned.flows.flow[:, 0] == pytest.approx([400, 300], abs=15)
    with pytest.raises(InputError, match="do not apply"):
        simulate(replace(tiny, behavior=Behavior(noise=1)), rule="experience")


def test_the_usual_response_heeds_a_logit_scale():
    class Plain(agents.Rule):
        def respond(self, experience):
            return super().respond(experience)

    # On the empty road both lanes take the same time, so only the toll tells them apart.
    tiny = scenarios.load("tiny")
    payer = simulation.Group(name="payer", count=100, vot=60)
    scenario = replace(tiny, travelers=[payer], choice=simulation.Choice(logit_scale=2))
    run = simulation.simulate(scenario.with_policy(toll=2), rule=Plain(), max_cycles=1)
    assert run.flows.flow[:, 0] == pytest.approx(100 / (1 + np.e))
