"""Varying the inputs."""

import numpy as np
import pytest

import scenarios
from analysis import metrics, sensitivity, solve
from analysis.schemes.uncertainty import varied
from simulation import InputError
from tests.conftest import summary_of


def test_each_draw_by_hand(tiny):
    """The lane saves (N - 2x) / (100 c) minutes, which payers bid down to the toll over v."""
    table = sensitivity(tiny, draws=12).table
    for row in table.itertuples():
        flow = (1000 * row.demand - 100 * row.capacity * np.array([2, 4]) / row.vot) / 2
        credit = 400 * row.demand * row.eligible_share
        assert row.revenue == pytest.approx(flow @ [2, 4] - credit)
        assert row.credit_cost_per_year == pytest.approx(130 * credit)
    assert sorted(((table.vot - 0.8) / 0.4 * 12).astype(int)) == list(range(12))


def test_a_populations_line_of_eligibility_moves(us101):
    table = varied(us101, 2, 1, 1, 1.5).arrays.travelers
    assert table.class_counts.sum(axis=1).tolist() == [2040, 5960]
    assert table.income.min() == pytest.approx(2 * 1.201923)


def test_rankings_hold_as_often_as_they_do(tiny):
    schemes = {"low": tiny.with_policy(toll=4.5), "high": tiny.with_policy(toll=5.6)}
    result = sensitivity(schemes, draws=30, rank_by="revenue")
    revenue = result.table.pivot(index="draw", columns="scenario", values="revenue")
    first, second = result.ranking.scheme
    assert metrics(solve(schemes[first])).revenue >= metrics(solve(schemes[second])).revenue - 1e-6
    assert 0 < result.ranking.best[0] == (revenue[first] > revenue[second]).mean() < 1


def test_fixed_inputs_give_no_spread(tiny):
    fixed = dict.fromkeys(("vot", "demand", "capacity", "eligible_share"), (1, 1))
    result = sensitivity(tiny, draws=3, **fixed)
    assert result.intervals.low.tolist() == pytest.approx(result.intervals.stated.tolist())
    assert result.ranking_holds == 1


def test_the_command_repeats_and_does_not_depend_on_jobs(cli, tmp_path):
    flags = "--draws", 6, "--demand", "0.7:1.3", "--vot", 1, "--no-plots"
    assert cli("sensitivity", "city", *flags, "--jobs", 2, "--out", tmp_path)[0] == 0
    table = scenarios.load_result(tmp_path).tables["sensitivity"]
    assert (len(table), set(table.vot), summary_of(tmp_path)["draws"]) == (6, {1}, 6)
    assert cli("repeat", tmp_path)[0] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vot": (1.2, 0.8)}, "the lower first"),
        ({"demand": (0, 1)}, "must be above 0"),
        ({"capacity": 0.1}, "must be a list"),
        ({"draws": 1}, "draws = 1"),
        ({"rank_by": "revenu"}, "did you mean revenue"),
    ],
)
def test_mistakes_are_named(tiny, options, message):
    with pytest.raises(InputError, match=message):
        sensitivity(tiny, **options)
