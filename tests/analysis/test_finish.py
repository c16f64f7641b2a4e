"""What all pictures and pages share: one palette, the right words, and the answer first."""

import io
import itertools
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import CSS4_COLORS, to_rgb
from matplotlib.text import Text

import scenarios
from agents.learning import RULES
from analysis import plots, report, solve, sweep, validate
from analysis.drawing import palette
from analysis.pages import sweep_page
from scenarios.terminal import words
from simulation import simulate

ROOT = Path(__file__).parents[2]
NASTY = "$x$ <b>&"
SCREENS = {"width": 1280, "height": 800}, {"width": 390, "height": 844}

_NAMED = "|".join(CSS4_COLORS)
STRAY = re.compile(
    r"""["' :(]#([\da-fA-F]{3}|[\da-fA-F]{6}|[\da-fA-F]{8})\b(?!-)|\b(rgb|hsl)a?\(\d"""
    rf"""|\b(\w*colou?rs?|c|[emf]e?c|fill|stroke|background)\s*[=:]\s*["']?({_NAMED})\b"""
    r"""|["'](tab:\w+|C\d|(viridis|plasma|cividis|magma|inferno|coolwarm)(_r)?)["']|cmap=["']""",
)

# Machado, Oliveira and Fernandes (2009) give these for linear RGB, at full severity.
SIGHTS = {
    "typical": np.eye(3),
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
TOGETHER = [
    ("ELIGIBLE", "INELIGIBLE"),
    ("ELIGIBLE", "EXPRESS", "FREE", "GENERAL"),
    ("GAIN", "LOSS"),
    ("TOLL", "PROGRAMME"),
    ("EXACT", "AGENTS"),
]


def seen(colour, sight):
    """The colour in CIELAB, as someone with this sight sees it."""
    rgb = np.array(to_rgb(colour))
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    to_xyz = np.array([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]])
    xyz = to_xyz @ np.clip(np.array(SIGHTS[sight]) @ linear, 0, 1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def texts(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=20)
    return [text.get_text() for text in figure.findobj(Text)]


@pytest.fixture(scope="module")
def named():
    return replace(scenarios.load("tiny"), covers=NASTY, day_names=[NASTY, "Tuesday"])


@pytest.fixture(scope="module")
def check(named):
    return validate(simulate(named, diary=2))


@pytest.mark.parametrize(
    "line", ['c="#0072B2"', "color: #fff;", 'color="red"', 'cmap="jet"', "rgb(1, 2, 3)", '"C0"']
)
def test_a_stray_colour_would_be_seen(line):
    assert STRAY.search(line)


def test_only_the_palette_spells_out_a_colour():
    files = [
        path
        for package in ("analysis", "scenarios")
        for path in (ROOT / package).rglob("*")
        if path.suffix in (".py", ".js", ".css", ".html") and path.name != "palette.py"
    ]
    sources = {path.name: path.read_text("utf-8") for path in files if path.name != "__init__.py"}
    assert not [(p.name, m[0]) for p in files for m in STRAY.finditer(p.read_text("utf-8"))]
    used = re.findall(r'(?:var\(--|paint\(")([\w-]+)', "".join(sources.values()))
    assert set(used) <= set(re.findall(r"--([\w-]+):", palette.css_colours()))


def test_each_colour_has_one_meaning():
    colours = [getattr(palette, name) for name in {*itertools.chain(*TOGETHER)}]
    colours += palette.SERIES
    assert len(set(colours)) == len(colours)
    assert len(palette.SERIES) >= len(RULES)  # A study may draw them all.


@pytest.mark.parametrize("sight", SIGHTS)
def test_colours_that_are_drawn_together_stay_apart(sight):
    for names in TOGETHER:
        for pair in itertools.combinations(names, 2):
            first, second = (seen(getattr(palette, name), sight) for name in pair)
            # A difference of about 2 can just be noticed.
            assert np.linalg.norm(first - second) > 15, pair


def test_pictures_and_the_terminal_use_the_scenarios_words(check):
    for figure in (
        plots.daily_flows(check.run),
        plots.flows_by_cycle(check),
        plots.lane_choice(check.run),
    ):
        assert {r"\$x\$ <b>&", "Tuesday"} <= set(texts(figure))
    assert f"Totals are for {NASTY}" in words.figures(check.run.flows)


def test_a_network_has_no_express_lane():
    city = scenarios.load("city")
    flows = solve(city).flows
    said = [
        words.figures(flows),
        *texts(plots.daily_flows(flows)),
        *texts(plots.heat_maps(sweep(city, [2], [0]))),
    ]
    assert "Tolled share" in said[0]
    assert not [text for text in said if re.search("express|general", text, re.IGNORECASE)]


def test_one_cycle_of_one_day_is_singular(page, named):
    single = replace(named.with_policy(toll=2), days=1)
    short = validate(simulate(single, max_cycles=1))
    assert short.verdict.startswith("Not converged after 1 cycle.")
    page.set_content(report(short))
    assert page.inner_text("#settled").startswith("The travelers did not settle. After 1 cycle,")
    assert not re.findall(r"(?<![\d.,])1 (?:cycle|day|agent|traveler)s", page.text_content("main"))


def test_a_runs_page_opens_with_its_answer_and_its_player(page, check):
    page.set_content(report(check))
    answer = page.inner_text("#settled")
    assert answer.startswith(f"The travelers settled. After {check.run.cycles} cycles,")
    for screen in SCREENS:
        page.set_viewport_size(screen)
        line, play = (page.locator(name).bounding_box() for name in ("#settled", "#play"))
        assert line["y"] < play["y"] < screen["height"] - play["height"]
        assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"]
    assert page.inner_text("#when").endswith(", Tuesday")
    page.keyboard.press("ArrowLeft")
    for name in ("#when", "#lanes", "#diary-days"):
        assert NASTY in page.inner_text(name)
    assert not page.locator("b").count()
    assert not page.is_visible("#verdict")
    page.click("#audit > summary")
    page.wait_for_function("() => document.getElementById('flow-chart').width > 0")


def test_a_sweeps_page_opens_with_its_answer_and_owns_up_to_ties(page, named):
    table = sweep(named, [1, 2, 4], [0, 2], baseline="no-toll")
    table.loc[table.toll == 4, "most_likely"] = False
    page.set_content(sweep_page(named, table, 1e-8, [], {}).html)
    best = table.loc[table.social_cost.round(6).idxmin()]
    scheme = f"a toll of ${best.toll:g} and a budget of ${best.budget:g}"
    assert page.inner_text("#swept").startswith("Of 6 schemes solved")
    assert f"costs society least has {scheme}." in page.inner_text("#swept")
    assert f"Totals are for {NASTY}." in page.text_content("#explorer")
    assert not page.locator("b").count()
    for key, told in (("Home", False), ("End", True)):
        page.locator("#pick-toll").press(key)
        assert ("ties were not split" in page.inner_text("#standing")) == told
