"""A run's page and the dashboard, in headless Chromium."""

import re
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest
from PIL import Image

import scenarios
from analysis import report, validate
from simulation import simulate
from tests.conftest import first_few, summary_of

NASTY = "</script><b>$a_$"
WEEK = "Mon", "Tue", "Wed", "Thu", "Fri"


def drawn(page, name):
    return page.evaluate(f"document.getElementById('{name}').toDataURL()")


def number(page, name):
    return float(page.inner_text(f"#{name}").replace(",", "").lstrip("$"))


@pytest.mark.usefixtures("blank_pictures")
def test_the_report_of_a_corridor(page, tmp_path, cli):
    cli("run", "us101", "--toll", "8,10,12,14,6", "--out", tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 5e6
    page.goto((tmp_path / "report.html").as_uri())
    page.click("#audit > summary")
    page.focus("#play")
    summary, flows = summary_of(tmp_path), pd.read_csv(tmp_path / "flows.csv")
    assert page.inner_text("#verdict") == summary["verdict"]
    assert f"${summary['revenue']:,.0f}" in page.inner_text("#figures")
    seen = set()
    for day in range(5, 0, -1):
        express, general = flows[flows.day == day].itertuples()
        assert page.inner_text("#when") == f"Cycle {summary['cycles']}, {WEEK[day - 1]}"
        shown = [
            number(page, k) for k in ("toll", "express-flow", "express-minutes", "general-minutes")
        ]
        assert shown == pytest.approx(
            [express.toll, express.flow, express.minutes, general.minutes], abs=0.051
        )
        seen |= {drawn(page, "road"), drawn(page, "flow-chart")}
        page.keyboard.press("ArrowLeft")
    assert len(seen) == 10
    page.locator("#time").fill("5")
    assert page.inner_text("#when") == "Cycle 2, Mon"
    wallets = drawn(page, "wallets")
    page.click("#play")
    page.wait_for_function("() => Number(document.getElementById('time').value) >= 9")
    page.keyboard.press("Space")
    when = page.inner_text("#when")
    page.wait_for_timeout(600)
    assert (page.inner_text("#when"), page.inner_text("#play")) == (when, "Play")
    assert drawn(page, "wallets") != wallets
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.usefixtures("blank_pictures")
def test_following_a_traveler(page, tmp_path, cli):
    cli("run", "us101", "--diary", 6, "--max-cycles", 30, "--out", tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    diary = pd.read_csv(tmp_path / "diary.csv")
    for place, cycle in ((0, 30), (5, 30), (1, 1)):
        page.select_option("#traveler", index=place)
        page.select_option("#diary-cycle", str(cycle))
        days = diary[(diary.traveler == diary.traveler.unique()[place]) & (diary.cycle == cycle)]
        shown = page.locator("#diary-days tbody tr").all_inner_texts()
        for text, day in zip(shown, days.itertuples(), strict=True):
            assert all(
                x in text for x in (day.route, f"${day.paid:.2f}", f"{day.bang_per_buck:.2f}")
            )
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.usefixtures("blank_pictures")
def test_the_report_of_a_network(page, tmp_path, cli):
    cli("run", "city", "--max-cycles", 30, "--out", tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    page.hover("#road", position={"x": 480, "y": 80})
    name = page.inner_text("#legend").split()[1].rstrip(":")
    row = pd.read_csv(tmp_path / "flows.csv").set_index(["link", "day"]).loc[name, 5]
    assert f"{row.flow:,.1f} vehicles, {row.minutes:.1f} minutes" in page.inner_text("#legend")
    last = drawn(page, "road")
    page.locator("#time").press("Home")
    assert drawn(page, "road") != last


@pytest.mark.parametrize("name", first_few(1, ["tiny", "city"]))
def test_names_stay_text(page, tmp_path, cli, name):
    text = scenarios.to_toml(replace(scenarios.load(name), name=NASTY))
    for old in ('"payer"', '"modest"', '"downtown"', '"north>east"'):
        text = text.replace(old, f'"{NASTY}"')
    (tmp_path / "s.toml").write_text(text)
    out = tmp_path / "out"
    assert (
        cli("run", tmp_path / "s.toml", "--max-cycles", 2, "--gif", "--diary", 9, "--out", out)[0]
        == 3
    )
    assert Image.open(out / "playback.gif").n_frames > 2
    page.goto((out / "report.html").as_uri())
    assert page.title() == page.inner_text("h1") == NASTY
    assert NASTY in page.text_content("#groups")
    assert not page.locator("b").count()
    assert "<" not in page.text_content("#data")


@pytest.mark.large
def test_the_report_is_bounded(us101):
    year = replace(us101, days=260, population=replace(us101.population, count=600))
    for run in (simulate(year, max_cycles=25), simulate(us101, agents=100_000, max_cycles=25)):
        assert len(report(validate(run))) < 2e6


@pytest.fixture
def dashboard(request, tmp_path):
    pytest.importorskip("solara", reason="needs the dashboard extra")
    text = f'extends = "{request.param}"\nname = "{NASTY}"\nshocks = [{{ cycle = 4, budget = 1 }}]'
    (tmp_path / "live.toml").write_text(text)
    command = [
        sys.executable,
        "-m",
        "scenarios",
        "dashboard",
        tmp_path / "live.toml",
        "--port",
        "0",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield server.stdout.readline().split()[1]
        server.kill()


@pytest.mark.parametrize("dashboard", ["tiny"], indirect=True)
def test_the_dashboard(dashboard, page, tmp_path, cli):
    from playwright.sync_api import expect

    def step(cycle):
        page.get_by_role("button", name="Step", exact=True).press("Enter")
        expect(page.get_by_text(f"After cycle {cycle},")).to_be_visible()

    expect.set_options(timeout=60_000)
    assert dashboard.startswith("http://127.0.0.1:")
    page.goto(dashboard, timeout=90_000)
    revenue = page.locator("#revenue td")
    expect(revenue).to_have_text(["Revenue a cycle", "-", "$1,600"])
    for cycle in (1, 2, 3):
        step(cycle)
    cli("run", "tiny", "--max-cycles", 3, "--no-plots", "--out", tmp_path)
    expect(revenue.nth(1)).to_have_text(f"${summary_of(tmp_path)['revenue']:,.0f}")
    express = pd.read_csv(tmp_path / "flows.csv").flow[0]
    expect(page.locator("#traffic")).to_contain_text(f"Express: {express:,.0f} cars")
    assert page.locator("#traffic :is(circle, path)").count() == 240
    step(4)
    expect(page.get_by_text("Budget: $1.00")).to_be_visible()  # the shock
    for label, key in (("Budget", "Home"), ("Toll", "End")):
        page.get_by_role("slider", name=label).press(key)
    expect(page.get_by_text("Toll: $9.00")).to_be_visible()
    step(5)
    expect(page.get_by_text("In force: toll $6, $12, budget $0")).to_be_visible()
    expect(revenue.nth(2)).to_have_text("$1,200")  # 200 pay $6 on day 1, and nobody $12 on day 2
    page.locator(".v-select").click()
    page.get_by_role("option", name="fictitious").click()
    expect(page.get_by_text("In force: toll $2, $4, budget $2, fictitious")).to_be_visible()


@pytest.mark.large
@pytest.mark.parametrize("dashboard", ["city"], indirect=True)
def test_the_dashboard_plays_a_network_on_a_phone(dashboard, page):
    from playwright.sync_api import expect

    expect.set_options(timeout=60_000)
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(dashboard, timeout=90_000)
    page.get_by_role("button", name="Play").click(timeout=90_000)
    expect(page.get_by_text(re.compile(r"After cycle ([2-9]|\d\d)"))).to_be_visible()
    page.get_by_role("button", name="Pause").click()
    expect(page.get_by_role("button", name="Play")).to_be_visible()
    assert page.locator("#traffic polyline").count() == 24
    assert page.inner_text("h2") == NASTY
    assert page.evaluate("document.querySelector('.live').scrollWidth") <= 360
