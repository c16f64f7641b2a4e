"""The model as a Mesa user meets it.

In `tiny`, x vehicles in the express lane save 10 - x / 50 minutes of 1,000's, and payers value a
minute at $1.
"""

import copy
import inspect
import pickle
from dataclasses import replace

import mesa
import numpy as np
import pandas as pd
import pytest

import analysis
import scenarios
from agents import EligibleTraveler, IneligibleTraveler, Traveler
from analysis import metrics, validate
from simulation import CreditModel, InputError, Shock, certify, simulate
from tests.agents.test_rules import Stubborn
from tests.analysis.test_networks import two_tolls
from tests.conftest import case


def stepped(model, days):
    for _ in range(days):
        model.step()
    return model


def trace(model, days=20):
    return [stepped(model, 1).express_flow for _ in range(days)]


def at_cycle(cycle, action):
    return {"on_cycle": lambda model: model.cycle == cycle and action(model)}


def revising(scenario):
    """The scenario with travelers who revise at random, so that a seed matters."""
    groups = [replace(group, rule="responsive") for group in scenario.travelers]
    return replace(scenario, travelers=groups)


def test_toll_and_budget_replace_the_scheme(tiny):
    model = CreditModel(tiny, toll=3, budget=1)
    assert (model.toll, model.budget, model.setting) == (3, 1, tiny.with_policy(toll=3, budget=1))
    with pytest.raises(InputError, match="3 values for 2 days"):
        CreditModel(tiny, toll=[1, 2, 3])


def test_seeds(tiny):
    tiny = revising(tiny)
    assert trace(CreditModel(tiny, seed=3)) != trace(CreditModel(tiny, seed=0))
    assert trace(CreditModel(tiny, rng=3)) == trace(CreditModel(tiny, seed=3))
    assert trace(CreditModel(tiny)) == trace(CreditModel(tiny, seed=0))
    first, second = CreditModel(tiny, seed=None), CreditModel(tiny, rng=None)
    assert first.seed != second.seed
    assert trace(first) == trace(CreditModel(tiny, seed=first.seed))
    with pytest.raises(InputError, match="give one"):
        CreditModel(tiny, seed=1, rng=2)


def test_batch_run_varies_the_scheme_and_lines_up_its_rows(tiny):
    parameters = {"scenario": [tiny], "budget": [2, 3], "rng": [1, 2], "agents": 50}
    parameters["rule"] = "responsive"
    parameters["agent_reporters"] = [{"credit": "credit", "weight": "weight"}]
    runs = mesa.batch_run(
        CreditModel, parameters, max_steps=12, data_collection_period=1, display_progress=False
    )
    table = pd.DataFrame(runs).assign(dollars=lambda t: t.credit * t.weight)
    days = table.groupby(["RunId", "Step"]).agg({"dollars": "sum", "credit_left": "first"})
    assert list(days.dollars) == pytest.approx(list(days.credit_left))
    assert set(table.query("Step == 1").credit_left) == {400, 600}
    assert table.groupby("RunId").express_flow.agg(tuple).nunique() == 4


def test_iterations_with_fresh_seeds_differ_and_say_their_seeds(tiny):
    parameters = {"scenario": [tiny], "seed": [None] * 3, "rule": "responsive"}
    runs = mesa.batch_run(CreditModel, parameters, max_steps=9, display_progress=False)
    assert len({run["seed"] for run in runs}) == 3
    again = stepped(
        CreditModel(tiny, seed=runs[0]["seed"], rule="responsive"), int(runs[0]["Step"])
    )
    assert again.express_flow == runs[0]["express_flow"]


class Counting(CreditModel):
    def __init__(self, scenario, **options):
        super().__init__(scenario, **options)
        self.mornings = 0

    def step(self):
        self.mornings += 1
        super().step()
        self.running = self.mornings < 8


def test_a_subclass_and_its_reporters(tiny):
    run = simulate(tiny, model_type=Counting, model_reporters={"seen": "mornings"})
    table = run.model.datacollector.get_model_vars_dataframe()
    assert (type(run.model), run.cycles, run.converged) == (Counting, 4, False)
    assert (list(table.seen), list(table.day[:3])) == (list(range(9)), [0, 1, 2])
    with pytest.raises(InputError, match="recorded already"):
        CreditModel(tiny, model_reporters={"day": "cycle"})


def test_model_types_that_cannot_be_run(tiny):
    class Closed(CreditModel):
        def __init__(self):
            super().__init__(tiny)

    class Idle(CreditModel):
        def step(self):
            pass

    for kind, fix in ((Closed, "options"), (Idle, "super"), (mesa.Model, "subclass")):
        with pytest.raises(InputError, match=fix):
            simulate(tiny, model_type=kind)


def test_set_policy_is_a_shock_at_the_next_cycle(tiny):
    shocked = simulate(replace(tiny, shocks=[Shock(cycle=6, toll=5, budget=1)]), max_cycles=30)
    changes = (
        lambda model: model.set_policy(toll=5, budget=1),
        lambda model: setattr(model, "setting", tiny.with_policy(toll=5, budget=1)),
    )
    for change in changes:
        run = simulate(tiny, max_cycles=30, **at_cycle(5, change))
        assert np.array_equal(run.flow_history, shocked.flow_history)
    model = stepped(CreditModel(tiny), 1)
    model.set_policy(toll=9)
    assert (stepped(model, 1).toll, stepped(model, 1).toll) == ((2, 4), 9)


def test_the_same_policy_again_is_no_shock(tiny):
    run = simulate(tiny, max_cycles=20, on_cycle=lambda model: model.set_policy(budget=2))
    assert np.array_equal(run.flow_history, simulate(tiny, max_cycles=20).flow_history)


def test_a_later_shock_keeps_what_was_set(tiny):
    scenario = replace(tiny, shocks=[Shock(cycle=4, budget=1, demand=2)])
    run = simulate(scenario, max_cycles=5, **at_cycle(1, lambda model: model.set_policy(toll=7)))
    assert (run.model.toll, run.model.budget, run.flows.flow[0].sum()) == (7, 1, 2000)


def test_assigning_a_setting_on_us101(us101):
    dearer = at_cycle(10, lambda model: setattr(model, "setting", us101.with_policy(toll=20)))
    check = validate(simulate(us101, **dearer))
    assert check.converged
    assert metrics(check).revenue == pytest.approx(48_900, rel=0.02)
    with pytest.raises(InputError, match="also changes demand_scale"):
        CreditModel(us101).setting = replace(us101.with_policy(toll=20), demand_scale=2)


@pytest.mark.parametrize("name", ["tiny", "city"])
@pytest.mark.parametrize("rule", [None, "responsive", "fictitious", "experience"])
def test_removed_agents_stop_the_next_day(name, rule):
    model = stepped(CreditModel(scenarios.load(name), agents=200, rule=rule), 1)
    days, everyone = model.setting.days, model.setting.total_demand
    leaving = list(model.agents)[::2]
    left = everyone - sum(agent.weight for agent in leaving)
    for agent in leaving:
        agent.remove()

    def vehicles():
        flows = model.driven
        assert certify(flows).holds(1)
        return flows.travelers.travels @ flows.travelers.count

    stepped(model, days - 1)
    assert vehicles() == pytest.approx([everyone] + [left] * (days - 1))
    stepped(model, 2 * days)
    assert vehicles() == pytest.approx([left] * days)
    assert model.setting.total_demand == pytest.approx(left)
    assert name == "city" or model.link_flow.sum() == pytest.approx(left)


def test_validation_is_against_those_who_are_left(tiny, tmp_path):
    def halve(model):
        model.agents_by_type[IneligibleTraveler].select(at_most=0.5).do("remove")

    check = validate(simulate(tiny, **at_cycle(3, halve)))
    assert check.converged
    # With 600 vehicles, x in express save 6 - x / 50 minutes.
    assert check.exact.flows.flow[:, 0] == pytest.approx([200, 100])
    (path := tmp_path / "s.toml").write_text(scenarios.to_toml(check.run.model.setting))
    assert scenarios.load(path).total_demand == 600
    assert "Converged" in analysis.report(check)


def test_added_travelers_come_with_the_next_cycle(tiny):
    model = stepped(CreditModel(tiny, agents=100), 1)
    new = model.add_travelers("eligible", 50)
    assert isinstance(new, mesa.agent.AgentSet)
    assert [(type(a), a.weight, a.route) for a in new] == [(EligibleTraveler, 1, ())] * 50
    assert [stepped(model, 1).link_flow.sum() for _ in range(3)] == pytest.approx(
        [1000, 1050, 1050]
    )
    assert sorted(model.agents.get("unique_id")) == list(range(1, 151))
    check = validate(simulate(tiny, **at_cycle(3, lambda m: m.add_travelers("payer", 200))))
    assert check.converged
    assert check.exact.flows.flow[:, 0] == pytest.approx([500, 400])
    for group, count, fix in (("payr", 1, "did you mean payer"), ("payer", -1, "count")):
        with pytest.raises(InputError, match=fix):
            model.add_travelers(group, count)


@pytest.mark.parametrize("rule", [None, "responsive"])
def test_a_little_turnover_does_not_undo_learning(tiny, rule):
    def churn(model):
        next(iter(model.agents_by_type[IneligibleTraveler])).remove()
        model.add_travelers("payer", 1)

    run = simulate(tiny, rule=rule, max_cycles=150, on_cycle=churn)
    assert run.flows.flow[:, 0] == pytest.approx([400, 300], abs=15)
    assert "changed 149 times" in validate(run).verdict


def test_the_latest_trip(tiny):
    model = CreditModel(tiny, rule="fictitious")
    holder, *_, payer = model.agents
    assert (np.isnan(payer.minutes), payer.paid, payer.route) == (True, 0, ())
    seen = [
        (stepped(model, 1), holder.minutes, holder.paid, *holder.route, payer.paid)[1:]
        for _ in range(4)
    ]
    # Everyone starts in the general lane. On the last day the holders are there alone.
    assert seen == [(20, 0, "general", 0)] * 2 + [(20, 2, "express", 2), (12, 0, "general", 4)]
    (agent, *_) = stepped(CreditModel(two_tolls(3), rule="responsive"), 1).agents
    assert (agent.minutes, agent.paid, agent.route) == (4, 3, ("fast-1", "fast-2"))


class Diarist(Traveler):
    def __init__(self, model, index):
        super().__init__(model, index)
        self.mornings, self.evenings = [], []

    def choose(self, options, planned):
        self.mornings.append((self.minutes, self.paid, self.route))
        return planned

    def step(self):
        if self.daily_vot[self.model.day - 1]:
            self.evenings.append((self.minutes, self.paid, self.route))


@pytest.mark.parametrize("name", ["travel-days", "network-chain", "top-up"])
def test_each_morning_knows_the_trip_before_and_keeping_the_plan_changes_nothing(name):
    options = {"rule": "responsive", "agents": 120, "max_cycles": 8}
    types = dict.fromkeys(("eligible", "ineligible"), Diarist)
    run = simulate(case(name), **options, agent_types=types)
    assert run.flow_history == pytest.approx(simulate(case(name), **options).flow_history)
    for agent in run.model.agents:
        assert agent.mornings[1:] == agent.evenings[:-1]
        assert len(agent.mornings) == 8 * np.count_nonzero(agent.daily_vot)


class Eager(Traveler):
    def choose(self, options, planned):
        return len(options.toll) - 1 if self.model.cycle == 1 else planned


@pytest.mark.parametrize(("spending", "trips"), [("fractional", [200, 50]), ("whole", [200, 0])])
def test_a_choice_is_for_one_day_and_the_wallet_binds(tiny, spending, trips):
    scenario = replace(tiny, policy=replace(tiny.policy, budget=3, spending=spending))

    model = stepped(CreditModel(scenario, rule=Stubborn(), agent_types={"eligible": Eager}), 2)
    assert list(model.driven.flow[:, 0]) == trips
    assert not model.driven.cash.any()
    assert not stepped(model, 2).driven.flow[:, 0].any()  # the plan was never the lane


def test_a_choice_keeps_credit_for_tolls_that_cannot_be_avoided():
    scenario = two_tolls(3)  # $1 a day is unavoidable, and $2 more buys the fast way
    road = replace(scenario.road, links=scenario.road.links[:1] + scenario.road.links[2:])
    model = CreditModel(replace(scenario, road=road, days=2), agent_types={"g": Eager})
    assert not stepped(model, 2).driven.cash.any()
    assert list(model.driven.flow[:, 1]) == pytest.approx([5, 0])


@pytest.mark.parametrize("answer", [None, 2, -1, float("nan"), "express", [0, 1]])
def test_a_bad_choice_is_explained(tiny, answer):
    class Confused(Traveler):
        def choose(self, options, planned):
            return answer

    with pytest.raises(InputError, match=r"Confused.choose returned .* from 0 to 1"):
        simulate(tiny, agent_types={"payer": Confused})


def test_a_subclass_may_keep_its_own_minutes_and_toll(tiny):
    class Own(Traveler):
        def step(self):
            self.minutes = "mine"

    class Priced(CreditModel):
        def __init__(self, toll):
            self.toll = toll
            super().__init__(tiny, agent_types={"payer": Own})

    model = stepped(Priced("high"), 1)
    assert (model.toll, list(model.agents)[-1].minutes) == ("high", "mine")


@pytest.mark.parametrize("name", ["tiny", "city"])
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_goes_on_as_the_original(name, clone):
    options = {"agents": 100, "agent_types": {"eligible": Diarist}}
    model = CreditModel(scenarios.load(name), **options, agent_reporters={"paid": "paid"})
    stepped(model, 7).set_policy(budget=1)
    next(iter(model.agents)).remove()
    twin = clone(model)
    assert trace(twin) == trace(model)
    tables = [m.datacollector.get_agent_vars_dataframe() for m in (twin, model)]
    pd.testing.assert_frame_equal(*tables)


def test_the_draws_that_follow_come_from_reset_rng(tiny):
    models = [stepped(CreditModel(tiny, seed=seed, rule="responsive"), 2) for seed in (1, 2, 1)]
    for model, seed in zip(models, (7, 7, 8), strict=True):
        model.reset_rng(seed)
    first, same, other = ((trace(model), model.random.random()) for model in models)
    assert first == same != other


def one(model):
    return next(iter(model.agents))


def readmitted(model):
    (agent := one(model)).remove()
    model.register_agent(agent)


def put_back(model):
    (agent := one(model)).remove()
    model.agents.add(agent)


# What each public method that changes state does to 1,000 vehicles, or the advice that it raises.
CHANGES = {
    "Model.step": (lambda m: m.step(), 1000),
    "Model.run_model": (lambda m: m.run_model(), "simulate"),
    "Model.run_for": (lambda m: m.run_for(3), 1000),
    "Model.run_until": (lambda m: m.run_until(5), 1000),
    "Model.schedule_event": (lambda m: m.schedule_event(one(m).remove, after=0.5), 999),
    "Model.schedule_recurring": (
        lambda m: m.schedule_recurring(one(m).remove, mesa.time.Schedule(0.5)),
        999,
    ),
    "Model.reset_rng": (lambda m: m.reset_rng(1), 1000),
    "Model.reset_randomizer": (lambda m: m.reset_randomizer(1), 1000),
    "Model.register_agent": (readmitted, "add_travelers"),
    "Model.deregister_agent": (lambda m: m.deregister_agent(one(m)), 999),
    "Model.remove_all_agents": (lambda m: m.remove_all_agents(), 0),
    "Agent.remove": (lambda m: [agent.remove() for agent in [one(m)] * 2], 999),
    "Agent.step": (lambda m: one(m).step(), 1000),
    "Agent.advance": (lambda m: one(m).advance(), 1000),
    "Agent.create_agents": (lambda m: EligibleTraveler.create_agents(m, 2), "add_travelers"),
    "Agent.from_dataframe": (
        lambda m: Traveler.from_dataframe(m, pd.DataFrame({"index": [0]})),
        "add_travelers",
    ),
    "AgentSet.add": (put_back, "add_travelers"),
    "AgentSet.remove": (lambda m: m.agents.remove(one(m)), 999),
    "AgentSet.discard": (lambda m: m.agents.discard(one(m)), 999),
    "AgentSet.pop": (lambda m: m.agents.pop(), 999),
    "AgentSet.clear": (lambda m: m.agents.clear(), 0),
    "AgentSet.select": (lambda m: m.agents.select(at_most=300, inplace=True), 300),
    "AgentSet.shuffle": (lambda m: m.agents.shuffle(inplace=True), 1000),
    "AgentSet.sort": (lambda m: m.agents.sort("vot", inplace=True), 1000),
    "AgentSet.set": (lambda m: m.agents.set("vot", 1), "override choose"),
    "AgentSet.do": (lambda m: m.agents.select(at_most=10).do("remove"), 990),
    "AgentSet.shuffle_do": (lambda m: m.agents.select(at_most=10).shuffle_do("remove"), 990),
    "AgentSet.map": (lambda m: m.agents.select(at_most=10).map("remove"), 990),
}
READS = "agg get groupby count index isdisjoint to_list"
OBSERVERS = "observe unobserve notify batch suppress clear_all_subscriptions register_observable"
METHODS = [
    f"{cls.__name__}.{name}"
    for cls in (mesa.Model, mesa.Agent, mesa.agent.AgentSet)
    for name, _ in inspect.getmembers(cls, inspect.isroutine)
    if not name.startswith("_") and name not in f"{READS} {OBSERVERS}".split()
]


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("method", METHODS)
def test_each_of_mesas_methods_works_or_says_how(tiny, method):
    action, outcome = CHANGES[method]
    model = stepped(CreditModel(tiny), 1)
    if isinstance(outcome, str):
        with pytest.raises((InputError, AttributeError), match=outcome):
            action(model)
            model.step()
    else:
        action(model)
        assert stepped(model, 1).link_flow.sum() == pytest.approx(outcome)
        assert stepped(model, 4).flows.flow.sum() == pytest.approx(2 * outcome)
        assert len(model.agents) == outcome


@pytest.mark.parametrize("name", ["toll", "budget", "cycle", "flows"])
def test_assigning_to_the_model_is_refused(tiny, name):
    with pytest.raises(InputError, match="set_policy"):
        setattr(CreditModel(tiny), name, 5)


def test_other_agents_may_live_in_the_model(tiny):
    model = CreditModel(tiny)
    mesa.Agent(model).remove()
    assert (mesa.Agent(model).unique_id, stepped(model, 1).link_flow.sum()) == (1002, 1000)
