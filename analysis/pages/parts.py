"""The parts that every page is made of: tags, sections, tables, bars and pictures.

Pages show names that users wrote, so all text is escaped and cut to a sane length unless it is
`Html` already. A page is one file, with its styles, scripts and pictures inside it.
"""

from __future__ import annotations

import base64
import html
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import resources
from string import Template

from agents.lazy import pd
from analysis.drawing import css_colours
from analysis.measures import covers_words
from simulation.spec import Scenario

Pictures = Mapping[str, bytes]
"""PNG files, by name."""

_MOST_PICTURE_BYTES = 2_500_000
_MOST_CHARACTERS = 3000
_MOST_COVERS = 200
_MOST_ROWS = 60
_PHONE_COLUMNS = 3  # So many fit on a phone, beside a column of labels.


class Html(str):
    """Markup of our own, which is not escaped again."""


@dataclass(frozen=True)
class Page:
    """A finished page, and what a command writes beside it.

    `figures` are those of its opening, for report.csv, and `effects` is for effects.csv. `warnings`
    are of the baselines that it solved, which the command must pass on.
    """

    html: str
    figures: Mapping[str, float] = field(default_factory=dict)
    effects: pd.DataFrame | None = None
    warnings: Sequence[str] = ()


def asset(name: str) -> str:
    """The text of a template, style sheet or script in this folder."""
    return (resources.files(__package__) / name).read_text("utf-8")


def short(text: object, most: int = 120) -> str:
    """The text, cut to at `most` so many characters."""
    return str(text) if len(str(text)) <= most else str(text)[: most - 1] + "…"


def number(value: float, form: str) -> str:
    """The value in this format, or "-" for NaN."""
    return "-" if math.isnan(value) else form.format(value)


def joined(children: Iterable[object]) -> Html:
    """The children one after another, with any that is not `Html` escaped. None is left out."""
    parts = [
        child if isinstance(child, Html) else html.escape(short(child, _MOST_CHARACTERS))
        for child in children
        if child is not None
    ]
    return Html("".join(parts))


def tag(name: str, /, *children: object, **attributes: object) -> Html:
    """An element. Write `class_` for class and `aria_label` for aria-label; None is left out."""
    opening = name
    for key, value in attributes.items():
        if value is not None:
            opening += f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
    if name in ("img", "input"):
        return Html(f"<{opening}>")
    return Html(f"<{opening}>{joined(children)}</{name}>")


def document(title: str, *body: object, data: object = None, scripts: Sequence[str] = ()) -> str:
    """A whole page. Its `scripts` are named without ".js", and read the `data` as JSON."""
    return Template(asset("page.html")).substitute(
        title=joined([short(title)]),
        css=css_colours() + asset("page.css") + asset("opening.css"),
        body=joined(body),
        # A "<" is escaped so that no name in the data can close the script that holds it.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        js="".join(asset(f"{name}.js") for name in ("page", *scripts)),
    )


def section(title: str, *children: object, **attributes: object) -> Html:
    return tag("section", tag("h2", title), *children, **attributes)


def figure(caption: str, *children: object, **attributes: object) -> Html:
    return tag("figure", tag("figcaption", caption), *children, **attributes)


def quiet(*children: object) -> Html:
    """A paragraph of small print."""
    return tag("p", *children, class_="quiet")


def covered(scenario: Scenario) -> str:
    """The travel that a scenario's totals are for, cut to a length that fits beside them."""
    return short(covers_words(scenario), _MOST_COVERS)


def totals_cover(scenario: Scenario) -> Html:
    """The small print that stands beside a table or a chart of totals."""
    return quiet(f"Totals are for {covered(scenario)}.")


def warned(warnings: Iterable[str]) -> Html:
    """A paragraph that stands out for each warning."""
    return joined(tag("p", warning, class_="warning") for warning in warnings)


def folded(title: str, *children: object) -> Html:
    """What is hidden until its title is clicked."""
    return tag("details", tag("summary", title), *children)


def audit(*sections: object) -> Html:
    """The sections that let a reader check a page, folded away under one title."""
    title = "The audit: gains by group, the road, the certificate and the method"
    return tag("details", tag("summary", title), *sections, id="audit")


def pair(*children: object) -> Html:
    """The children side by side, where the screen is wide enough."""
    return tag("div", *children, class_="pair")


def tiles(figures: Mapping[str, str], **attributes: object) -> Html:
    """Large figures, each with its label."""
    each = [tag("div", tag("dt", label), tag("dd", text)) for label, text in figures.items()]
    return tag("dl", *each, **attributes)


def table(
    caption: str, header: Sequence[object], rows: Iterable[Sequence[object]], **attributes: object
) -> Html:
    head = tag("tr", *(tag("th", short(name, 60), scope="col") for name in header))
    body = (tag("tr", *(tag("td", short(cell)) for cell in row)) for row in rows)
    return tag(
        "table", tag("caption", caption), tag("thead", head), tag("tbody", *body), **attributes
    )


def narrow_tables(rows: Sequence[Sequence[object]]) -> list[Html]:
    """A wide table, whose first row is its header, in pieces that each repeat its first column."""
    pieces = []
    for first in range(1, max(len(rows[0]), 2), _PHONE_COLUMNS):
        header, *body = ([*row[:1], *row[first : first + _PHONE_COLUMNS]] for row in rows)
        pieces.append(table("", header, body))
    return pieces


def any_table(frame: pd.DataFrame) -> Html:
    """A script's own table, of any shape, laid out to fit a phone."""

    def cell(value: object) -> str:
        if not isinstance(value, float):
            return str(value)
        return number(value, "{:z,.0f}" if abs(value) >= 1000 else "{:z.4g}")

    shown = frame.iloc[:_MOST_ROWS, :_MOST_ROWS]
    rows = [[str(name).replace("_", " ") for name in shown.columns]]
    rows += [[cell(value) for value in row] for row in shown.itertuples(index=False)]
    if len(rows) < len(rows[0]):  # A wide table is turned on its side.
        rows = [list(column) for column in zip(*rows, strict=True)]
    parts = [pair(*narrow_tables(rows))]
    if max(frame.shape) > _MOST_ROWS:
        parts.append(quiet(f"At most {_MOST_ROWS} rows and columns are shown."))
    return joined(parts)


def bars(
    rows: Sequence[tuple[str, float, str]], reach: float | None = None, **attributes: object
) -> Html:
    """A row for each label, with a bar to the left or right of the middle, and its value's text.

    A value of `reach` fills its side. By default the largest does.
    """
    largest = max((abs(value) for _, value, _ in rows if math.isfinite(value)), default=0)
    most = reach or largest or 1

    def row(label: str, value: float, text: str) -> Html:
        width = 50 * abs(value) / most if math.isfinite(value) else 0
        left, kind = (50 - width, "loss") if value < 0 else (50, "gain")
        bar = tag("span", tag("i", class_=kind, style=f"left: {left:.1f}%; width: {width:.1f}%"))
        return tag("div", tag("span", label), bar, tag("span", text), class_="row")

    return tag("div", *(row(*each) for each in rows), class_="bars", **attributes)


def pictured(pictures: Pictures, captions: Mapping[str, str]) -> Html:
    """The pictures that have captions. Those for which there is no more room are only named.

    A picture has its own title drawn in it, so its caption serves only those who cannot see it.
    """
    shown, room = [], _MOST_PICTURE_BYTES
    for name, caption in captions.items():
        if name not in pictures:
            continue
        room -= len(pictures[name])
        if room >= 0:
            source = "data:image/png;base64," + base64.b64encode(pictures[name]).decode()
            shown.append(tag("figure", tag("img", src=source, alt=caption)))
        else:
            shown.append(quiet(f"{caption}: see the picture called {name}, beside this page."))
    return joined(shown)
