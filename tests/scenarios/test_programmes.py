"""The manual's recipes charge what paper and pencil say, and the what-if's costs are equal."""

import re
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import analysis
import scenarios
from scenarios.whatifs import programmes
from simulation import Band

PAGE = (Path(__file__).parents[2] / "docs" / "programmes.md").read_text(encoding="utf-8")
RECIPES = {block.split()[1]: block for block in re.findall(r"(?ms)^```toml\n(.*?)^```", PAGE)}

# The cash of one traveler in each row, as the page works it out.
CASH = {
    "month.toml": [20 * 4],
    "later.toml": [40 + 40 / 2, 0],
    "split.toml": [0.35 * 60],
    "round-trips.toml": [5 * 4 + 5 * 3],
    "once-a-day.toml": [20 * 9],
    "go-card.toml": [80 - 15.38, 80],
    "start.toml": [80 / 2, 80 / 4 / 2],
    "new-york.toml": [10 * 9 + 10 * 4.5],
    "virginia-2022.toml": [10 * 1.5 + 4 * 3],
    "virginia-2017.toml": [20 * (3 - 0.75)],
    "florida.toml": [40 * 2 / 2],
    "stockholm.toml": [135, 2 * 45],
}


@pytest.fixture
def recipe(tmp_path):
    for name, text in RECIPES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    return lambda name: scenarios.load(tmp_path / name)


def flows_of(scenario, **changes):
    people = [replace(group, **changes) for group in scenario.travelers]
    exact = analysis.solve(replace(scenario, travelers=people))
    assert exact.converged
    return exact.flows


@pytest.mark.parametrize("name", RECIPES)
def test_a_recipe_charges_what_the_page_says(name, recipe):
    assert flows_of(recipe(name)).cash == pytest.approx(CASH[name], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "trips", "cash"),
    [
        ("new-york.toml", 10, 90),
        ("new-york.toml", 11, 94.5),
        ("virginia-2022.toml", 10, 15),
        ("virginia-2022.toml", 11, 18),
        ("virginia-2017.toml", 7, 21),
        ("virginia-2017.toml", 8, 18),
        ("florida.toml", 34, 68),
        ("florida.toml", 35, 35),
    ],
)
def test_a_recipe_changes_its_rate_at_the_right_trip(name, trips, cash, recipe):
    flows = flows_of(recipe(name), travel_days=range(1, trips + 1))
    assert flows.cash == pytest.approx([cash], abs=1e-3)


def test_the_table_of_tariffs(recipe):
    rows = re.findall(r"\| `(\[\{.*\}\])` \| \$(\d+) \|", PAGE)
    assert len(rows) == 4
    for bands, cash in rows:
        tariff = [Band(**band) for band in tomllib.loads(f"bands = {bands}")["bands"]]
        flows = flows_of(recipe("month.toml"), tariff=tariff)
        assert flows.cash == pytest.approx([float(cash)], abs=1e-3)


def test_identical_travelers_split(recipe):
    flows = flows_of(recipe("split.toml"))
    assert flows.bands[:, 0] == pytest.approx([0.65, 0.35], abs=1e-5)
    assert flows.flow[:, 0] == pytest.approx(350, abs=0.01)


def test_a_tariff_can_raise_revenue(recipe):
    flows = flows_of(recipe("later.toml"))
    assert flows.travelers.count @ flows.rebated == pytest.approx(2000, abs=0.1)
    without = analysis.solve(analysis.baseline(flows.scenario, "no-programme"))
    assert analysis.appraise(flows, without).revenue_forgone == pytest.approx(-6000, abs=0.1)


def test_the_what_if_is_held_against_no_programme():
    for _, _, terms in programmes.PROGRAMMES:
        without = analysis.baseline(programmes.month(**terms(0.5)), "no-programme")
        revenue = analysis.solve(without).flows.revenue
        assert revenue == pytest.approx(programmes.no_programme().flows.revenue)


def test_a_cost_out_of_reach_gives_the_most_generous_terms():
    _, steps, half_off_after = programmes.PROGRAMMES[3]
    assert programmes.costing(1e6, steps, half_off_after) == 0


@pytest.mark.large
def test_the_six_programmes_cost_the_same_and_rank_as_the_page_says():
    table, _ = programmes.run()
    assert len(table) == 6 and table.converged.all()
    before = programmes.no_programme().flows.revenue
    named = programmes.schemes()
    for scenario in list(named.values())[1:]:
        assert before - analysis.solve(scenario).flows.revenue == pytest.approx(9000, rel=0.01)
    assert (np.diff(table.gain_per_dollar) < 0).all()
    assert list(named)[-1].endswith(table.programme[0]) and "credit" in table.programme[0]
    for row in table.itertuples():
        assert (
            f"| {row.programme} | ${row.cost_to_agency:,.0f} | ${row.gain_per_dollar:.2f} |" in PAGE
        )
