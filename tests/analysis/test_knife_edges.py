"""A design warns where a small change in a weight or a limit would give quite another scheme."""

from dataclasses import replace

import pytest

from analysis import design
from simulation import InputError
from tests.analysis.test_corridor_solver import HOLDERS, LANE, PAYERS
from tests.conftest import summary_of
from tests.random_cases import corridor

# At a toll of $2 the lanes take 14 and 16 minutes. A dollar of credit buys half a trip, so it saves
# a holder one minute, worth $0.20, and it displaces a dollar of revenue. So all the credit that can
# be used is best if a holder's dollar counts for more than 5, and none is best below that.
ONE_DAY = corridor(LANE, LANE, (HOLDERS, PAYERS), toll=2, budget=1)
GRID = {"tolls": [2], "budgets": [0, 0.5, 1, 1.5, 2]}

# A tenth of the people value an hour at $6, and a fifth at $12, of whom half get no credit.
POOREST = replace(HOLDERS, name="poorest", count=100, vot=6)
LEFT_OUT = replace(PAYERS, name="left-out", count=100, vot=12)
MIXED = corridor(
    LANE, LANE, (POOREST, replace(HOLDERS, count=100), LEFT_OUT, replace(PAYERS, count=700))
)
FAIR = {"objective": "revenue", "tolls": [0, 1.5, 2], "budgets": [0, 1, 2]}


@pytest.mark.parametrize(("weight", "below", "above"), [(4.8, 4.3, 5.3), (5.2, 4.7, 5.7)])
def test_a_weight_near_the_tipping_point(weight, below, above):
    (warning,) = design(ONE_DAY, (weight, 1, 1), **GRID).warnings
    assert f"weight of eligible travelers, {weight}, is on a knife edge" in warning
    assert f"at {below} it is a budget of $0, and at {above} it is a budget of $2." in warning


@pytest.mark.parametrize("weight", [0, 1, 4, 6])
def test_a_weight_far_from_it(weight):
    assert not design(ONE_DAY, (weight, 1, 1), **GRID).warnings


def test_a_groups_own_weight():
    (warning,) = design(ONE_DAY, (5, 1, 1), group_weights={"holders": 5.52}, **GRID).warnings
    assert "holders" in warning and "at 4.92 it is a budget of $0" in warning


def test_neighbours_on_a_coarse_grid_are_no_jump():
    assert not design(ONE_DAY, (4.8, 1, 1), tolls=[2], budgets=[0, 2]).warnings


def test_a_limit_that_a_distant_scheme_just_misses():
    # At a toll of p the lane carries 500 - 50 p cars, which is 400 at $2.
    # This planner likes the ends of the range, and the lower end a little more.
    def ends(flows):
        return -abs(flows.scenario.policy.toll - 5.1)

    grid = {"objective": ends, "tolls": range(2, 9), "budgets": [0]}
    best = design(ONE_DAY, max_express_flow=399, **grid)
    assert best.toll == 8
    assert "max_express_flow, 399, is on a knife edge" in best.warnings[0]
    assert "at 402 it is a toll of $2 with" in best.warnings[0]
    assert not design(ONE_DAY, max_express_flow=390, **grid).warnings


def test_people_who_straddle_the_line_of_no_losers():
    best = design(MIXED, no_losers=0.15, **FAIR)
    (warning,) = best.warnings
    assert best.toll == 0
    assert "value an hour at $12 straddle that line: they run from 10.00% to 30.00%" in warning
    assert "A share of 0.1 leaves them out, and gives a toll of $2 with a budget of $1." in warning
    advised = design(MIXED, no_losers=0.1, **FAIR)
    assert (advised.toll, advised.budget) == (2, 1)
    assert "at 0.11 it is a toll of $0" in advised.warnings[0]
    assert not design(MIXED, no_losers=0.05, **FAIR).warnings
    assert not {"unharmed", "weighed"} & set(best.table)


def test_a_share_that_rules_out_every_toll():
    (warning,) = design(MIXED, no_losers=0.5, **FAIR).warnings
    assert "The largest share that allows a toll is 0.1," in warning
    with pytest.raises(InputError, match=r"A share of 0\.1 leaves them out"):
        design(MIXED, no_losers=0.15, **FAIR | {"tolls": [2]})
    (warning,) = design(MIXED, no_losers=0.1, **FAIR | {"budgets": [0]}).warnings
    assert "no smaller share avoids that" in warning


@pytest.mark.usefixtures("blank_pictures")
def test_the_terminal_the_summary_and_the_page_all_warn(cli, tmp_path):
    grid = "--tolls", "9:11:1", "--budgets", "0:45:5"
    _, out, _ = cli("design", "us101", "--weights", "11,1,1", *grid, "--out", tmp_path)
    # The paper's own table has no credit at a weight of 10, and $11 with $45 at 12.
    said = "with a budget of $0, and at 12 it is a toll of $11 with a budget of $45."
    top, _, _ = (tmp_path / "report.html").read_text(encoding="utf-8").partition("</header>")
    assert all(said in text for text in (out, summary_of(tmp_path)["notes"][0], top))
