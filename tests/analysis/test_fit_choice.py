"""Fitting a logit scale and a lane constant to an express share and a toll elasticity."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import scenarios
from analysis import fit_choice, metrics, plots, solve
from analysis.calibration import choice_search
from scenarios.whatifs import real_drivers
from simulation import (
    Choice,
    Group,
    InputError,
    Link,
    Mode,
    Piecewise,
    Policy,
    Road,
    Scenario,
    Shock,
)
from tests.conftest import large, summary_of

TESTS = Path(__file__).parent.parent
TINY = scenarios.load("tiny")

# A thousand cash payers value a minute at $1. With a share s in the express lane it takes
# 10 (2 s - 1) minutes more than the other, so that under a toll of $4
#     scale x ln((1 - s) / s) = 4 + constant + 10 (2 s - 1)
#     elasticity = -4 (1 - s) / (scale + 20 s (1 - s))
LANE = {"from_node": "a", "to_node": "b", "latency": Piecewise(free_flow=10, slope=0.01)}
EXPRESS, GENERAL = Link(id="express", toll_factor=1, **LANE), Link(id="general", **LANE)
PENCIL = Scenario(
    name="Pencil",
    policy=Policy(toll=4),
    road=Road(links=[EXPRESS, GENERAL]),
    travelers=[Group(name="payers", count=1000, vot=60)],
)


def measured(scenario):
    """The share and the elasticity, from solves at the toll and at 1% below and above it."""
    tolls = [(np.array(scenario.policy.toll) * factor).tolist() for factor in (0.99, 1, 1.01)]
    solved = [solve(scenario.with_policy(toll=toll)) for toll in tolls]
    assert all(exact.converged for exact in solved)
    below, share, above = (metrics(exact.flows).express_share for exact in solved)
    return share, (above - below) / share / 0.02


def assert_has(scenario, share, elasticity):
    found = measured(scenario)
    assert found[0] == pytest.approx(share, abs=0.001)
    assert found[1] == pytest.approx(elasticity, abs=0.005)


@pytest.mark.parametrize(
    ("share", "elasticity", "express", "general"),
    [(0.25, -0.3, 6.25 * math.log(3) + 1, 0), (0.75, -0.1, 0, 6.25 * math.log(3) + 9)],
)
def test_both_numbers_are_those_of_paper_and_pencil(share, elasticity, express, general):
    # What the scenario had before must leave no trace, whichever lane is listed first.
    links = [replace(GENERAL, extra_minutes=2), replace(EXPRESS, extra_minutes=3)]
    before = replace(PENCIL, road=Road(links=links), choice=Choice(logit_scale=1))
    fit = fit_choice(before, share, elasticity)
    assert fit.logit_scale == fit.scenario.choice.logit_scale == pytest.approx(6.25, abs=0.02)
    extra = [link.extra_minutes for link in fit.scenario.road.links]
    assert extra == pytest.approx([general, express], abs=0.02) and min(extra) == 0
    assert fit.lane_constant == extra[1] - extra[0]
    assert any("replaces" in note for note in fit.notes)


@pytest.mark.parametrize(
    ("top_up", "budget", "warned"), [(False, 0, True), (True, 0, False), (False, 2, False)]
)
def test_a_fit_says_when_it_keeps_the_eligible_out_of_the_lane(top_up, budget, warned):
    poor = Group(name="poor", count=100, vot=15, eligible=True, top_up=top_up)
    lane = replace(PENCIL, travelers=(*PENCIL.travelers, poor)).with_policy(budget=budget)
    notes = fit_choice(lane, 0.25, -0.3).notes
    assert any("set top_up = true" in note for note in notes) == warned


def test_the_curve_is_that_of_paper_and_pencil():
    tried = []
    fit = fit_choice(PENCIL, 0.25, -0.3, on_progress=tried.append)
    assert set(tried) == {1}
    toll, before, after = fit.curve[["toll", "before", "after"]].to_numpy().T
    assert list(toll) == list(range(1, 9))
    assert before == pytest.approx(0.5 - toll / 20)
    disliked = toll + fit.lane_constant + 10 * (2 * after - 1)
    assert fit.logit_scale * np.log((1 - after) / after) == pytest.approx(disliked)
    assert (fit.share_before, fit.elasticity_before) == pytest.approx((0.3, -2 / 3))
    assert fit.notes == ()
    drawn = plots.choice_fit(fit).axes[0].lines
    assert [list(line.get_ydata()) for line in drawn[:2]] == [list(before), list(after)]


@pytest.mark.parametrize(
    ("source", "share", "elasticity"),
    [
        ("tiny", 0.3, -0.2),  # It has credit and daily tolls.
        large("logit/corridor.toml", 0.12, -0.2),
        ("logit/top-up.toml", 0.3, -0.05),
        large("logit/modes.toml", 0.2, -0.1),
        large("choices/peak.toml", 0.2, -0.2),
        large("choices/trucks.toml", 0.2, -0.2),
        large("us101", 0.19, -0.16),
    ],
)
def test_the_fitted_scenario_has_both_figures(source, share, elasticity):
    scenario = scenarios.load(TESTS / source if "/" in source else source)
    fit = fit_choice(scenario, share, elasticity)
    assert_has(fit.scenario, share, elasticity)
    assert (fit.express_share, fit.elasticity) == pytest.approx(measured(fit.scenario))


def test_a_fit_with_a_train():
    modes = [Mode(name="car"), Mode(name="train", minutes=25, fare=2)]
    assert_has(fit_choice(replace(TINY, modes=modes), 0.2, -0.25).scenario, 0.2, -0.25)


def test_a_refusal_gives_the_elasticities_that_can_be_reached():
    # By the formula above, scales of 1/32 and of 1,024 give -3 / 3.78125 and -3 / 1027.75.
    with pytest.raises(InputError, match=r"share of 0\.25.*from -0\.793 to -0\.003"):
        fit_choice(PENCIL, 0.25, -2)
    for end in (-0.793, -0.003):
        assert_has(fit_choice(PENCIL, 0.25, end).scenario, 0.25, end)


def test_an_elasticity_that_two_scales_give():
    # At so small a share the credit holders' part in it, and so the elasticity, rises and falls.
    fit = fit_choice(TINY, 0.001, -0.5)
    assert_has(fit.scenario, 0.001, -0.5)
    low, high = map(float, re.search(r"between (\S+) and (\S+) min", fit.notes[0]).groups())
    assert fit.logit_scale < low < high


def test_an_elasticity_that_only_scales_between_those_of_the_scan_give(monkeypatch):
    def dip(scenario, share):
        """The elasticity is -0.2 but for a dip to -0.5 at a scale of 5, between 4 and 8."""
        return -0.2 - 0.3 * math.exp(-((4 * math.log(scenario.choice.logit_scale / 5)) ** 2))

    monkeypatch.setattr(choice_search, "elasticity_of", dip)
    smaller_root = 5 * math.exp(-math.sqrt(math.log(0.3 / 0.29)) / 4)
    assert fit_choice(PENCIL, 0.25, -0.49).logit_scale == pytest.approx(smaller_root, abs=0.01)


def test_solves_that_fall_short_give_no_fit(monkeypatch):
    monkeypatch.setattr(choice_search, "solve", lambda each: replace(solve(each), converged=False))
    with pytest.raises(InputError, match="no equilibrium was found"):
        fit_choice(PENCIL, 0.25, -0.3)


def test_a_share_that_credit_forbids():
    # A fifth are eligible, and their $2 buys one of their two trips, so at most 90% are express.
    with pytest.raises(InputError, match=r"nearest with any extra_minutes is 0\.9, .*credit"):
        fit_choice(TINY, 0.95, -0.2)


@pytest.mark.parametrize(
    ("share", "elasticity", "message"),
    [
        (0, -0.2, "express_share = 0: must be above 0 and below 1"),
        (1, -0.2, "express_share = 1: must be above 0 and below 1"),
        (-0.1, -0.2, "express_share = -0.1: must be 0 or more"),
        (25, -0.2, "express_share = 25: .*write 17% as 0.17"),
        (math.nan, -0.2, "express_share = nan: must be a finite"),
        ("0.2", -0.2, "express_share = .*must be a number"),
        (0.2, 0, "elasticity = 0: must be below 0"),
        (0.2, 0.16, "elasticity = 0.16: must be below 0"),
        (0.2, math.nan, "elasticity = nan: must be a finite"),
    ],
)
def test_bad_figures_are_refused(share, elasticity, message):
    with pytest.raises(InputError, match=message):
        fit_choice(PENCIL, share, elasticity)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"policy": Policy(toll=0)}, "policy.toll: no link charges"),
        ({"policy": Policy(toll=4, target_flow=200)}, "policy.target_flow: moves the toll"),
        ({"policy": Policy(toll=1, budget=1, tradable=True)}, "policy.tradable: a market"),
        ({"shocks": [Shock(cycle=5, toll=6)]}, "shocks: a fit is to one settled state"),
        ({"road": Road(links=[EXPRESS, GENERAL, Link(id="third", **LANE)])}, "road: is a network"),
    ],
)
def test_scenarios_that_cannot_be_fitted_are_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        fit_choice(replace(TINY, **change), 0.2, -0.2)


def test_the_command_writes_a_scenario_that_says_where_its_numbers_came_from(tmp_path, cli):
    source, out = tmp_path / "pencil.toml", tmp_path / "out"
    source.write_text(scenarios.to_toml(replace(PENCIL.with_policy(toll=9), name="Two\nlines")))
    figures = "--express-share", 0.25, "--elasticity", -0.3
    status, text, _ = cli("fit", source, "--toll", 4, *figures, "--out", out)
    assert status == 0 and "logit scale of 6.25 minutes" in text and "express lane" in text
    assert_has(scenarios.load(out / "scenario.toml"), 0.25, -0.3)
    comment = " ".join(re.findall(r"(?m)^# (.*)", (out / "scenario.toml").read_text()))
    assert "share of 0.25 and a toll elasticity of -0.3, with a toll of $4" in comment
    assert summary_of(out)["logit_scale"] == pytest.approx(6.25, abs=0.02)
    assert list(pd.read_csv(out / "fit.csv").before) == pytest.approx([0.3, -2 / 3, 0, 0])
    assert imread(out / "fit.png").std() > 0.03

    status, text, _ = cli("repeat", out)
    assert status == 0 and "The tables are the same" in text
    status, _, error = cli("fit", out / "scenario.toml", *figures, "--out", out)
    assert status == 2 and "holds the scenario to be fitted" in error


@pytest.mark.large
def test_the_what_if_holds_each_model_against_its_own_baseline():
    table = real_drivers.run()[0].set_index(["model", "weights"])
    assert table.converged.all()
    # These are in the paper's table of optimal schemes.
    for weights, scheme in {"0,0,1": [15, 0], "5,1,1": [11, 0], "0,1,0": [0, 0]}.items():
        assert table.loc[("paper", weights), ["toll", "budget"]].tolist() == scheme
    free = table[table.toll == 0]
    assert set(free.index.get_level_values("model")) == {"paper", "fitted"}
    assert not free[["eligible_gain", "ineligible_gain", "winners"]].any(axis=None)
