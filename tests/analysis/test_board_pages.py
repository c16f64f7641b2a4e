"""The pages that a board decides from, in headless Chromium."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import analysis
import scenarios
from analysis.drawing.palette import css_colours
from analysis.measures import Baseline, Baselines, large_dollars
from analysis.pages.opening import header, story_of
from analysis.pages.parts import Html, asset
from simulation.checks import Note
from tests.analysis.test_pages import NASTY
from tests.conftest import CASES, first_few, large, summary_of

GRID = "--tolls 0:6:2 --budgets 0:4:2"
WIDER = """() => [...document.querySelectorAll("main *")]
    .filter((part) => part.getBoundingClientRect().right > innerWidth + 0.5)
    .map((part) => part.outerHTML.slice(0, 80))"""


@pytest.fixture
def opened(page, cli, tmp_path):
    def run(command, status=0):
        assert cli(*command.split(), "--out", tmp_path / "out")[0] == status
        assert (tmp_path / "out" / "report.html").stat().st_size < 5e6
        page.goto((tmp_path / "out" / "report.html").as_uri())
        return scenarios.load_result(tmp_path / "out").tables

    return run


def cells(page, name):
    rows = page.locator(f"#{name} tbody tr").all_inner_texts()
    return [row.split("\t") for row in rows]


def gains_shown(page, name):
    return [float(text) for text in page.locator(f"#{name} .row > :last-child").all_inner_texts()][
        ::-1
    ]


@pytest.mark.parametrize(
    "command",
    [
        large("run {}"),
        "solve {}",
        large(f"sweep {{}} {GRID}"),
        f"design {{}} {GRID} --weights 3,1,1 --min-revenue 10",
        large("compare tiny {0} {0} {0}"),
        "sensitivity tiny {} --draws 8",
        large("solve us101-modes"),
        large("solve city"),
        large(f"sweep {CASES.parent}/choices/target-flow.toml --budgets 0,15"),
    ],
    ids=lambda command: command[:12],
)
def test_each_page_has_its_figures_and_fits(command, opened, page, tmp_path):
    name = NASTY + "x" * 70
    text = scenarios.to_toml(replace(scenarios.load("tiny"), name=name))
    (tmp_path / "s.toml").write_text(text.replace('"payer"', f'"{name}"'))
    opened(command.format(tmp_path / "s.toml"))
    figures = pd.read_csv(tmp_path / "out" / "report.csv", index_col="figure").value
    money, times = page.locator("#answer li span").all_inner_texts()
    page.evaluate("onbeforeprint()")
    winners = page.inner_text("header details")
    assert page.inner_text("#scheme").startswith("The toll")
    assert f"takes {figures.mean_minutes:.1f} minutes" in times
    assert f"{figures.losers:,.0f} travelers" in winners or not figures.losers
    revenue, cost = figures.revenue_per_year, figures.programme_cost_per_year
    assert (large_dollars(revenue) if revenue else "nothing") in money
    if "Nobody gets credit" in page.inner_text("#scheme"):
        assert not cost and "costs" not in money
    else:
        assert (large_dollars(cost) if cost else "nothing") in money
    assert gains_shown(page, "gains") == pytest.approx(figures.filter(regex="^gain_of"), abs=0.0051)
    assert page.locator("section").last.get_attribute("id") == "method"
    assert not page.locator("b").count()
    assert "{" not in command or NASTY in page.inner_text("header")
    for width, height in ((1300, 800), (360, 700)):
        page.set_viewport_size({"width": width, "height": height})
        page.evaluate("onresize?.()")
        assert not page.evaluate(WIDER)
        assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.usefixtures("blank_pictures")
def test_the_opening_by_hand(opened, page):
    """On tiny, 700 trips a cycle pay $2,000, of which $400 is credit; a year is 130 cycles."""
    opened("solve tiny")
    assert page.inner_text("#scheme") == (
        "The toll is $2, $4 by day. The 200 eligible travelers (20%) get $2 of credit every 2 days."
    )
    money, times = page.locator("#answer li span").all_inner_texts()
    winners = page.text_content("header details")
    assert times.startswith("The average trip takes 15.5 minutes, against 15.0 with no toll. ")
    assert "The express lane takes 13.5" in times
    # A payer's trip costs $16 and $17, against $15; $2 of credit saves 2 of the 3 minutes lost.
    assert "1,000 travelers (100%) lose $1.22 a trip" in winners
    assert money.startswith("Tolls raise $208,000 a year, and the credit costs $52,000 a year")


@pytest.mark.usefixtures("blank_pictures")
def test_the_figures_shown_are_those_of_the_tables(opened, page):
    tables = opened("solve us101 --toll 8,10,12,14,6 --baseline no-toll")
    page.locator("#audit > summary").press("Enter")
    deciles, flows = tables["breakdown"].query("by == 'decile'")[::-1], tables["flows"]
    for row, own in zip(cells(page, "deciles"), deciles.itertuples(), strict=True):
        assert row[2:] == [f"{own.minutes:.1f}", f"{own.losers:,.0f}", f"{own.gain_per_trip:+.2f}"]
    for row, own in zip(cells(page, "days"), flows[:5].itertuples(), strict=True):
        assert row[1:4] == [f"${own.toll:.2f}", f"{own.flow:,.0f}", f"{own.minutes:.1f}"]
    page.get_by_text("The same by group").press("Enter")
    assert cells(page, "groups")[0][0] == "eligible, $1.20 an hour"


@pytest.mark.usefixtures("blank_pictures")
@pytest.mark.parametrize("command", first_few(1, ["sweep", "design"]))
def test_the_explorer_shows_solved_schemes_by_keyboard(command, opened, page):
    table = opened(f"{command} us101 --tolls 4:16:4 --budgets 0:60:20")[command]
    places = set()
    for name in ("toll", "budget"):
        page.locator(f"#pick-{name}").press("Home")
    for name, (toll, budget) in (("toll", (8, 0)), ("budget", (8, 20)), ("toll", (12, 20))):
        page.locator(f"#pick-{name}").press("ArrowRight")
        row = table.set_index(["toll", "budget"]).loc[toll, budget]
        shown = page.locator("#explored dd").all_inner_texts()
        assert shown[:2] == [f"{row.express_minutes:.1f}", f"{row.general_minutes:.1f}"]
        assert shown[-2:] == [f"{row.losers:,.0f}", f"${52 * row.revenue:,.0f}"]
        gains = row.filter(like="gain_of_decile").tolist()
        assert gains_shown(page, "explorer-gains") == pytest.approx(gains, abs=0.0051)
        places.add(page.get_attribute("#here", "cx"))
    assert len(places) == 3
    page.locator("#weight-eligible").press("End")
    best = table.loc[(30 * table.eligible_cost + table.ineligible_cost - table.revenue).idxmin()]
    assert f"a toll of ${best.toll:g} with a budget of ${best.budget:g}" in page.inner_text("#best")
    page.locator("#go-best").press("Enter")
    assert page.locator(".sliders output").all_inner_texts()[:2] == [
        f"${best.toll:g}",
        f"${best.budget:g}",
    ]


@pytest.mark.usefixtures("blank_pictures")
def test_a_comparison_shows_its_table(opened, page):
    table = opened("compare us101 tiny --baseline no-toll")["compare"]
    shown = {row[0]: row[1:] for row in cells(page, "compared")}
    assert shown["Losers"] == [f"{losers:,.0f}" for losers in table.losers]
    assert shown["Revenue a year"] == [large_dollars(r) for r in table.revenue * [52, 130]]


@pytest.mark.usefixtures("blank_pictures")
def test_lane_choice_is_that_of_the_flows(opened, page, tmp_path):
    deciles = opened("run us101")["breakdown"].query("by == 'decile'")[::-1]
    rows = page.locator("#lanes table").last.locator("tr").all()[3:13]
    for row, own in zip(rows, deciles.itertuples(), strict=True):
        parts = re.findall(r'paid-(\d)" style="width: (\d+)', row.inner_html())
        assert sum(int(width) for _, width in parts) / 500 == pytest.approx(
            own.express_share, abs=0.04
        )
        assert {kind for kind, _ in parts} <= {"0" if int(own.name) <= 2 else "1"}
    assert "settled" in page.locator("#lanes caption").last.inner_text()
    assert page.text_content("#verdict") == summary_of(tmp_path / "out")["verdict"]


@pytest.mark.usefixtures("blank_pictures")
def test_a_result_that_did_not_converge_says_so_first(opened, page):
    opened("run tiny --max-cycles 3", status=3)
    assert "do not rely on these figures" in page.inner_text("header .warning")


def test_doubt_of_a_baseline_is_not_crowded_out(tiny):
    exact = analysis.solve(tiny)
    last_year = replace(analysis.solve(tiny.with_policy(toll=1)), converged=False)
    story = story_of(Baselines.of(exact), Baseline.of("last year", last_year))
    top = header("A title", story, Html(), [Note.warning(f"number {n}.") for n in range(9)])
    assert "with last year did not converge" in top


def test_what_the_solver_left_out_is_said_first(tiny):
    whole = replace(tiny, policy=replace(tiny.policy, spending="whole"))
    results = (
        analysis.solve(whole),
        analysis.compare({"whole": whole, "not": tiny}),
        analysis.sensitivity(whole, draws=2),
        analysis.design(whole, tolls=[2], budgets=[2]),
    )
    for result in results:
        assert "leave out whole trips" in analysis.report(result).partition("</header>")[0]


@pytest.mark.usefixtures("blank_pictures")
def test_a_script_without_schemes_still_has_a_page(opened, page, cli, tmp_path):
    source = cli("whatif", "budget-paradox", "--source")[1]
    (tmp_path / "mine.py").write_text(re.sub(r"\bschemes\(", "cases(", source))
    table = opened(f"whatif {tmp_path / 'mine.py'}")["whatif"]
    assert page.inner_text("h1").startswith("Can more credit")
    page.click("#whatif summary")
    assert [float(row[1]) for row in cells(page, "whatif")] == pytest.approx(
        table.Eligible, rel=1e-3
    )


def test_python_gives_the_page_of_any_result(tiny):
    grid = {"tolls": [1, 2], "budgets": [0, 2]}
    results = (
        analysis.solve(tiny),
        analysis.compare({"a": tiny}),
        analysis.sensitivity(tiny, draws=2),
    )
    for result in (*results, analysis.design(tiny, **grid, baseline="no-toll")):
        assert "How sure is it?" in analysis.report(result)


@pytest.mark.parametrize(
    "seen",
    [  # Machado, Oliveira and Fernandes (2009): protanopia, deuteranopia and tritanopia
        [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
        [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
        [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
    ],
)
def test_colours_that_stand_together_stay_apart_for_the_colour_blind(seen):
    def colour(name):
        used = re.search(rf"\.{name} \{{ background: var\((--\w+)", asset("page.css"))[1]
        code = re.search(rf"{used}: #(\w+)", css_colours())[1]
        linear = (np.frombuffer(bytes.fromhex(code), np.uint8) / 255) ** 2.2
        return np.clip(seen @ linear, 0, 1) ** (1 / 2.2)

    pairs = [("gain", "loss"), *itertools.combinations(["paid-0", "paid-1", "paid-2"], 2)]
    assert min(np.linalg.norm(colour(one) - colour(other)) for one, other in pairs) > 0.3
