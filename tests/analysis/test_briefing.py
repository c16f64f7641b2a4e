"""A page opens with its question and the answer, and claims no more certainty than it has."""

import html
import re
from dataclasses import replace

import pandas as pd
import pytest

import analysis
import scenarios
from analysis.measures import decile_vots, large_dollars
from analysis.schemes import corner_trials, shown_spans
from simulation import Group
from tests.analysis.test_pages import NASTY


def words(page, name):
    """The text of the element with this id."""
    inside = re.search(rf'<(\w+)[^>]* id="{name}"[^>]*>(.*?)</\1>', page, re.DOTALL)[2]
    return html.unescape(re.sub("<.*?>", "", inside.replace("</li>", " "))).strip()


def page_of(scenario):
    return analysis.report(analysis.solve(scenario))


def test_the_toll_and_the_credit_are_told_apart(tiny):
    """The toll slows the free lane by 1 and 2 minutes, and credit wins back 2, at $0.20 each."""
    page = page_of(tiny)
    assert words(page, "question") == "What does the toll do, and what does the credit do?"
    assert words(page, "findings") == (
        "The toll alone. Against no toll, the eligible lose $0.30 a trip. Every traveler loses. "
        "The credit. Against the toll with no credit, the eligible gain $0.20 a trip. "
        "Of all travelers, 20% gain and none lose. "
        "Both together. Against no toll, the eligible lose $0.10 a trip. Every traveler loses."
    )
    assert page.partition("</header>")[0].count("<figure") == 1


def test_a_target_flow_says_what_the_credit_does_to_the_toll(tiny):
    """With 300 cars the lane saves 4 minutes, which are worth $8 to the keen and $4 to the rest.

    Without credit the 250 keen leave room, so the rest set the toll. With it the eligible take 100
    places a day even at $8, so the keen do.
    """
    groups = [
        Group(name="low", count=200, vot=12, eligible=True),
        Group(name="keen", count=250, vot=120),
        Group(name="rest", count=550, vot=60),
    ]
    policy = replace(tiny.policy, toll=4, budget=8, target_flow=300)
    page = page_of(replace(tiny, travelers=groups, policy=policy))
    assert "It raises the average toll from $4.00 to $8.00." in words(page, "findings")


def test_deciles_have_their_values_of_time(tiny):
    groups = [Group(name="a", count=150, vot=12), Group(name="b", count=850, vot=60)]
    assert decile_vots(replace(tiny, travelers=groups)) == pytest.approx([12, 36, *[60] * 8])
    assert "1 ($12/h)" in words(page_of(tiny), "picture")


def test_what_totals_cover_stands_beside_them_as_text(tiny):
    page = page_of(replace(tiny, covers=NASTY, day_names=[NASTY[:20], "Back"]))
    assert NASTY not in page
    assert NASTY in words(page, "answer") and NASTY in words(page, "sure")
    assert NASTY[:20] in words(page, "days") and "Back" in words(page, "days")
    for part in re.findall("<section.*?</section>", page, re.DOTALL):
        assert not re.search(r"\$\d+,\d{3}", part) or html.escape(NASTY) in part
    unstated = page_of(replace(tiny, covers=""))
    assert "this scenario's 1,000 vehicles alone" in words(unstated, "answer")


def test_travelers_who_are_not_in_both_scenarios_are_not_said_to_break_even(tiny):
    others = [replace(group, name=f"new {group.name}", vot=33) for group in tiny.travelers]
    for groups, said in (
        (others, "who gains is not known, since no traveler is in both"),
        ([tiny.travelers[0], others[1]], "of 1,000, who are not in both"),
    ):
        compared = analysis.compare({"old": tiny, "new": replace(tiny, travelers=groups)})
        assert said in words(analysis.report(compared), "findings")


def test_the_range_on_a_page_holds_that_of_a_far_fuller_run(us101):
    """In about one draw of twenty nearly everyone loses, which a few draws are likely to miss."""
    study = analysis.sensitivity(us101, draws=200)
    fuller = study.table
    assert list(shown_spans(study)) == ["All trials"]
    more = replace(study, table=pd.concat([fuller] * 5))
    assert list(shown_spans(more)) == ["Nine draws in ten", "All trials"]
    own = corner_trials({"us101": us101}, 1e-10).intervals.set_index("figure")
    for figure in ("losers_share", "revenue_per_year", "programme_cost_per_year"):
        low, high = fuller[figure].quantile([0.025, 0.975])
        assert own.least[figure] <= low < high <= own.most[figure]
    sure = words(page_of(us101), "sure")
    assert f"{own.least.losers_share:.0%} to {own.most.losers_share:.0%} of travelers" in sure
    assert f"raised {large_dollars(own.least.revenue_per_year)} to" in sure


@pytest.mark.parametrize("name", ["tiny", "us101", pytest.param("city", marks=pytest.mark.large)])
def test_a_stated_figure_lies_within_its_own_ranges(name):
    """Two draws lie to one side of some figure, and on city most lie above its 61% who lose."""
    result = analysis.sensitivity(scenarios.load(name), draws=2)
    for row in result.intervals.itertuples():
        assert row.least <= row.low <= row.stated <= row.high <= row.most
    page = analysis.report(result)
    assert "So few draws can miss a tail" in page.partition("</header>")[0]
    assert "Nine draws in ten" not in page


def test_percentiles_are_not_widened_to_an_input_that_the_ranges_leave_out(tiny):
    result = analysis.sensitivity(tiny, vot=(1, 1), demand=(1.5, 1.6), capacity=(1, 1), draws=3)
    row = result.intervals.set_index("figure").loc["revenue_per_year"]
    assert row.least <= row.stated < row.low
    assert "leaves out its input" in analysis.report(result).partition("</header>")[0]


@pytest.mark.parametrize("kind", ["solve", "compare", "sensitivity", "design"])
def test_the_answer_is_on_the_first_screen_and_the_audit_is_folded(kind, tiny, page):
    results = {
        "solve": lambda: analysis.solve(tiny),
        "compare": lambda: analysis.compare({"now": tiny, "more": tiny.with_policy(budget=4)}),
        "sensitivity": lambda: analysis.sensitivity(tiny, draws=2),
        "design": lambda: analysis.design(tiny, tolls=[1, 2], budgets=[2], baseline="no-toll"),
    }
    page.set_content(analysis.report(results[kind]()))
    assert page.inner_text("#question").endswith("?")
    assert not page.is_visible("#method")
    for width, height in ((1280, 800), (390, 844)):
        page.set_viewport_size({"width": width, "height": height})
        assert page.evaluate("findings.getBoundingClientRect().bottom") <= height
        assert page.evaluate("document.documentElement.scrollWidth") <= width
