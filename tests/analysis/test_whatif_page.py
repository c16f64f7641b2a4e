"""A what-if's page gives its answer on the first screen, in headless Chromium."""

import pytest

from scenarios.cli.whatif import scripts
from tests.conftest import keeping, summary_of


@pytest.mark.parametrize("name", keeping(["budget-paradox"], scripts()))
def test_the_first_screen_has_the_answer(name, cli, page, tmp_path):
    status, out, _ = cli("whatif", name, "--out", tmp_path)
    summary = summary_of(tmp_path)
    assert status == 0 and not summary["notes"]
    assert " ".join(out.split()).startswith(f"{summary['question']} {summary['answer']}")
    page.goto((tmp_path / "report.html").as_uri())
    assert page.inner_text("h1") == summary["question"]
    assert page.inner_text("#finding") == summary["answer"]
    assert not page.locator("#schemes details[open]").count()
    if name not in ("budget-paradox", "substitutes"):  # These two have made-up roads and no totals.
        assert "on each working day." in out and "Totals are for" in page.inner_text("header")
    for width, height in ((1280, 800), (390, 844)):
        page.set_viewport_size({"width": width, "height": height})
        assert page.locator("header img").first.bounding_box()["y"] < height - 100
        assert page.evaluate("document.documentElement.scrollWidth") <= width
