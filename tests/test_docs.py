"""The manual's commands, scenarios and snippets run, and its lists are whole."""

import dataclasses
import importlib
import re
import shlex
import shutil
from pathlib import Path

import pytest

import analysis
import simulation
from simulation.checks import LIMITS
from tests.conftest import summary_of
from tests.scenarios.test_network_files import NET, TRIPS

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
PAGES = {"README": ROOT / "README.md"} | {
    path.relative_to(DOCS).with_suffix("").as_posix(): path for path in sorted(DOCS.rglob("*.md"))
}
TEXTS = {name: path.read_text(encoding="utf-8") for name, path in PAGES.items()}
WITH_CODE = [name for name in PAGES if "```" in TEXTS[name]]


@pytest.mark.manual
@pytest.mark.usefixtures("blank_pictures")
@pytest.mark.parametrize("page", WITH_CODE)
def test_what_a_page_shows_runs(page, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    Path("net.tntp").write_text(NET), Path("trips.tntp").write_text(TRIPS)
    names = {}
    for language, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", TEXTS[page]):
        if language == "python":
            exec(block, names)
        elif language == "toml":
            Path(name := block.split()[1]).write_text(block)
            assert cli("solve", name)[0] == 0
        for line in re.findall(r"(?m)^creditlanes (.*)", block.replace("\\\n", "")):
            status, _, err = cli(*shlex.split(line, comments=True))
            assert status == (3 if "--max-cycles" in line else 0), (line, err)
    if page == "tutorial":
        best = summary_of(tmp_path / "results" / "design")
        assert f"a toll of ${best['toll']:g} with a budget of ${best['budget']:g}" in TEXTS[page]
        opening = Path("results/decision/report.html").read_text(encoding="utf-8")
        for figure in ("$0.22", "79%", "$3.98 million", "$2.03 million"):
            assert figure in TEXTS[page] and figure in opening


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", TEXTS[page]):
        if target.startswith("https://"):
            continue  # The tests use no network.
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_first_page_links_to_every_other():
    others = set(PAGES) - {"README", "index"}
    assert not [name for name in others if f"]({name}.md)" not in TEXTS["index"]]


def test_every_public_name_key_and_limit_is_listed():
    for package in ("agents", "simulation", "analysis", "analysis.plots", "scenarios"):
        for name in importlib.import_module(package).__all__:
            assert f"`{name}`" in TEXTS["python"]
    reference = TEXTS["scenarios"] + TEXTS["networks"] + TEXTS["modes"]
    parts = "Scenario Policy Group Population Segment Behavior Shock Road Toll Mode Periods"
    for part in parts.split():
        for field in dataclasses.fields(getattr(simulation, part)):
            if field.compare:  # an import's account is no key
                assert re.search(rf"[`.\[]{field.name}[`.\]]", reference), field.name
    for what, limit in LIMITS.items():
        assert f"| {what} | {limit:,} |" in reference


def test_the_readme_gives_the_true_answer(us101):
    flows = analysis.solve(us101.with_policy(toll=10, budget=15)).flows
    toll, programme, both = analysis.effects(flows).itertuples()
    people, eligible_trips, weeks = 8000, 0.17 * 8000 * 5, 52
    for words in (
        f"leaves {toll.losers / people:.0%} of drivers worse off",
        f"${programme.eligible_gain / eligible_trips:.2f} a trip",
        f"${-programme.revenue_change * weeks / 1e6:.1f} million a year",
        f"{programme.winners / people:.0%} of all drivers better off",
        f"and {programme.losers / people:.0%} worse off",
        f"{both.losers / people:.0%} are still worse off",
    ):
        assert words in TEXTS["README"]
