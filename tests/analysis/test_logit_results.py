"""What results say of logit choice and lane constants, on a road that can be worked out on paper.

Both lanes always take 10 minutes. The express lane has 1 extra minute and a toll of $2, and a
minute is worth $1. At a scale of 3 / ln 3, a payer's odds of it are 1 to 3, and 3 ** (-1/3) to 1
with no toll. A holder's $0.20 of credit buys a share of a tenth.
"""

import json
from dataclasses import replace
from math import log

import numpy as np
import pandas as pd
import pytest

import analysis
import scenarios
import simulation
from analysis.measures import DoubtfulBaseline
from analysis.runs.errors import errors
from scenarios.cli import main
from simulation.checks import InputError

SCALE = 3 / log(3)
FREE_SHARE = 1 / (1 + 3 ** (1 / 3))
ROAD = f"""
name = "Flat"
days = 1
policy = {{ toll = 2, budget = 0.2 }}
choice = {{ logit_scale = {SCALE} }}
travelers = [
    {{ name = "holder", count = 100, vot = 60, eligible = true }},
    {{ name = "payer", count = 400, vot = 60 }},
]

[[road.links]]
id = "express"
from = "home"
to = "work"
latency = {{ kind = "piecewise", free_flow = 10, slope = 0 }}
toll_factor = 1
extra_minutes = 1

[[road.links]]
id = "general"
from = "home"
to = "work"
latency = {{ kind = "piecewise", free_flow = 10, slope = 0 }}
"""


def worth(share):
    return -SCALE * (share * log(share) + (1 - share) * log(1 - share))


def with_scale(scenario, scale):
    return replace(scenario, choice=replace(scenario.choice, logit_scale=scale))


@pytest.fixture
def path(tmp_path):
    (tmp_path / "flat.toml").write_text(ROAD)
    return tmp_path / "flat.toml"


@pytest.fixture
def flat(path):
    return scenarios.load(path)


def test_a_breakdown_names_every_part_of_the_logsum(flat):
    table = analysis.breakdown(analysis.solve(flat))
    assert table.minutes.tolist() == pytest.approx([10, 10])
    assert table.extra_minutes_cost.tolist() == pytest.approx([10, 100])
    assert table.worth_of_choice.tolist() == pytest.approx([100 * worth(0.1), 400 * worth(0.25)])
    assert table.cost_per_trip[1] == pytest.approx(10 - SCALE * log(4 / 3))
    time = table["count"] * table.minutes
    parts = time + table.cash + table.extra_minutes_cost - table.worth_of_choice
    assert table.cost.tolist() == pytest.approx(parts.tolist())


def test_the_two_effects_name_the_parts_that_are_neither_time_nor_cash(flat):
    table = analysis.effects(analysis.solve(flat))
    assert table.worth_of_choice_change.programme == pytest.approx(100 * worth(0.1))
    assert table.eligible_gain.programme == pytest.approx(100 * worth(0.1) - 10)
    lost = 400 * worth(0.25) - 500 * worth(FREE_SHARE)
    assert table.worth_of_choice_change.toll == pytest.approx(lost)
    assert table.extra_minutes_cost_change.toll == pytest.approx(100 - 500 * FREE_SHARE)
    # No minutes change, and cash only moves, so those parts are all that society gains.
    parts = table.worth_of_choice_change - table.extra_minutes_cost_change
    assert table.social_gain.tolist() == pytest.approx(parts.tolist())


def test_a_sweep_reuses_flows_only_once_the_budget_stops_binding(flat):
    table = analysis.sweep(flat, [2], [0, 0.2, 0.8, 1, 5])
    shares = [0, 0.1, 0.4, FREE_SHARE, FREE_SHARE]
    assert table.eligible_express_share.tolist() == pytest.approx(shares)
    assert table.credit_stranded.iloc[-1] == pytest.approx(100 * (5 - 2 * FREE_SHARE))


def test_sensitivity_varies_the_scale(flat):
    result = analysis.sensitivity(flat, logit_scale=(0.5, 3), draws=2)
    rows = result.tornado[result.tornado.input == "logit_scale"]
    assert rows.revenue.tolist() == pytest.approx([800 / (1 + 9), 800 * FREE_SHARE])
    assert result.table.logit_scale.between(0.5, 3).all()


def test_sensitivity_has_no_scale_to_vary_among_perfect_judges():
    tiny = scenarios.load("tiny")
    assert "logit_scale" not in analysis.sensitivity(tiny, draws=2).table
    with pytest.raises(InputError, match="logit_scale: there is none"):
        analysis.sensitivity(tiny, logit_scale=(0.5, 2))


def test_gains_between_unlike_tastes_come_with_a_warning(flat):
    plain = replace(flat.road, links=[replace(link, extra_minutes=0) for link in flat.road.links])
    others = {"logit_scale": with_scale(flat, 1), "extra_minutes": replace(flat, road=plain)}
    for key, other in others.items():
        with pytest.warns(DoubtfulBaseline, match=key):
            result = analysis.compare({"flat": flat, "other": other})
        assert f"differ in {key}, so their costs are not comparable" in result.warnings[0]
        one, two = result.equilibria.values()
        for measure in (analysis.appraise, analysis.breakdown):
            with pytest.warns(DoubtfulBaseline, match=key):
                measure(one, against=two)
    assert not analysis.compare({"flat": flat, "dear": flat.with_policy(toll=3)}).warnings


def test_check_states_the_scale_and_the_constants(path, capsys):
    assert main(["check", str(path)]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "logit, with a scale of 2.73 minutes" in said
    assert "an extra 1 minute on express" in said


def test_a_summary_and_its_page_tell_of_the_logsum(path, tmp_path):
    out = tmp_path / "out"
    assert main(["solve", str(path), "--out", str(out)]) == 0
    summary = json.loads((out / "summary.json").read_text())
    assert summary["worth_of_choice"] == pytest.approx(100 * worth(0.1) + 400 * worth(0.25))
    assert summary["extra_minutes_cost"] == pytest.approx(110)
    assert "worth_of_choice_change" in pd.read_csv(out / "effects.csv")
    page = (out / "report.html").read_text()
    assert "Gains are the logsum" in page
    assert "takes the way that costs them least" not in page


def test_an_error_in_a_logsum_near_zero_is_a_part_of_time_and_cash(flat):
    # With no credit and no toll, a payer's logsum is 10 - s ln(1 + exp(-1 / s)), or 0.09 at 15.
    free = with_scale(flat.with_policy(toll=0, budget=0), 15)
    exact = analysis.solve(free).flows
    off = replace(exact, recorded_cash=np.full(2, 0.01))
    error = errors(off, exact, by_class=True).set_index("figure").error.ineligible_cost
    assert error == pytest.approx(0.01 / (10 + 1 / (1 + np.exp(1 / 15))))


def test_the_luck_of_whole_trips_makes_no_winners_or_losers(flat):
    # With no credit, whole trips have the equilibrium's own shares, so nobody truly gains.
    whole = replace(flat, policy=replace(flat.policy, budget=0, spending="whole"))
    run = simulation.simulate(whole, max_cycles=5)
    table = analysis.breakdown(run.flows, against=analysis.solve(whole))
    assert table.winners.sum() == table.losers.sum() == 0
