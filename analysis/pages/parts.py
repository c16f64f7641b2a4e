"""What every page is made of. Text is escaped unless it is `Html` already."""

from __future__ import annotations

import base64
import html
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import resources
from string import Template
from typing import Any

from agents.lazy import pd

Pictures = Mapping[str, bytes]  # PNG files, by name
_PICTURES = 2_500_000  # bytes of them on one page
_LONGEST, _ROWS, _COLUMNS = 3000, 60, 3


class Html(str):
    """Markup of our own."""


@dataclass(frozen=True)
class Page:
    """`figures` are those of its opening, for report.csv, and `effects` is for effects.csv.

    `warnings` are of the baselines that it solved, which the command must pass on.
    """

    html: str
    figures: Mapping[str, float] = field(default_factory=dict)
    effects: pd.DataFrame | None = None
    warnings: Sequence[str] = ()


def asset(name: str) -> str:
    return (resources.files(__package__) / name).read_text("utf-8")


def short(text: object, most: int = 120) -> str:
    return str(text) if len(str(text)) <= most else str(text)[: most - 1] + "…"


def joined(children: Iterable[object]) -> Html:
    """None and False stand for nothing."""
    parts = (c for c in children if c is not None and c is not False)
    return Html(
        "".join(c if isinstance(c, Html) else html.escape(short(c, _LONGEST)) for c in parts)
    )


def tag(name: str, /, *children: object, **attributes: object) -> Html:
    """Write `class_` for class, and `aria_label` for aria-label."""
    keys = ((k.rstrip("_").replace("_", "-"), v) for k, v in attributes.items() if v is not None)
    opening = name + "".join(f' {key}="{html.escape(str(value))}"' for key, value in keys)
    closing = "" if name in ("img", "input") else f"{joined(children)}</{name}>"
    return Html(f"<{opening}>{closing}")


def document(title: str, *body: object, data: object = None, scripts: Sequence[str] = ()) -> str:
    return Template(asset("page.html")).substitute(
        title=joined([short(title)]),
        css=asset("page.css"),
        body=joined(body),
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        js="".join(asset(f"{name}.js") for name in ("page", *scripts)),
    )


def section(title: str, *children: object, **attributes: object) -> Html:
    return tag("section", tag("h2", title), *children, **attributes)


def quiet(*children: object) -> Html:
    return tag("p", *children, class_="quiet")


def folded(title: str, *children: object) -> Html:
    return tag("details", tag("summary", title), *children)


def pair(*children: object) -> Html:
    return tag("div", *children, class_="pair")


def number(value: float, form: str) -> str:
    return "-" if math.isnan(value) else form.format(value)


def tiles(figures: Mapping[str, str], **attributes: object) -> Html:
    return tag(
        "dl", *(tag("div", tag("dt", k), tag("dd", v)) for k, v in figures.items()), **attributes
    )


def table(
    caption: str, header: Sequence[object], rows: Iterable[Sequence[object]], **attributes: object
) -> Html:
    head = tag("tr", *(tag("th", short(name, 60), scope="col") for name in header))
    body = (tag("tr", *(tag("td", short(cell)) for cell in row)) for row in rows)
    return tag(
        "table", tag("caption", caption), tag("thead", head), tag("tbody", *body), **attributes
    )


def any_table(frame: pd.DataFrame) -> Html:
    """A script's own table, in pieces that fit a phone."""

    def cell(value: Any) -> object:
        if not isinstance(value, float):
            return str(value)
        return number(value, "{:z,.0f}" if abs(value) >= 1000 else "{:z.4g}")

    rows = [[str(name).replace("_", " ") for name in frame.columns[:_ROWS]]]
    rows += [list(map(cell, row)) for row in frame.iloc[:_ROWS, :_ROWS].itertuples(index=False)]  # type: ignore[arg-type]
    cut = max(frame.shape) > _ROWS and quiet(f"At most {_ROWS} rows and columns are shown.")
    if len(rows) < len(rows[0]):
        rows = [list(column) for column in zip(*rows, strict=True)]
    pieces = (
        [[*row[:1], *row[first : first + _COLUMNS]] for row in rows]
        for first in range(1, max(len(rows[0]), 2), _COLUMNS)
    )
    return joined([pair(*(table("", piece[0], piece[1:]) for piece in pieces)), cut])


def bars(rows: Sequence[tuple[str, float, str]], **attributes: object) -> Html:
    """A row for each label, with a bar to the left or right of the middle, and its value."""
    most = max((abs(value) for _, value, _ in rows if math.isfinite(value)), default=0) or 1

    def row(label: str, value: float, text: str) -> Html:
        width = 50 * abs(value) / most if math.isfinite(value) else 0
        style = f"left: {50 - width * (value < 0):.1f}%; width: {width:.1f}%"
        bar = tag("span", tag("i", class_="loss" if value < 0 else "gain", style=style))
        return tag("div", tag("span", label), bar, tag("span", text), class_="row")

    return tag("div", *(row(*each) for each in rows), class_="bars", **attributes)


def pictured(pictures: Pictures, captions: Mapping[str, str]) -> Html:
    """Those that there are, while there is room."""
    shown, room = [], _PICTURES
    for name, caption in captions.items():
        if name in pictures and (room := room - len(pictures[name])) >= 0:
            source = "data:image/png;base64," + base64.b64encode(pictures[name]).decode()
            shown.append(
                tag("figure", tag("figcaption", caption), tag("img", src=source, alt=caption))
            )
        elif name in pictures:
            shown.append(quiet(f"{caption}: see the picture called {name}, beside this page."))
    return joined(shown)
