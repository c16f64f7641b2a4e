"""Rules that give the shares to drive, worked out on paper.

On `lanes` the general lane takes 16 minutes and the express lane 10, at any flow. Shares have the
shape (alternative, day, traveler), with the general lane first.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from agents import Rule
from simulation import Behavior, Group, InputError, Mode, Periods, Piecewise, simulate
from tests.agents.test_rules import ROAD, Audit
from tests.analysis.test_logit import scaled, with_policy
from tests.random_cases import corridor
from tests.simulation.test_accelerated import Chooses, express, ladder
from tests.simulation.test_checkpoint import resumed_at

PAYER = Group(name="payer", count=1, vot=60)
HOLDER = Group(name="holder", count=1, vot=12, eligible=True)


def lanes(*groups, toll=(2, 4, 8), budget=3, **keys):
    fast, slow = (Piecewise(free_flow=minutes, slope=0) for minutes in (10, 16))
    return corridor(fast, slow, groups, days=3, toll=toll, budget=budget, **keys)


class Answering(Rule):
    def __init__(self, answer):
        self.answer = answer

    def respond(self, experience):
        return self.answer(experience)


def shown(scenario, cycles=1):
    """What the rule is told in the last of so many cycles of best responses."""
    told = []

    def answer(experience):
        told.append(experience)
        return experience.best_response(experience.minutes)

    simulate(scenario, rule=Answering(answer), max_cycles=cycles)
    return told[-1]


def evenly(experience):
    return experience.is_open / np.maximum(experience.is_open.sum(axis=0), 1)


def all_express(experience):
    return experience.is_open * np.array([0, 1])[:, None, None]


def test_what_a_rule_is_shown():
    scenario = lanes(HOLDER, replace(PAYER, discount=0.25))
    first, second = shown(scenario), shown(scenario, 2)
    assert (first.cycle, second.cycle) == (1, 2)
    assert first.minutes.tolist() == [[[16, 16]] * 3, [[10, 10]] * 3]
    assert first.price.tolist() == [[[0, 0]] * 3, [[2, 1.5], [4, 3], [8, 6]]]
    assert (first.vot.tolist(), first.credit.tolist()) == ([[12, 60]] * 3, [3, 0])
    assert (first.plan == 0.5).all() and first.is_open.all()
    assert second.plan[1, :, 0] == pytest.approx([1, 0.25, 0])


def test_the_minutes_are_those_last_seen():
    """Nobody takes the lane of ROAD at first, so all 1,000 add 10 minutes to the other."""
    assert shown(ROAD).minutes[:, 0, 0].tolist() == [12, 10]
    assert shown(ROAD, 2).minutes[:, 0, 0].tolist() == [22, 10]


@pytest.mark.parametrize(
    "name", ["minutes", "price", "plan", "is_open", "vot", "credit", "eligible", "agents"]
)
def test_what_a_rule_is_shown_cannot_be_changed(name):
    with pytest.raises(ValueError, match="read-only"):
        getattr(shown(lanes(HOLDER, PAYER)), name)[...] = 0


def test_the_best_response_by_hand():
    """Six minutes are worth $6 to the payer. The holder's $3 buy the cheapest minutes first."""
    experience = shown(lanes(HOLDER, PAYER))
    best = experience.best_response(experience.minutes)
    assert best[1].transpose() == pytest.approx(np.array([[1, 0.25, 0], [1, 1, 0]]))
    assert best.sum(axis=0) == pytest.approx(1)

    # If the lane saved 1, 3 and 40 minutes, the last day would be much the best buy.
    minutes = np.zeros((2, 3, 2))
    minutes[0] = np.array([1, 3, 40])[:, None]
    best = experience.best_response(minutes)
    assert best[1].transpose() == pytest.approx(np.array([[0, 0, 3 / 8], [0, 0, 1]]))


def test_the_logit_response_by_hand():
    """The payer gains 4, 2 and -2 minutes. On like days the holder spreads $3 over $12 of tolls."""
    experience = shown(lanes(PAYER))
    shares = experience.best_response(experience.minutes, scale=2)
    assert shares[1, :, 0] == pytest.approx(expit([2, 1, -1]))
    experience = shown(lanes(HOLDER, toll=4))
    assert experience.best_response(experience.minutes, 2)[1] == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("minutes", "scale", "message"),
    [
        (np.zeros((2, 3)), 0, r"shape \(2, 3, 1\)"),
        (np.full((2, 3, 1), np.nan), 0, "finite minutes"),
        (np.zeros((2, 3, 1)), -1, "scale = -1"),
    ],
)
def test_a_bad_question_is_explained(minutes, scale, message):
    with pytest.raises(ValueError, match=message):
        shown(lanes(PAYER)).best_response(minutes, scale)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda e: None, r"shape \(2, 3, 1\)"),
        (lambda e: "express", r"shape \(2, 3, 1\)"),
        (lambda e: e.plan[1], r"shape \(2, 3, 1\).*not \(3, 1\)"),
        (lambda e: e.plan * np.nan, "not a finite number"),
        (lambda e: 2 * all_express(e) - e.plan, "below 0"),
        (lambda e: 0.9 * e.plan, r"does not add up to 1: shares\[:, 0, 0\] = \[0.45, 0.45\]"),
    ],
)
def test_a_bad_answer_is_explained(answer, message):
    with pytest.raises(InputError, match=rf"Answering\.respond .*{message}"):
        simulate(lanes(PAYER), rule=Answering(answer))


def test_the_shares_are_driven_and_the_wallet_binds():
    """The three days cost $14, so $3 buy 3/14 of each. With top-up, cash pays the other $11."""
    topping_up = replace(HOLDER, name="topping-up", top_up=True)
    for group, share, cash in ((HOLDER, 3 / 14, 0), (topping_up, 1, 11), (PAYER, 1, 14)):
        run = simulate(lanes(group), rule=Answering(all_express), max_cycles=2, on_cycle=Audit())
        assert express(run) == pytest.approx(share)
        assert run.flows.cash == pytest.approx([cash])


def test_only_those_who_revise_take_the_answer():
    class Once(Answering):
        def chance(self, experience):
            return experience.agents == 0

    rule = Once(lambda e: evenly(e) if e.cycle == 1 else all_express(e))
    run = simulate(lanes(replace(PAYER, count=4)), rule=rule, max_cycles=2)
    assert express(run)[:, 0].tolist() == [2, 2.5]


def test_days_without_a_trip_are_passed_over():
    scenario = lanes(replace(PAYER, travel_days=[2]))
    experience = shown(scenario)
    assert experience.is_open[:, :, 0].tolist() == [[False, True, False]] * 2
    assert experience.best_response(experience.minutes)[..., 0].tolist() == [[0, 0, 0], [0, 1, 0]]
    run = simulate(scenario, rule=Answering(lambda e: np.full((2, 3, 1), 0.5)), max_cycles=1)
    assert run.flows.flow.tolist() == [[0, 0], [0.5, 0.5], [0, 0]]


def test_with_modes():
    """A bus of 12 minutes and $1 beats the lane's 10 minutes once its toll is over $3."""
    modes = [Mode(name="solo"), Mode(name="bus", minutes=12, fare=1)]
    scenario = lanes(PAYER, replace(PAYER, name="driver", modes=["solo"]), modes=modes)
    experience = shown(scenario)
    ways = np.array([experience.minutes[:, 0, 0], experience.price[:, 0, 0]]).T
    assert sorted(ways[experience.is_open[:, 0, 0]].tolist()) == [[10, 2], [12, 1], [16, 0]]
    assert experience.is_open[:, 0].sum(axis=0).tolist() == [3, 2]
    best = experience.best_response(experience.minutes)
    assert (best * experience.price).sum(axis=0).T.tolist() == [[2, 1, 1], [2, 4, 0]]

    run = simulate(scenario, rule=Answering(evenly), max_cycles=1)
    assert run.flows.flow == pytest.approx(1 / 3 + 1 / 2)
    everything = Answering(lambda e: np.full(e.plan.shape, 1 / len(e.plan)))
    with pytest.raises(InputError, match="not open to them"):
        simulate(scenario, rule=everything)


def test_with_periods():
    """Coming an hour early costs 3 minutes, and the lane is then free: 13 minutes in all."""
    group = replace(PAYER, arrives="08:00", early=0.05)
    scenario = lanes(group, periods=Periods(count=2, toll_factor=[0, 1]))
    experience = shown(scenario)
    in_all = experience.minutes + experience.price
    assert sorted(in_all[experience.is_open[:, 0, 0], 0, 0]) == pytest.approx([12, 13, 16, 19])
    best = experience.best_response(experience.minutes)
    assert (best * in_all).sum(axis=0)[:, 0] == pytest.approx([12, 13, 13])


def test_whole_trips_are_drawn_from_the_shares():
    scenario = with_policy(lanes(replace(PAYER, count=1000), toll=4), spending="whole")
    run = simulate(scenario, rule=Answering(evenly), max_cycles=2)
    assert {agent.paid for agent in run.model.agents} == {0, 4}
    assert express(run).mean() == pytest.approx(500, abs=26)  # This is four standard errors.


def test_the_wallet_binds_on_whole_trips():
    scenario = with_policy(lanes(replace(HOLDER, count=200), toll=2), spending="whole")
    run = simulate(scenario, rule=Answering(all_express), max_cycles=2, on_cycle=Audit())
    assert {agent.credit for agent in run.model.agents} == {1, 3}


def test_under_a_logit_scale_the_rule_still_decides():
    scenario = scaled(lanes(PAYER), 2)
    assert express(simulate(scenario, rule=Answering(evenly), max_cycles=1)) == pytest.approx(0.5)
    logit = Answering(lambda e: e.best_response(e.minutes, scale=2))
    run = simulate(scenario, rule=logit, max_cycles=1)
    assert express(run)[0] == pytest.approx(expit([2, 1, -1]))
    assert run.relative_gap == pytest.approx(0, abs=1e-12)


class Hedging(Rule):
    """Answers the sum of all the minutes seen, with a scale that grows more slowly."""

    def __init__(self):
        self.total = 0

    def respond(self, experience):
        self.total = self.total + experience.minutes
        mean = self.total / experience.cycle
        answer = experience.best_response(mean, scale=10 / experience.cycle**0.5)
        return (experience.plan + answer) / 2


@pytest.mark.parametrize("spending", ["fractional", "whole"])
def test_a_rule_with_a_memory_resumes_as_if_unbroken(tiny, tmp_path, spending):
    scenario, file = with_policy(tiny, spending=spending), tmp_path / "run.npz"
    unbroken = simulate(scenario, rule=Hedging(), agents=20, max_cycles=9)
    simulate(scenario, rule=Hedging(), agents=20, max_cycles=4, checkpoint=file)
    resumed = resumed_at(4, scenario, rule=Hedging(), agents=20, max_cycles=9, checkpoint=file)
    assert resumed.history.equals(unbroken.history)
    assert np.array_equal(resumed.driven_history, unbroken.driven_history)


def test_what_such_a_rule_cannot_serve_is_refused_by_name(tiny):
    class Misjudging(Hedging):
        def misjudge(self, rng, shape):
            return np.ones(shape)

    class Curious(Rule):
        def chance(self, experience):
            return experience.minutes.mean()

    for scenario, options, message in (
        (replace(tiny, behavior=Behavior(noise=1)), {}, "Hedging.*noise and replan do not apply"),
        (ladder(), {}, "Hedging.*too many routes"),
        (tiny, {"agent_types": {"payer": Chooses}}, r"Chooses\.choose.*own respond"),
        (tiny, {"rule": Misjudging()}, r"Misjudging\.misjudge: would never be called"),
    ):
        with pytest.raises(InputError, match=message):
            simulate(scenario, **{"rule": Hedging()} | options, max_cycles=2)
    with pytest.raises(ValueError, match="only for a rule that overrides respond"):
        simulate(tiny, rule=Curious(), max_cycles=2)
