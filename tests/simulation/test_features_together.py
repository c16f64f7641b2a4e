"""Runs in which two features meet. In `tiny`, x express cars save 10 - x / 50 minutes each."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import agents
import scenarios
from analysis import metrics, solve, validate
from analysis.drawing import lane_grids
from analysis.measures import flow_notes
from analysis.pages.diary import diary_data
from analysis.runs import cells
from analysis.runs.errors import errors
from simulation import CreditModel, Group, InputError, Mode, Periods, Shock, simulate
from simulation.checks import DoubtfulInput
from simulation.run import unsettled

# Most of these runs are too short for their markets to clear.
pytestmark = pytest.mark.filterwarnings("ignore::simulation.checks.DoubtfulInput")

MODES = [Mode(name="solo"), Mode(name="bus", minutes=14, fare=3)]
CAPTIVE = [Mode(name="car", barred=["general"])]


def together(name):
    return scenarios.load(Path(__file__).parents[1] / "together" / f"{name}.toml")


def changed(scenario, policy, **keys):
    return replace(scenario, policy=replace(scenario.policy, **policy), **keys)


def test_a_run_with_a_negative_cost_converges():
    """At $4 a credit, 300 and then 100 payers use all 1,000. The eligible lose $180 of time."""
    check = validate(simulate(together("negative-cost")))
    row = check.figures.set_index("figure", drop=False).loc["eligible_cost"]
    assert check.converged
    assert cells(row)[2] == "-$3,820"
    assert row.error == pytest.approx(abs(row.simulated / row.exact - 1), rel=0.05)


def test_a_cost_of_zero_is_measured_against_the_sales():
    """At $66.67 an hour, the eligible's 17 + 19 minutes cost just the $40 that they sell for."""
    scenario = together("negative-cost")
    low, payer = scenario.travelers
    exact = solve(replace(scenario, travelers=[replace(low, vot=200 / 3), payer])).flows
    dearer = replace(exact, prices=1.005 * exact.prices)
    row = errors(dearer, exact, by_class=False).set_index("figure").loc["eligible_cost"]
    assert (row.exact, row.simulated, row.error) == pytest.approx((0, -20, 0.005), abs=1e-3)


@pytest.mark.parametrize("cost", [-3820, 0])
@pytest.mark.parametrize(("last_step", "moving"), [(2, []), (200, ["costs"])])
def test_a_cost_at_or_below_zero_can_settle(cost, last_step, moving):
    figures = np.tile([0.0, 4000, cost, 60_000, 0, 100, 12], (400, 1))
    figures[-1, 2] += last_step
    assert unsettled(together("negative-cost"), [np.ones((2, 2))] * 400, list(figures)) == moving


@pytest.mark.parametrize("policy", [{}, {"target_flow": 300}, {"tradable": True}])
def test_nobody_travels(policy):
    scenario = changed(together("nobody"), policy, periods=Periods(count=2, minutes=30))
    run = simulate(scenario, max_cycles=5, diary=2)
    check = validate(run)
    assert check.passed and not check.figures.error.any()
    assert run.flows.toll == pytest.approx(check.exact.flows.toll)
    assert run.diary.empty and metrics(run.flows).social_cost == 0


@pytest.mark.parametrize("policy", [{"target_flow": 300}, {"tradable": True}])
def test_an_empty_group_changes_nothing(tiny, policy):
    scenario = changed(tiny, policy, modes=MODES)
    empty = Group(name="nobody", count=0, vot=9000, eligible=True)
    one, other = (
        simulate(replace(scenario, travelers=groups), agents=50, max_cycles=8)
        for groups in (tiny.travelers, [empty, *tiny.travelers])
    )
    assert one.history.equals(other.history)


class Turnover(CreditModel):
    """Three eligible travelers join on each first day, and one leaves on each second."""

    def step(self):
        super().step()
        if self.day == 1:
            self.add_travelers("eligible", 3)
        else:
            next(a for a in self.agents if isinstance(a, agents.Traveler)).remove()


@pytest.mark.parametrize("rule", ["responsive", "experience"])
@pytest.mark.parametrize(
    "policy", [{"target_flow": 300}, {"target_flow": 300, "rollover": True}, {"tradable": True}]
)
def test_travelers_come_and_go_where_prices_move(tiny, tmp_path, policy, rule):
    scenario = changed(tiny, policy, modes=MODES, shocks=[Shock(cycle=3, budget=5)])
    options = {"rule": rule, "model_type": Turnover, "diary": 4}
    whole = simulate(scenario, max_cycles=5, **options)
    assert whole.model.driven.travelers.class_counts.sum(axis=1).tolist() == [200 + 4 * 2, 800]
    simulate(scenario, max_cycles=2, checkpoint=tmp_path / "c.npz", **options)
    resumed = simulate(
        scenario, max_cycles=5, checkpoint=tmp_path / "c.npz", resume=True, **options
    )
    assert resumed.history.equals(whole.history) and resumed.diary.equals(whole.diary)


@pytest.mark.parametrize(
    ("policy", "keys"),
    [
        ({"tradable": True}, {}),
        ({"tradable": True, "budget": 0}, {}),
        ({"tradable": True}, {"modes": CAPTIVE}),
        ({"tradable": True, "budget": 8}, {"shocks": [Shock(cycle=10, budget=0.1)]}),
        ({"target_flow": 20, "budget": 0}, {}),
        ({"target_flow": 300}, {"modes": CAPTIVE}),
    ],
)
def test_a_price_stays_near_what_anyone_would_pay(tiny, policy, keys):
    """No trip takes over 20 minutes, so none is worth over $20. The ceiling is three times that."""
    tolls = []
    simulate(
        changed(tiny, policy, **keys),
        agents=100,
        max_cycles=25,
        on_cycle=lambda model: tolls.append(model.driven.toll.max()),
    )
    assert 10 < max(tolls) <= 60 + 1e-9


def test_the_ceiling_leaves_room_for_a_toll_that_credit_drives_up(tiny):
    """200 wallets of $200 fill 50 places on each of two days at $400."""
    run = simulate(changed(tiny, {"target_flow": 50, "budget": 200}), agents=100, max_cycles=25)
    assert run.history.mean_toll.max() > 400


@pytest.mark.parametrize(
    ("policy", "told"),
    [
        ({"tradable": True}, "6,000 credits are used and 400 issued"),
        ({"tradable": True, "budget": 0}, "6,000 credits are used and 0 issued"),
        ({"target_flow": 300}, "target of 300 cars an hour is passed, .* carries 1,000"),
    ],
)
def test_a_market_that_cannot_clear_draws_a_warning(tiny, policy, told):
    """All 1,000 must take the express lane, for 2 credits and then 4."""
    with pytest.warns(DoubtfulInput, match=told):
        run = simulate(changed(tiny, policy, modes=CAPTIVE), agents=20, max_cycles=3)
    assert any(note.startswith("Warning: the") for note in flow_notes(run.flows))
    with pytest.raises(InputError, match=r"no price clears|cannot be met"):
        validate(run)


@pytest.mark.parametrize("policy", [{"tradable": True, "budget": 29.9}, {"target_flow": 999}])
def test_a_small_excess_that_lasts_draws_a_warning(tiny, policy):
    with pytest.warns(DoubtfulInput, match=r"5,980 issued|target of 999"):
        simulate(changed(tiny, policy, modes=CAPTIVE), agents=2, max_cycles=200)


def test_a_shock_that_no_price_clears_is_named(tiny):
    shocks = [Shock(cycle=3, budget=10), Shock(cycle=5, budget=30)]
    scenario = changed(tiny, {"tradable": True, "budget": 30}, modes=CAPTIVE, shocks=shocks)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DoubtfulInput)
        run = simulate(scenario, agents=20, max_cycles=6)
    (told,) = (str(each.message) for each in caught if each.category is DoubtfulInput)
    assert "shock at cycle 5" in told and "6,000 credits are used and 2,000 issued" in told
    with pytest.raises(InputError, match=r"after the change at cycle 3, .*no price clears"):
        validate(run)


def test_the_diary_of_a_seller_by_hand(tiny):
    """A credit starts at $0.25. All 1,000 need six, and so each of 200 holders sells 24."""
    scenario = changed(tiny, {"tradable": True, "budget": 30}, modes=CAPTIVE)
    run = simulate(scenario, max_cycles=1, diary=2)
    seller = run.diary.query("eligible")[["paid", "cash", "sales", "credit_left"]]
    assert seller.to_numpy() == pytest.approx(np.array([[0.5, 0, 0, 7], [1, -6, 6, 0]]))
    assert run.diary.query("not eligible").cash.tolist() == [0.5, 1]
    assert next(iter(run.model.agents)).cash_paid == pytest.approx(-6)
    assert diary_data(run)["travelers"][0]["cycles"][1][-1][-1] == 6
    # The lowest decile holds credits, and the highest does not.
    on_credit = lane_grids(run)[0].shares[0]
    assert on_credit[[0, -1]] == pytest.approx(np.array([[1, 1], [0, 0]]))


@pytest.mark.parametrize("travel_days", [None, [1]])
def test_the_diaries_add_up_to_the_cash_in_the_flows(tiny, travel_days):
    low, payer = tiny.travelers
    groups = [replace(low, travel_days=travel_days), payer]
    scenario = changed(tiny, {"tradable": True, "budget": 3}, modes=MODES, travelers=groups)
    run = simulate(scenario, agents=20, max_cycles=12, diary=20)
    each = run.diary.query("cycle == 12").groupby(["group", "traveler"]).cash.sum()
    assert each.groupby("group").mean().tolist() == pytest.approx(
        run.flows.cash + run.flows.fare_cash
    )
    assert run.flows.cash[0] < 0


@pytest.mark.filterwarnings("ignore:.*has not cleared")
def test_what_is_paid_for_credits_that_nobody_was_issued_is_revenue(tiny):
    scenario = replace(tiny, policy=replace(tiny.policy, tradable=True, budget=0))
    flows = simulate(scenario, max_cycles=2).flows
    assert flows.revenue == pytest.approx(flows.travelers.count @ flows.charged)
    assert flows.revenue > 0
