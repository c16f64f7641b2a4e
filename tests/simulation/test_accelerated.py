"""The accelerated rule, and runs that begin from other flows or outlive a small change.

In `tiny`, x vehicles in the express lane save 10 - x / 50 minutes. Payers value a minute at $1, so
under a toll of p the lane carries 500 - 50 p: 400 on the first day, and 300 on the second.
"""

import copy
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

import agents
import scenarios
from agents import Accelerated, Operator, Traveler
from analysis import solve, validate
from simulation import (
    Behavior,
    CreditModel,
    Group,
    InputError,
    Mode,
    Piecewise,
    Road,
    Scenario,
    Shock,
    simulate,
)
from simulation.checks import DoubtfulInput
from tests.agents.test_rules import ROAD, Audit, Stubborn
from tests.analysis.test_corridor_solver import PAPER_CASES
from tests.analysis.test_logit import scaled, with_policy
from tests.analysis.test_markets import random_market
from tests.analysis.test_networks import as_network, link
from tests.conftest import case, choice, keeping, known_flows, large
from tests.random_cases import corridor
from tests.simulation.test_checkpoint import resumed_at
from tests.simulation.test_mesa_interface import at_cycle, stepped, trace

SHORT_MARKET = pytest.mark.filterwarnings("ignore:.*has not cleared")


def express(run):
    """The (cycle, day) vehicles in the express lane."""
    return run.driven_history[:, :, 0]


def by_the_book(cycles, constant, logit_scale):
    """The express flows of the rule as it is stated, for the 1,000 payers of ROAD."""

    def minutes(share):
        return np.array([10 + 10 * share, 12 + 10 * (1 - share)])

    def response(belief, scale):
        return expit((belief[1] - belief[0] - 5) / (logit_scale + scale))

    belief, flows = np.array([10.0, 12.0]), []
    plan = answer = response(belief, constant)
    for k in range(1, cycles + 1):
        step = 3 / (k + 2)
        driven = plan + step * (answer - plan)
        belief += step * (minutes(driven) - belief)
        answer = response(belief, constant * step**2)
        plan += step * (answer - plan)
        flows.append(1000 * driven)
    return flows


@pytest.mark.parametrize(
    ("rule", "constant", "logit_scale"),
    [("accelerated", 80, 0), ("accelerated:30", 30, 0), (Accelerated(scale=200), 200, 2)],
)
@pytest.mark.parametrize("road", [ROAD, as_network(ROAD)], ids=["corridor", "network"])
def test_the_rule_is_as_stated(road, rule, constant, logit_scale):
    run = simulate(scaled(road, logit_scale), rule=rule, agents=3, max_cycles=35)
    assert express(run)[:, 0] == pytest.approx(by_the_book(35, constant, logit_scale), abs=1e-7)


def test_neither_the_seed_nor_the_number_of_agents_matters(tiny):
    one = simulate(tiny, 1, max_cycles=10)
    assert np.array_equal(express(simulate(tiny, 2, max_cycles=10)), express(one))
    assert express(simulate(tiny, agents=2, max_cycles=10)) == pytest.approx(express(one))


FIXED_TOLLS = [*PAPER_CASES, "discounts", "tiers", "top-up", "travel-days", "network-chain"]
WITH_WAYS = ["carpools", "peak", "transit-credit", "trucks", "network-carpools"]


def error_of(name, flows):
    """The largest error in a link's flow, as a part of demand."""
    if name in WITH_WAYS:
        _, known = choice(name)
        both = known.astype({"link": str}).merge(flows.by_link(), on=list(known)[:-3])
        assert len(both) == len(known)
        errors = both.flow_x - both.flow_y
    else:
        errors = flows.flow - known_flows(name, flows.scenario)
    return np.abs(errors).max() / flows.scenario.total_demand


@pytest.mark.parametrize("name", keeping(["flat-toll"], [*FIXED_TOLLS, "network-grid", *WITH_WAYS]))
def test_flows_after_300_and_1000_cycles(name):
    scenario = choice(name)[0] if name in WITH_WAYS else case(name)
    model = CreditModel(scenario, rule="accelerated")
    after_300 = error_of(name, stepped(model, 300 * scenario.days).flows)
    assert error_of(name, stepped(model, 700 * scenario.days).flows) <= 0.0003
    if name == "network-carpools" and 0.001 < after_300 < 0.002:
        pytest.xfail("it is 0.15% off after 300 cycles, and takes about 350 to come within 0.1%")
    assert after_300 <= 0.001


def test_on_a_steep_road_the_scale_doubles_until_the_swings_stop(tmp_path):
    """With x in it the lane saves 1,000 - 2 x minutes, which is the toll of $200 at x = 400."""
    file = tmp_path / "run.npz"
    run = simulate(steep(), agents=1, checkpoint=file)
    assert np.ptp(express(run)[40:50]) > 100
    assert run.converged
    assert run.flows.flow[0, 0] == pytest.approx(400, abs=1)
    assert doublings(file) in {1, 2, 3, 4, 5}


def come_and_go(model):
    if model.cycle % 2:
        model.add_travelers("payer", 2)
    else:
        for agent in list(model.agents)[-2:]:
            agent.remove()


def dither(model):
    model.set_policy(budget=2 + 0.01 * (model.cycle % 2), afresh=False)


@pytest.mark.parametrize(
    ("spending", "on_cycle"), [("fractional", come_and_go), ("fractional", dither), ("whole", None)]
)
def test_swings_that_come_from_outside_do_not_soften_the_answer(tiny, tmp_path, spending, on_cycle):
    options = {"agents": 100, "max_cycles": 90, "checkpoint": tmp_path / "run.npz"}
    simulate(with_policy(tiny, spending=spending), rule="accelerated", on_cycle=on_cycle, **options)
    assert doublings(tmp_path / "run.npz") == 0


def steep():
    lane = Piecewise(free_flow=10, slope=1)
    return corridor(lane, lane, [Group(name="payer", count=1000, vot=60)], toll=200)


def doublings(checkpoint):
    with np.load(checkpoint) as saved:
        return np.log2(saved["planner.0.softness"] / 80)


@SHORT_MARKET
@pytest.mark.parametrize("seed", keeping([4], [1, 4, 13, 26]))
def test_a_rising_toll_overdraws_no_wallet(seed):
    audit = Audit()
    run = simulate(random_market(seed), rule="accelerated", max_cycles=25, on_cycle=audit)
    assert (run.history.mean_toll.diff() > 0).any()
    assert audit.spent > 1


def test_a_target_flow_is_held_and_overdraws_no_wallet(tiny):
    """A toll of $5 leaves 250 in the lane, and it takes all $400 of credit on the way there."""
    audit = Audit()
    run = simulate(with_policy(tiny, toll=1, target_flow=250), agents=2, on_cycle=audit)
    assert run.converged
    assert run.flows.flow[:, 0] == pytest.approx(250, abs=2.5)
    assert run.flows.toll[:, 0] == pytest.approx(5, rel=0.02)
    assert run.flows.credit_spent[0] == pytest.approx(2, rel=0.01)


# Checkpoints and copies.


class Turnover(CreditModel):
    """A few travelers come and go in the middle of cycles, the last before a checkpoint too."""

    def step(self):
        super().step()
        if self.day == 1 and self.cycle % 3 == 0:
            next(iter(self.agents)).remove()
            self.add_travelers("payer", 2)


class Nudged(CreditModel):
    """Asks for a dearer toll just before the checkpoint, and lets travelers keep their plans."""

    def step(self):
        super().step()
        if (self.cycle, self.day) == (6, 2):
            self.set_policy(toll=[2.5, 4], afresh=False)


def resumable(kind):
    """A scenario, the options to run it with, and the cycle at which to break off."""
    tiny, city = scenarios.load("tiny"), scenarios.load("city")
    if kind == "start":
        return tiny, {"start": solve(tiny.with_policy(toll=3))}, 6
    if kind == "start on a network":
        return city, {"start": solve(city.with_policy(toll=1))}, 6
    return {
        "plain": (tiny, {}, 6),
        "network": (city, {}, 6),
        "target flow": (with_policy(tiny, target_flow=250), {}, 6),
        "tradable": (with_policy(tiny, tradable=True), {}, 6),
        "shocks": (replace(tiny, shocks=[Shock(cycle=4, demand=2), Shock(cycle=9, toll=1)]), {}, 6),
        "doubled": (steep(), {}, 70),
        "turnover": (tiny, {"model_type": Turnover}, 6),
        "pending change": (tiny, {"model_type": Nudged}, 6),
        "mixed": (tiny, {"rule": {"eligible": "regret", "payer": "accelerated"}}, 6),
        "whole trips": (with_policy(tiny, spending="whole"), {}, 6),
    }[kind]


@SHORT_MARKET
@pytest.mark.parametrize(
    "kind",
    [
        "plain", "network", "target flow", "tradable", "shocks", "doubled", "start",
        large("start on a network"), "turnover", "pending change", "mixed", "whole trips",
    ],
)  # fmt: skip
def test_a_resumed_run_is_the_unbroken_one(kind, tmp_path):
    scenario, options, pause = resumable(kind)
    options, file = {"rule": "accelerated", "diary": 3} | options, tmp_path / "run.npz"
    end = pause + 20
    unbroken = simulate(scenario, **options, max_cycles=end)
    simulate(scenario, **options, max_cycles=pause, checkpoint=file)
    assert (doublings(file) > 0) == (kind == "doubled")

    options.pop("start", None)  # The checkpoint holds all that is needed of it.
    for cycle in (pause, end):  # The second time there is nothing left to run.
        resumed = resumed_at(cycle, scenario, **options, max_cycles=end, checkpoint=file)
        for key in ("gaps", "flow_history", "driven_history"):
            assert np.array_equal(getattr(resumed, key), getattr(unbroken, key))
        assert np.array_equal(resumed.flows.cost, unbroken.flows.cost)
        assert np.array_equal(resumed.flows.toll, unbroken.flows.toll)
        assert resumed.diary.equals(unbroken.diary)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_made_in_the_middle_of_a_cycle_goes_on_as_the_original(tiny, clone):
    model = stepped(CreditModel(tiny, rule="accelerated", agents=20), 7)
    model.set_policy(budget=1, afresh=False)
    model.add_travelers("payer", 3)
    next(iter(model.agents)).remove()
    assert trace(clone(model), 8) == trace(model, 8)


# Beside other rules, and as the default.


@pytest.mark.parametrize("other", [Stubborn(), "accelerated:40.5"], ids=str)
def test_it_reaches_the_equilibrium_beside_another_rule(tiny, other):
    """The payers fill the lane to the same flows whatever the holders do."""
    rule = {"eligible": other, "payer": "accelerated"}
    run = simulate(tiny, rule=rule, agents=2, max_cycles=150, on_cycle=Audit())
    assert run.model.rule.endswith(" + accelerated")
    assert run.flows.flow[:, 0] == pytest.approx([400, 300], abs=2.5)


@pytest.mark.parametrize("other", ["inertial", large("responsive"), large("fictitious")])
def test_beside_a_rule_that_revises_the_mean_flows_are_the_equilibrium(tiny, other):
    """Each holder who moves stirs the payers, so single cycles are further off than their mean."""
    rule = {"eligible": other, "payer": "accelerated"}
    run = simulate(tiny, rule=rule, max_cycles=300, on_cycle=Audit())
    assert express(run)[100:].mean(axis=0) == pytest.approx([400, 300], abs=2.5)


class Decides(Traveler):
    def decide(self, options):
        return super().decide(options)


class Chooses(Traveler):
    def choose(self, options, planned):
        return planned


class Watches(Traveler):
    def step(self):
        self.latest = self.minutes


class Adjusts(Operator):
    def adjust(self, prices, excess, cycle):
        return prices


def ladder(rungs=24):
    """Two links between each node and the next, which make 2^rungs routes."""
    links = [link(f"{side}{i}", f"n{i}", f"n{i + 1}", 1) for i in range(rungs) for side in "ab"]
    group = Group(name="payer", count=2, vot=60, origin="n0", destination=f"n{rungs}")
    return Scenario(road=Road(links=links), travelers=[group])


def with_own_rule(tiny):
    holders, payers = tiny.travelers
    return replace(tiny, travelers=[holders, replace(payers, rule="regret")])


DEFAULTS = {
    "plain": (lambda s: s, {}, "accelerated"),
    "network": (lambda s: as_network(ROAD), {}, "accelerated"),
    "logit": (lambda s: scaled(s, 2), {}, "accelerated"),
    "target flow": (lambda s: with_policy(s, target_flow=300), {}, "accelerated"),
    "tradable": (lambda s: with_policy(s, tradable=True), {}, "accelerated"),
    "shocks": (lambda s: replace(s, shocks=[Shock(cycle=3, toll=1)]), {}, "accelerated"),
    "own step": (lambda s: s, {"agent_types": {"payer": Watches}}, "accelerated"),
    "whole trips": (lambda s: with_policy(s, spending="whole"), {}, "responsive"),
    "rollover": (lambda s: with_policy(s, rollover=True), {}, "responsive"),
    "replan": (lambda s: replace(s, behavior=Behavior(replan=True)), {}, "responsive"),
    "noise": (lambda s: replace(s, behavior=Behavior(noise=1)), {}, "inertial"),
    "many routes": (lambda s: ladder(), {}, "responsive"),
    "a group's rule": (with_own_rule, {}, "responsive + regret"),
    "a rule for some": (lambda s: s, {"rule": {"payer": "regret"}}, "responsive + regret"),
    "own decide": (lambda s: s, {"agent_types": {"payer": Decides}}, "responsive"),
    "own choose": (lambda s: s, {"agent_types": {"eligible": Chooses}}, "responsive"),
    "own adjust": (
        lambda s: with_policy(s, target_flow=300),
        {"agent_types": {"operator": Adjusts}},
        "responsive:1.5",
    ),
}


@pytest.mark.parametrize("name", DEFAULTS)
def test_which_rule_is_the_default(tiny, name):
    change, options, rule = DEFAULTS[name]
    assert stepped(CreditModel(change(tiny), agents=2, **options), 1).rule == rule


def test_a_run_that_falls_back_to_another_rule_gives_up_when_that_rule_does():
    """One agent cannot split between the lanes, so it never settles."""
    run = simulate(ROAD, agents=1, agent_types={"payers": Chooses})
    assert (run.converged, run.cycles) == (False, 1000)


def subclass_with(method):
    return type("Mine", (Accelerated,), {method: lambda self, *arguments: 1})()


REFUSALS = {
    "noise": (lambda s: replace(s, behavior=Behavior(noise=1)), {}, "noise and replan do not"),
    "replan": (lambda s: replace(s, behavior=Behavior(replan=True)), {}, "noise and replan do not"),
    "rollover": (lambda s: with_policy(s, rollover=True), {}, r"accelerated.*policy\.rollover"),
    "many routes": (lambda s: ladder(), {}, "accelerated.*too many routes"),
    "decide": (lambda s: s, {"agent_types": {"payer": Decides}}, r"Decides\.decide.*accelerated"),
    "choose": (lambda s: s, {"agent_types": {"payer": Chooses}}, r"Chooses\.choose.*accelerated"),
    "experience": (
        lambda s: s,
        {"rule": {"eligible": "experience", "payer": "accelerated"}},
        "'experience'.*know only the trips",
    ),
    "no scale": (lambda s: s, {"rule": "accelerated:0"}, "above 0"),
    "a negative scale": (lambda s: s, {"rule": Accelerated(scale=-1)}, "above 0"),
} | {
    method: (lambda s: s, {"rule": subclass_with(method)}, rf"\.{method}: would never be called")
    for method in ("believe", "chance", "misjudge")
}


@pytest.mark.parametrize("name", REFUSALS)
def test_what_the_rule_cannot_serve_is_refused_by_name(tiny, name):
    change, options, message = REFUSALS[name]
    with pytest.raises(InputError, match=message):
        simulate(change(tiny), **{"rule": "accelerated"} | options, max_cycles=1)


# A start from other flows.


@pytest.mark.parametrize("rule", [None, "responsive"])
@pytest.mark.parametrize("name", keeping(["daily-tolls", "network-chain"], FIXED_TOLLS))
def test_a_run_that_starts_at_the_equilibrium_stays_there(name, rule):
    scenario = case(name)
    run = simulate(scenario, rule=rule, start=solve(scenario), max_cycles=40)
    error = np.abs(run.driven_history - known_flows(name, scenario)).max()
    assert error <= 0.0025 * scenario.total_demand


def test_a_start_brings_its_prices(tiny):
    scenario = with_policy(tiny, toll=1, target_flow=250)
    run = simulate(scenario, start=solve(scenario), max_cycles=40)
    assert express(run) == pytest.approx(250, abs=2.5)
    assert run.history.mean_toll.to_numpy() == pytest.approx(5, rel=0.01)


@pytest.mark.parametrize("rule", [None, large("responsive")])
def test_a_start_from_another_toll_converges_and_overdraws_no_wallet(tiny, rule):
    """At $1 each holder's $2 bought both days, which now cost $6."""
    start = solve(tiny.with_policy(toll=1))
    run = simulate(tiny, rule=rule, start=start, on_cycle=Audit())
    assert validate(run).converged
    assert run.flows.flow[:, 0] == pytest.approx([400, 300], abs=2.5)


def test_a_run_may_start_where_another_ended(tiny):
    earlier = simulate(tiny, agents=2)
    run = simulate(tiny, start=earlier, agents=2)
    farthest, from_empty = (np.abs(express(each) - [400, 300]).max() for each in (run, earlier))
    assert farthest < from_empty / 5
    assert validate(run).converged


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: replace(s, travelers=s.travelers[1:]), "other travelers"),
        (lambda s: replace(s, travelers=s.travelers[::-1]), "other travelers"),
        (lambda s: replace(s.with_policy(toll=2), days=3), "other days"),
        (lambda s: replace(as_network(ROAD), days=2), "other links"),
        (lambda s: replace(s, modes=[Mode(name="solo"), Mode(name="bus", minutes=30)]), "modes"),
    ],
)
def test_a_start_from_another_kind_of_scenario_is_refused(tiny, change, message):
    other = simulate(change(tiny), max_cycles=1)
    with pytest.raises(InputError, match=f"start: .*{message}"):
        simulate(tiny, start=other)


def test_a_start_that_has_no_flows_is_refused(tiny):
    with pytest.raises(InputError, match="start"):
        simulate(tiny, start=tiny)


# A small change.


@pytest.mark.parametrize("rule", [None, "responsive"])
def test_a_cent_more_stirs_nobody_and_overdraws_no_wallet(tiny, rule):
    """Each holder spends all $2, so each plan must be cut. The lane loses half a vehicle."""
    audit = Audit()

    def watch(model):
        audit(model)
        if model.cycle == 5:
            model.set_policy(toll=[2.01, 4.01], afresh=False)

    run = simulate(tiny, rule=rule, start=solve(tiny), max_cycles=200, tolerance=0, on_cycle=watch)
    assert run.model.toll == (2.01, 4.01)
    assert np.abs(express(run)[5:] - [399.5, 299.5]).max() <= 2.5
    assert audit.spent == pytest.approx(200 * 400, rel=0.01)


@pytest.mark.parametrize(("afresh", "stirred"), [(False, False), (True, True)])
def test_a_run_from_an_empty_road_keeps_what_it_learnt_only_if_asked(tiny, afresh, stirred):
    change = at_cycle(150, lambda model: model.set_policy(toll=[2.01, 4], afresh=afresh))
    run = simulate(tiny, agents=2, max_cycles=160, tolerance=0, **change)
    assert (np.abs(express(run)[150:] - [399.5, 300]).max() > 2.5) == stirred


def controlled(tiny, cycles, afresh):
    """Every five cycles the toll rises by half a cent for each vehicle over 250."""

    def control(model):
        if model.cycle % 5 == 0:
            excess = model.driven.flow[:, 0].mean() - 250
            model.set_policy(toll=model.toll + 0.005 * excess, afresh=afresh)

    return simulate(tiny.with_policy(toll=1), agents=2, max_cycles=cycles, on_cycle=control)


def test_a_controller_that_keeps_what_was_learnt_finds_its_toll(tiny):
    with warnings.catch_warnings():
        warnings.simplefilter("error", DoubtfulInput)
        run = controlled(tiny, 200, afresh=False)
    assert run.model.toll == pytest.approx(5, abs=0.05)


def test_a_controller_that_never_lets_travelers_learn_is_warned(tiny):
    with pytest.warns(DoubtfulInput, match="set_policy.*afresh=False"):
        controlled(tiny, 11, afresh=True)


def test_a_run_whose_revenue_falls_to_nothing_stops(tiny):
    run = simulate(tiny.with_policy(toll=20, budget=0), max_cycles=600)
    assert run.converged
    assert run.flows.revenue == pytest.approx(0, abs=0.2)


def test_pictures_and_words_have_the_tolls_of_an_own_operator(tiny):
    from analysis.drawing.frames import daily_tolls
    from analysis.measures.phrases import scheme_words

    class Flat(agents.Operator):
        def adjust(self, prices, excess, cycle):
            return 7

    run = simulate(tiny, agent_types={"operator": Flat}, max_cycles=3)
    assert daily_tolls(run, run.model.setting, 3).tolist() == [7, 7]
    assert "averages $7.00" in scheme_words(run.flows)
