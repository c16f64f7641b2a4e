"""A what-if answers its own question from its own table, first of all, and the gallery agrees."""

import functools
import importlib
import re
from pathlib import Path

import numpy as np
import pytest

import analysis
import scenarios
from scenarios.cli.whatif import scripts
from tests.analysis.test_pages import NASTY
from tests.conftest import keeping, large, summary_of

DOCS = Path(__file__).parents[2] / "docs"
QUICK = ["budget-paradox", "substitutes", "discount"]
OWN = '''"""Is {text} kept?

It says {text} here too.
"""
from dataclasses import replace
import pandas as pd
from matplotlib.figure import Figure
import scenarios

def schemes():
    tiny = replace(scenarios.load("tiny"), covers={text!r})
    return {{"one": tiny, "two": tiny.with_policy(budget=4)}}

def run():
    return pd.DataFrame({{"x": [1, 2], "converged": [True, {converged}]}}), Figure(figsize=(4, 2))
'''


def script(name):
    return importlib.import_module(f"scenarios.whatifs.{name.replace('-', '_')}")


@functools.cache
def table_of(name):
    return script(name).run()[0]


def said(name, **columns):
    """The script's answer, with any of its table's columns replaced."""
    return script(name).answer(table_of(name).assign(**columns))


def amounts(text):
    return [float(each.replace(",", "")) for each in re.findall(r"\$(\d[\d,]*(?:\.\d+)?)", text)]


def test_the_budget_paradox_on_paper():
    # $2 puts half on the lane, at 0.5 minutes against 2. With $4 the lanes take the same time.
    crowded = 0.5 + 0.004 * (3.52 / 0.00404 - 500)
    assert said("budget-paradox").startswith("Yes.")
    assert amounts(said("budget-paradox")) == pytest.approx([1.25, 2, crowded, 4], abs=0.005)


def test_substitutes_on_paper():
    # All 1,000 payers take the lane on day 1, with whatever the holders' $1,500 leaves after day 2.
    left = 1500 - 1.1 * table_of("substitutes")["Day 2"].iloc[-1]
    assert said("substitutes").endswith(f"from 1,500 to {1000 + left:,.0f} cars.")


def credit_gain(us101):
    """What $15 buys at a $10 toll, by the minutes of the paper's table: a trip and a half."""
    people = us101.arrays.travelers
    vot = np.average(people.income, weights=people.count * people.eligible)
    return vot * (5 * 30.3 - 3.5 * 30.2 - 1.5 * 22.3) / 60


def test_the_discount_buys_nothing(us101):
    # Half price is $5 for eight minutes, or $37 an hour, and no eligible traveler's is worth $15.
    credit, _, half, *_ = amounts(said("discount"))
    assert said("discount").startswith("Credit does more.")
    assert (credit, half) == (pytest.approx(credit_gain(us101), abs=0.02), 0)


@pytest.mark.large
def test_cash_gives_ten_times_what_credit_does(us101):
    cost, cash, credit, _ = amounts(said("instruments"))
    before, after = (analysis.solve(us101.with_policy(budget=b)).flows.revenue for b in (0, 15))
    assert said("instruments").startswith("Cash or tradable credit does most.")
    assert cost == pytest.approx(before - after, abs=0.5)
    assert cash == pytest.approx(cost / 1360, abs=0.005) and cash == 14.22
    assert credit == pytest.approx(credit_gain(us101), abs=0.02) and credit == 1.49


def test_a_monthly_budget_on_paper():
    # Three and a half more trips fall in the week when an hour is worth $14 more. Each saves the
    # part of an hour for which the keenest payers, at $110, will just pay $10.
    assert said("monthly").startswith("A monthly budget is better")
    assert amounts(said("monthly"))[0] == pytest.approx(3.5 * 14 * 10 / 110, abs=0.005)


@pytest.mark.large
def test_the_go_card_is_the_real_one():
    card = scenarios.load("us101-modes")
    before, after = (analysis.solve(each).flows for each in (card.with_policy(budget=0), card))
    eligible = after.travelers.count * after.travelers.eligible
    face, gain, _, cost = amounts(said("go-card"))
    assert face == 200 and "780" not in said("go-card")
    assert gain == round(52 * np.average(before.cost - after.cost, weights=eligible))
    takings = [analysis.metrics(flows) for flows in (before, after)]
    forgone = np.subtract(*(each.revenue + each.fare_revenue for each in takings))
    assert cost == pytest.approx(52 * forgone, abs=500)


@pytest.mark.large
def test_credit_is_first_chosen_at_the_papers_weight():
    assert "counts 11 times as much, and the best is then a toll of $10 " in said("paper")


@pytest.mark.parametrize(
    ("name", "columns", "opening"),
    [
        ("budget-paradox", {"Eligible": np.linspace(2, 1, 9)}, "Not here."),
        ("substitutes", {"Day 1": 1500}, "Not here."),
        ("discount", {"gain_per_eligible": [0, 1, 2, 3]}, "The discount does more."),
        ("monthly", {"eligible_cost": [0, 1360]}, "A weekly budget is better"),
        large("instruments", {"gain_per_eligible": [4, 3, 2, 1]}, "Credit does most."),
        large("tiers", {"gain_per_eligible": [1, 2]}, "On average, yes."),
        large("peak-toll", {"social_gain": [0, -5]}, "The flat toll"),
        large("real-drivers", {"toll": 5}, "Yes."),
        large("paper", {"budget": 0}, "If every dollar counts the same"),
    ],
)
def test_another_table_gives_another_answer(name, columns, opening):
    assert said(name, **columns).startswith(opening)
    assert said(name, **columns) != said(name)


@pytest.mark.parametrize("name", keeping(QUICK, scripts()))
def test_the_gallery_says_what_the_script_says(name):
    sections = (DOCS / "gallery.md").read_text(encoding="utf-8").split("\n## ")
    (own,) = [" ".join(each.split()) for each in sections if f"whatif {name}\n```" in each]
    assert own.startswith(script(name).__doc__.splitlines()[0])
    assert f"**Answer.** {said(name)} " in own
    assert (DOCS / re.search(r"!\[.*?\]\((.*?)\)", own)[1]).stat().st_size < 100_000


@pytest.fixture
def own(cli, tmp_path):
    def run(more="", converged=True):
        text = OWN.format(text=NASTY.replace("\\", "").replace('"', ""), converged=converged)
        (tmp_path / "mine.py").write_text(text + more, encoding="utf-8")
        status, out, _ = cli("whatif", tmp_path / "mine.py", "--out", tmp_path / "out")
        return status, out, (tmp_path / "out" / "report.html").read_text(encoding="utf-8")

    return run


def test_a_script_with_no_answer_works_as_before(own, tmp_path):
    status, out, html = own()
    assert status == 0 and "here too." in out and "Warning" not in out
    assert "here too." in html.partition("</header>")[0] and "<b>" not in html
    assert "answer" not in summary_of(tmp_path / "out")
    assert "revenue_per_year" in (tmp_path / "out" / "report.csv").read_text(encoding="utf-8")


def test_an_answer_stays_text_and_comes_after_its_doubts(own):
    status, out, html = own("def answer(table): return f'<b>{table.x.sum()}</b>'", converged=False)
    assert status == 3 and "<b>3</b>" in out and "did not converge" in out
    assert "<b>" not in html and html.index("did not converge") < html.index("&lt;b&gt;3")


@pytest.mark.parametrize(("body", "problem"), [("table.y", "AttributeError"), ("3", "not text")])
def test_a_broken_answer_keeps_the_table(own, tmp_path, body, problem):
    status, out, html = own(f"def answer(table): return {body}")
    assert status == 0 and problem in out and problem in html.partition("</header>")[0]
    assert (tmp_path / "out" / "whatif.csv").exists()
