"""Agents on tariffs. What a tariff charges is written again by hand, apart from their code."""

import importlib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import analysis
import scenarios
from agents import Operator, Traveler
from agents.learning import RULES
from simulation import Band, CreditModel, InputError, Scenario, simulate
from tests import paired_features
from tests.conftest import CASES, first_few, keeping, large
from tests.paired_properties import Halfway, cash_by_hand

BENCHMARKS = CASES.parents[1] / "benchmarks"
KNOWN = CASES.parent / "tariffs"
TARIFFS = {
    "dearer": [{"above": 0, "pays": 0.2}, {"above": 2.5, "pays": 1}],
    "cheaper": [{"above": 2, "pays": 0.4}],
    "retroactive": [{"above": 3.5, "pays": 0.5, "retroactive": True}],
    "four bands": [
        {"above": 0, "pays": 0},
        {"above": 1, "pays": 1.5},
        {"above": 3, "pays": 0.8, "retroactive": True},
        {"above": 5, "pays": 0.3},
    ],
}


def named(value):
    """A test's id, which must not hold an object's address."""
    return "halfway" if isinstance(value, Halfway) else str(value)


def table_with(tariff, *features, seed=0, **policy):
    """Three days, on which an eligible group and one that is not are both on the tariff."""
    rng = np.random.default_rng(seed)
    while (table := paired_features.plain(rng))["days"] < 3:
        pass
    for feature in features:
        paired_features.FEATURES[feature](table, rng)
    table["travelers"][0]["vot"] = 25
    for group in table["travelers"][:2]:
        group["tariff"] = TARIFFS[tariff]
    table["policy"] |= policy
    return table


def assert_all_pay_their_tariff(model, cycles=6, each_day=None):
    """After every day, each one's cash is what their tariff asks for their trips so far."""
    scenario, run_up, most = model.setting, {}, 0
    tariffs = {g.name: [vars(band) for band in g.tariff or ()] for g in scenario.travelers}
    fares = {mode.name: mode.fare for mode in scenario.modes}
    for _ in range(cycles * scenario.days):
        model.step()
        for agent in model.agents:
            if not isinstance(agent, Traveler) or agent.group not in tariffs:
                continue
            if model.day == 1:
                run_up[agent] = np.zeros(2)
            if agent not in run_up or not agent.daily_vot[model.day - 1]:
                continue
            fare = 0
            if any(fares.values()):
                state = model.engine.state
                each = state.travelers.modes.by_alternative(
                    state.travelers.modes.fare, len(model.engine.charges)
                )
                fare = state.plans.along(model.day - 1, each, agent._index)
            run_up[agent] += agent.paid - fare, fare
            tolls, fare = run_up[agent]
            if agent.eligible and not agent.enrolled:
                assert (agent.cash_paid, agent.credit) == pytest.approx((tolls + fare, 0))
            elif bands := tariffs[agent.group]:
                owed = cash_by_hand(bands, tolls) + fare
                assert (agent.cash_paid, agent.credit) == pytest.approx((owed, 0), abs=1e-6)
                most = max(most, tolls)
        if each_day:
            each_day(model)
    assert most > 0


@pytest.mark.parametrize("tariff", keeping(["four bands"], TARIFFS))
@pytest.mark.parametrize("spending", ["fractional", "whole"])
@pytest.mark.parametrize("rule", [*RULES, Halfway()], ids=named)
def test_cash_under_every_rule(rule, spending, tariff):
    scenario = Scenario(**table_with(tariff, spending=spending, take_up=0.7))
    if rule == "logit":
        rule = "logit:2"
    assert_all_pay_their_tariff(CreditModel(scenario, rule=rule, agents=20))


FEATURES = [
    ("network", "trip cap"),
    ("network", "modes", "periods"),
    ("fare credit", "discounts"),
    ("target flow", "top-up"),
    ("shocks", "take-up", "segments"),
]


@pytest.mark.parametrize("tariff", keeping(["four bands"], TARIFFS))
@pytest.mark.parametrize("rule", [None, "responsive", large("experience")])
@pytest.mark.parametrize("features", FEATURES, ids="+".join)
def test_cash_beside_other_features(features, rule, tariff):
    if "target flow" in features and tariff in ("retroactive", "four bands"):
        tariff = "cheaper"  # A target is refused beside a retroactive band.
    table = table_with(tariff, *features, seed=1)
    assert_all_pay_their_tariff(CreditModel(Scenario(**table), rule=rule, agents=25), cycles=12)


@pytest.mark.parametrize("tariff", keeping(["retroactive"], TARIFFS))
@pytest.mark.parametrize("rule", [None, "responsive", Halfway()], ids=named)
@pytest.mark.parametrize("spending", ["fractional", "whole"])
def test_cash_as_people_and_policy_change(spending, rule, tariff):
    table = table_with(tariff, "network", spending=spending, rollover=True)
    table["behavior"] = {"noise": 0.5, "replan": True} if rule == "responsive" else {}

    def change(model):
        if (model.cycle, model.day) == (2, 1):
            model.agents.select(lambda agent: agent.group == "payer")[0].remove()
        if (model.cycle, model.day) == (3, 3):
            model.add_travelers("low", 3)
        if (model.cycle, model.day) == (4, 2):
            model.set_policy(toll=1.7, budget=1, afresh=False)

    model = CreditModel(Scenario(**table), rule=rule, agents=20)
    assert_all_pay_their_tariff(model, each_day=change)


def test_a_run_that_loses_enrolled_people_is_held_against_those_who_are_left():
    def lose_some(model):
        if model.cycle == 2:
            for agent in list(model.agents.select(lambda agent: agent.enrolled))[:100]:
                agent.remove()

    scenario = Scenario(**table_with("dearer", take_up=0.5))
    found = analysis.validate(simulate(scenario, on_cycle=lose_some))
    before, after = scenario.arrays.travelers, found.exact.flows.travelers
    assert before.count @ before.enrolled - after.count @ after.enrolled == pytest.approx(
        100, abs=1
    )
    assert after.count @ ~after.enrolled == pytest.approx(before.count @ ~before.enrolled)
    assert found.converged


class Lavish(Traveler):
    def decide(self, options):
        return np.full(options.toll.shape[1], len(options.toll) - 1)


class Fickle(Traveler):
    def choose(self, options, planned):
        return (len(options.toll) - 1) * self.model.rng.random()


class Climbing(Operator):
    def adjust(self, prices, excess, cycle):
        return prices * 1.1


@pytest.mark.parametrize("tariff", keeping(["four bands"], TARIFFS))
@pytest.mark.parametrize(
    "types", [{"low": Lavish, "payer": Fickle}, {"low": Fickle}, {"operator": Climbing}], ids=str
)
def test_cash_of_agents_with_their_own_minds(types, tariff):
    scenario = Scenario(**table_with(tariff, "network", take_up=0.5))
    assert_all_pay_their_tariff(CreditModel(scenario, agent_types=types, agents=20))


@pytest.mark.parametrize("spending", ["fractional", "whole"])
@pytest.mark.parametrize("rule", [None, "responsive", "smoothing"])
def test_cash_under_logit_choice(rule, spending):
    scenario = Scenario(**table_with("dearer", "logit", "modes", spending=spending))
    assert_all_pay_their_tariff(CreditModel(scenario, rule=rule, agents=20))


@pytest.mark.parametrize("tariff", keeping(["retroactive"], TARIFFS))
@pytest.mark.parametrize("rule", [None, "responsive"])
def test_cash_from_a_start(rule, tariff):
    scenario = Scenario(**table_with(tariff, "network"))
    start = simulate(scenario, agents=30, max_cycles=20)
    assert_all_pay_their_tariff(CreditModel(scenario, rule=rule, agents=30, start=start))


@pytest.mark.large
@pytest.mark.parametrize("tariff", ["dearer", "cheaper"])
@pytest.mark.parametrize("rule", [None, "experience"])
def test_cash_of_a_sample_on_a_network_that_is_searched(rule, tariff):
    city = scenarios.load("city")
    bands = [Band(**band) for band in TARIFFS[tariff]]
    groups = [replace(group, budget=None, tariff=bands) for group in city.travelers]
    scenario = replace(city, travelers=groups, policy=replace(city.policy, take_up=0.6, trip_cap=3))
    assert_all_pay_their_tariff(CreditModel(scenario, rule=rule, agents=40), cycles=4)


@pytest.mark.parametrize("tariff", keeping(["four bands"], TARIFFS))
@pytest.mark.parametrize(
    ("rule", "spending"),
    [(None, "fractional"), (None, "whole"), ("fictitious", "fractional"), ("experience", "whole")],
)
def test_a_checkpoint_resumes_bit_for_bit(tmp_path, rule, spending, tariff):
    scenario = Scenario(**table_with(tariff, "network", "trip cap", spending=spending, take_up=0.6))
    options = {"rule": rule, "agents": 30, "diary": 4}
    whole = simulate(scenario, **options, max_cycles=12)
    options["checkpoint"] = tmp_path / "run.npz"
    simulate(scenario, **options, max_cycles=5)
    for _ in range(2):  # The second time there is nothing left to run.
        resumed = simulate(scenario, **options, max_cycles=12, resume=True)
        assert np.array_equal(resumed.gaps, whole.gaps)
        for key in ("flow", "cash", "bands", "cost"):
            assert np.array_equal(getattr(resumed.flows, key), getattr(whole.flows, key))
        assert resumed.diary.equals(whole.diary)


@pytest.mark.parametrize("tariff", TARIFFS)
@pytest.mark.parametrize("rule", [None, "responsive"])
def test_the_diary_adds_up_and_has_no_dust(rule, tariff):
    scenario = Scenario(**table_with(tariff))
    diary = simulate(scenario, rule=rule, agents=12, diary=12, max_cycles=45).diary
    sums = diary.query("group != 'middle'").groupby(["traveler", "cycle"])[["paid", "cash"]].sum()
    owed = [cash_by_hand(TARIFFS[tariff], tolls) for tolls in sums.paid]
    assert list(sums.cash) == pytest.approx(owed, abs=1e-6)
    numbers = diary.select_dtypes(float).to_numpy()
    small = numbers[np.abs(numbers) < 1e-9]
    assert not small.any()
    assert not np.signbit(small).any()


@pytest.mark.parametrize(
    "name",
    first_few(1, ["off-after", "first-dollars-off", "take-up", "cap", "retroactive", "trip-cap"]),
)
def test_a_default_run_finds_the_known_answer(name):
    scenario = scenarios.load(KNOWN / f"{name}.toml")
    run = simulate(scenario)
    both = pd.read_csv(KNOWN / f"{name}.flows.csv").merge(run.flows.by_link(), on=["day", "link"])
    assert len(both) == run.flows.flow.size
    assert (both.flow_x - both.flow_y).abs().max() <= 0.005 * scenario.total_demand
    cash = pd.read_csv(KNOWN / "exact.csv", index_col="case").cash[name]
    assert run.flows.revenue == pytest.approx(cash, rel=0.02)
    assert analysis.validate(run).converged


@pytest.mark.parametrize(("features", "seed"), [((), 0), (("network", "trip cap"), 1)])
def test_the_critical_gain_parts_runs_that_settle_from_those_that_swing(features, seed):
    table = table_with("dearer", *features, seed=seed, take_up=0.7)
    scenario = Scenario(**table, choice={"logit_scale": 0.5})
    found = analysis.stability(scenario)
    assert found.critical_gain < 0.9

    def error_at(gain):
        start = found.equilibrium.flows
        model = CreditModel(scenario, rule=f"smoothing:{gain}", agents=8, start=start)
        model.step()
        model.engine.groups[0].belief = start.flow + np.cos(np.arange(start.flow.size)).reshape(
            start.flow.shape
        )
        model.engine._start = None
        for _ in range(60 * scenario.days - 1):
            model.step()
        return np.abs(model.driven.flow - start.flow).max()

    assert error_at(0.9 * found.critical_gain) < 1e-2
    assert error_at(1.1 * found.critical_gain) > 1


@pytest.mark.large
@pytest.mark.parametrize("seed", [9, 20])
def test_a_run_stops_although_agents_keep_changing_band(seed, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    scenario = importlib.import_module("random_tariffs").programme_corridor(seed)
    assert analysis.validate(simulate(scenario)).converged


def test_a_study_measures_runs_against_the_equilibrium_with_the_tariff():
    scenario = Scenario(**table_with("cheaper"))
    (row,) = analysis.study(scenario, ["accelerated"], 1).summary.itertuples()
    assert (row.converged, row.stopped_short) == (1, 0)


@pytest.mark.large
def test_too_few_agents_to_divide_among_the_bands_are_told_so():
    scenario = scenarios.load(KNOWN / "off-after.toml")
    found = analysis.validate(simulate(scenario, agents=20, max_cycles=300))
    assert (found.converged, found.diagnosis.kind) == (False, "noise floor")
    assert analysis.validate(simulate(scenario, **found.diagnosis.remedy)).converged


def test_the_errors_of_a_validation_cannot_be_changed(tiny):
    found = analysis.validate(simulate(tiny, max_cycles=2))
    assert not found.errors.flags.writeable
    assert not found.driven_errors.flags.writeable


BAND = {"above": 1, "pays": 0.5}


@pytest.mark.parametrize(
    ("group", "policy", "words"),
    [
        ({"tariff": [BAND | {"above": 5}, BAND]}, {}, r"tariff\[.\].above = 1.*rising order"),
        ({"tariff": [BAND, BAND]}, {}, "rising order"),
        ({"tariff": [BAND | {"pays": -0.5}]}, {}, r"tariff\[.\].pays = -0.5"),
        ({"tariff": [BAND | {"above": -1}]}, {}, r"tariff\[.\].above = -1"),
        ({"tariff": [BAND | {"pays": float("nan")}]}, {}, "pays = nan"),
        ({"tariff": [BAND | {"retroactive": "yes"}]}, {}, "retroactive = .yes"),
        ({"tariff": [BAND], "budget": 3}, {}, "budget = 3.*hold no credit"),
        ({"tariff": BAND}, {}, "tariff.*list"),
        ({"tariff": 0.5}, {}, "tariff = 0.5.*list"),
        ({"tariff": "half"}, {}, "tariff = .half.*list"),
        ({"tariff": [0.5]}, {}, r"tariff\[.\]"),
        ({"tariff": [{"above": 1, "pay": 0.5}]}, {}, "pay.*did you mean .?pays"),
        ({"tariff": [{"above": 1}]}, {}, "pays"),
        ({}, {"take_up": 1.2}, "take_up = 1.2.*1 or less"),
        ({}, {"take_up": -0.1}, "take_up = -0.1.*0 or more"),
        ({}, {"trip_cap": -1}, "trip_cap = -1"),
    ],
)
def test_bad_input_is_named(group, policy, words):
    table = table_with("dearer", **policy)
    table["travelers"][0] |= group
    with pytest.raises(InputError, match=words):
        Scenario(**table)
