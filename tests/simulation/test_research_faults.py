"""What a researcher tries with rules, agents and operators of their own gives no silent error."""

import copy
import inspect
import pickle
from dataclasses import dataclass, replace

import mesa
import networkx as nx
import numpy as np
import pytest

import agents
import scenarios
from agents.learning import RULES
from analysis import solve, study, validate
from simulation import CreditModel, InputError, Segment, simulate
from tests.agents.test_rules import ROAD

# Rules in scenarios.


@dataclass
class Tiring(agents.Rule):
    """Revises so many times in its life, and then never again."""

    times: int

    def chance(self, experience):
        self.times -= 1
        return float(self.times >= 0)


def following(rule):
    return replace(ROAD, travelers=[replace(ROAD.travelers[0], rule=rule)])


def test_a_group_follows_a_rule_object_afresh_in_each_run():
    scenario = following(Tiring(1))
    for _ in range(2):  # The herd takes the lane that looked better once, and then stays there.
        run = simulate(scenario, max_cycles=3)
        assert run.driven_history[:, 0, 0].tolist() == [0, 1000, 1000]
    assert "Tiring" in validate(run).run.model.rule
    assert study(scenario, [None], 1, max_cycles=2).runs.error[0] == ""


def test_a_segment_follows_a_rule_object(us101):
    segments = [Segment(name="tired", fraction=0.5, rule=Tiring(1))]
    scenario = replace(us101, population=replace(us101.population, segments=segments))
    assert "Tiring" in CreditModel(scenario, agents=50).rule


def test_a_file_holds_a_built_in_rule_and_refuses_any_other():
    assert 'rule = "smoothing:0.25"' in scenarios.to_toml(following(RULES["smoothing"](0.25)))
    with pytest.raises(InputError, match=r"Tiring.*a file can hold only"):
        scenarios.to_toml(following(Tiring(1)))
    with pytest.raises(InputError, match=r"as in Tiring\(\)"):
        following(Tiring)


def test_a_checkpoint_knows_a_groups_rule(tmp_path):
    saved = {"checkpoint": tmp_path / "run.npz"}
    simulate(following(Tiring(2)), max_cycles=2, **saved)
    with pytest.raises(InputError, match="another scenario"):
        simulate(following(Tiring(3)), max_cycles=5, resume=True, **saved)
    run = simulate(following(Tiring(2)), max_cycles=5, resume=True, **saved)
    assert run.driven_history[:, 0, 0].tolist() == [0, 1000, 0, 0, 0]


# Arrays.


def arrays_of(thing):
    for name in dir(thing):
        if not name.startswith("_") and name not in ("excess", "diary"):
            value = getattr(thing, name)
            if isinstance(value, np.ndarray):
                yield name, value


@pytest.mark.parametrize("rule", [None, "fictitious"])
def test_no_array_that_is_handed_out_can_change_a_result(tiny, rule):
    run = simulate(tiny, rule=rule, agents=20, max_cycles=3)
    flows, agent = run.flows, next(iter(run.model.agents))
    things = [run, flows, flows.travelers, agent, solve(tiny).flows, copy.deepcopy(flows)]
    for thing in things:
        for name, array in arrays_of(thing):
            if array.flags.writeable:  # It must then be the caller's own copy.
                assert not np.shares_memory(array, getattr(thing, name)), name
    for array in (flows.flow, run.gaps, run.model.link_flow):
        with pytest.raises(ValueError, match="read-only"):
            array *= 2


def test_a_traveler_cannot_change_the_options_of_others(tiny):
    class Meddling(agents.Traveler):
        def decide(self, options):
            options.minutes[1] = 0

    with pytest.raises(ValueError, match="read-only"):
        CreditModel(tiny, agent_types={"eligible": Meddling}).step()


# Reporters and the graph.


def test_a_misspelt_reporter_is_refused(tiny):
    with pytest.raises(InputError, match="did you mean credit"):
        CreditModel(tiny, agent_reporters={"c": "credits"})
    with pytest.raises(InputError, match="did you mean relative_gap"):
        CreditModel(tiny, model_reporters={"gap": "relativ_gap"})


def test_an_attribute_of_some_agents_or_of_later_days_is_recorded(tiny):
    class Moody(agents.Traveler):
        def step(self):
            self.mood = 1

    options = {"agent_types": {"eligible": Moody}, "agent_reporters": {"mood": "mood"}}
    model = CreditModel(tiny, agents=10, **options)
    model.step()
    moods = model.datacollector.get_agent_vars_dataframe().mood
    assert moods.loc[0].isna().all()
    assert moods.loc[1].notna().tolist() == [agent.eligible for agent in model.agents]


@pytest.mark.parametrize(
    "edit",
    [
        lambda graph: graph.add_edge("south", "east"),
        lambda graph: graph.remove_node("south"),
        lambda graph: graph["south"]["north"]["express"].update(capacity=1),
        lambda graph: graph.get_edge_data("south", "north").pop("express"),
        lambda graph: nx.set_edge_attributes(graph, 1, "toll"),
        lambda graph: nx.set_node_attributes(graph, True, "zone"),
        lambda graph: graph.graph.update(toll=1),
    ],
)
def test_the_graph_refuses_edits_that_its_copy_takes(us101, edit):
    with pytest.raises(nx.NetworkXError, match=r"dataclasses\.replace"):
        edit(us101.road.graph)
    edit(us101.road.graph.copy())
    assert nx.utils.graphs_equal(pickle.loads(pickle.dumps(us101.road.graph)), us101.road.graph)


# Mesa's own ways of running a model.


class Passing(CreditModel):
    def __init__(self, scenario, **options):
        super().__init__(scenario, **options)


def seeds_of_batch(model, listed, **options):
    parameters = {"scenario": [ROAD], "agents": 5, **listed}
    rows = mesa.batch_run(model, parameters, max_steps=1, display_progress=False, **options)
    return list({row["RunId"]: row["seed"] for row in rows}.values())


@pytest.mark.parametrize("model", [CreditModel, Passing])
def test_a_batch_run_keeps_its_seeds(model):
    seeds = [0, 7, 2**63 - 1]
    assert seeds_of_batch(model, {"seed": seeds}) == seeds
    assert seeds_of_batch(model, {"rng": seeds}) == seeds
    if "rng" in inspect.signature(mesa.batch_run).parameters:  # Mesa 3.3 has none.
        assert seeds_of_batch(model, {}, rng=seeds) == seeds
        assert seeds_of_batch(model, {}, rng=np.array(seeds)) == seeds


@pytest.mark.parametrize("method", ["step", "decide", "choose"])
def test_a_model_steps_on_after_an_error(tiny, method):
    errors = [RuntimeError("once")]

    def failing(self, *arguments):
        if errors:
            raise errors.pop()
        return getattr(agents.Traveler, method)(self, *arguments)

    types = {"eligible": type("Failing", (agents.Traveler,), {method: failing})}
    model, sound = (CreditModel(tiny, agents=10, agent_types=types) for _ in range(2))
    with pytest.raises(RuntimeError, match="once"):
        model.step()
    # An agent's step comes after the day has been driven, and the other two before.
    for _ in range(1 if method == "step" else 2):
        model.step()
    sound.step()
    sound.step()
    assert (model.cycle, model.day) == (1, 2)
    assert model.flows.flow.tolist() == sound.flows.flow.tolist()


# An operator with no target.


class Fixing(agents.Operator):
    """Posts $8 on every link, of which only the tolled one takes it."""

    def adjust(self, prices, excess, cycle):
        prices[:] = 8  # They are its own copy.
        return prices


class Rising(agents.Operator):
    """Adds a dollar more in each cycle than in the one before."""

    rise = 0

    def adjust(self, prices, excess, cycle):
        self.rise += 1
        return prices + self.rise


def test_an_operator_of_ones_own_needs_no_target():
    # 1,000 payers balance the lanes at 350 for $5, and each further dollar takes 50 off.
    run = simulate(ROAD, rule="accelerated", agent_types={"operator": Fixing})
    assert run.flows.toll.tolist() == [[8, 0]]
    assert run.flows.flow[0, 0] == pytest.approx(200, abs=2.5)
    assert run.flows.revenue == pytest.approx(8 * 200, rel=0.01)
    assert run.history.mean_toll[:3].tolist() == [5, 8, 8]
    assert "an operator of their own" in str(validate(run).verdict)


@pytest.mark.parametrize("rule", [None, "accelerated", "fictitious", "experience"])
@pytest.mark.parametrize("scale", [0, 1])
def test_wallets_bind_as_an_operator_raises_the_toll(tiny, rule, scale):
    def check(model):
        flows = model.driven
        assert model.engine.since == 1  # Nobody has been made to forget.
        assert (flows.charged <= flows.budget + 1e-9)[flows.travelers.eligible].all()

    scenario = replace(
        tiny, choice=replace(tiny.choice, logit_scale=scale * (rule != "experience"))
    )
    options = {"agent_types": {"operator": Rising}, "agents": 40, "max_cycles": 5}
    run = simulate(scenario.with_policy(toll=1), rule=rule, on_cycle=check, **options)
    assert run.model.driven.toll[:, 0].tolist() == [11, 11]


def test_a_checkpoint_keeps_an_operators_tolls(tiny, tmp_path):
    options = {"agent_types": {"operator": Rising}, "agents": 40}
    whole = simulate(tiny, max_cycles=5, **options)
    simulate(tiny, max_cycles=3, checkpoint=tmp_path / "run.npz", **options)
    run = simulate(tiny, max_cycles=5, checkpoint=tmp_path / "run.npz", resume=True, **options)
    assert run.history.equals(whole.history)
    assert run.flows.revenue == whole.flows.revenue


def test_an_operator_who_needs_a_target_is_told_so(tiny):
    class Leaning(agents.Operator):
        def adjust(self, prices, excess, cycle):
            return super().adjust(prices, excess, cycle)

    class Steering(agents.Operator):
        def adjust(self, prices, excess, cycle):
            return prices + excess

    told = {agents.Operator: "no limit", Leaning: "no limit", Steering: "NaN without a target"}
    for operator, words in told.items():
        with pytest.raises(InputError, match=words):
            simulate(tiny, agent_types={"operator": operator}, max_cycles=2)
