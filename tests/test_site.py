"""The site that `make docs` builds can be read with no network, and none of its links is broken."""

import importlib
import re
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

from tests.analysis.conftest import browser, page  # noqa: F401
from tests.docstrings import PACKAGES

ROOT = Path(__file__).resolve().parent.parent
SITE = ROOT / "build" / "docs"

pytestmark = pytest.mark.manual


class Page(HTMLParser):
    """A page's anchors, the links that it offers, and the files that it loads."""

    def __init__(self, path):
        super().__init__()
        self.anchors, self.links, self.loads = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.anchors.add(attributes.get("id"))
        if address := attributes.get("href") or attributes.get("src"):
            (self.links if tag == "a" else self.loads).append(urlsplit(address))


@pytest.fixture(scope="module")
def pages():
    assert (SITE / "index.html").exists(), "Run `make docs` first."
    return {path: Page(path) for path in SITE.rglob("*.html")}


def test_every_link_leads_somewhere_and_nothing_is_loaded_from_elsewhere(pages):
    for path, parsed in pages.items():
        assert not [address for address in parsed.loads if address.netloc], path
        for address in parsed.links + parsed.loads:
            if not address.scheme:
                target = (path.parent / unquote(address.path)).resolve() if address.path else path
                assert target.is_file() and target.is_relative_to(SITE), (path, address)
                if address.fragment and target in pages:
                    assert unquote(address.fragment) in pages[target].anchors, (path, address)


@pytest.mark.parametrize("package", PACKAGES)
def test_the_reference_has_every_public_name(package, pages):
    anchors = set().union(*(parsed.anchors for parsed in pages.values()))
    names = set(importlib.import_module(package).__all__) - {"InputError"}
    assert {f"{package}.{name}" for name in names} <= anchors


def test_every_equation_is_rendered(pages):
    for source in (ROOT / "docs").rglob("*.md"):
        built = SITE / source.relative_to(ROOT / "docs").with_suffix(".html")
        written = re.findall(r"(?m)^ *```math", source.read_text(encoding="utf-8"))
        assert built.read_text(encoding="utf-8").count("<math ") == len(written), source


@pytest.mark.usefixtures("pages")
@pytest.mark.parametrize("width", [1300, 390])
def test_search_works_from_the_files_alone(page, width):  # noqa: F811
    page.set_viewport_size({"width": width, "height": 800})
    page.goto((SITE / "search.html").as_uri() + "?q=rollover")
    page.locator("ul.search a[href^='scenarios.html']").first.click()
    page.wait_for_url("**/scenarios.html*")
    assert "rollover" in page.inner_text("article")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
