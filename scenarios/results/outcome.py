"""This module turns what a command found into the files of a result.

A command returns an `Outcome`, and does no writing of its own. So every result has the same form:
its scenarios, its tables as CSV, its pictures, its page, and a summary.json that lists them.
"""

from __future__ import annotations

import io
import json
import math
import platform
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module, metadata
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from agents.lazy import pd
from scenarios.files import to_toml
from scenarios.results.folder import SUMMARY, digest, replacing
from simulation.flows import Flows
from simulation.spec import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from analysis.pages import Page

FORMAT = 1
PAGE_FILES = "report.html", "report.csv", "effects.csv"
_ON_PAGES = "map", "modes", "peak", "difference", "sweep", "whatif"  # Pages embed these pictures.
_FORMULA = tuple("=+-@\t\r'")  # A spreadsheet evaluates what starts so. The last is the escape.

Picture = Callable[[ModuleType], "Figure"]
"""What draws a picture, given `analysis.plots`. That is slow to import, and may not be needed."""


@dataclass(frozen=True)
class Outcome:
    """What a command found.

    Attributes
    ----------
    text : str
        What the terminal shows.
    summary : mapping
        The command's own keys of summary.json, among them "converged".
    tables, pictures : mapping
        Each by the name of its file, without a suffix.
    files : mapping
        What writes each other file, given its path.
    drafts : mapping
        Texts for the user to edit and keep, by the names of their files.
    notes : sequence of str
        The notes, for the terminal and the summary alike.
    flows : Flows, optional
        The flows that --export writes.
    page : callable, optional
        What makes the page, given `analysis.pages` and the pictures as PNG. It is called only if
        pictures are wanted.
    """

    text: str
    summary: Mapping[str, object]
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    pictures: Mapping[str, Picture] = field(default_factory=dict)
    files: Mapping[str, Callable[[Path], object]] = field(default_factory=dict)
    drafts: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    flows: Flows | None = None
    page: Callable[[ModuleType, Mapping[str, bytes]], Page] | None = None


def scenario_files(count: int) -> list[str]:
    """The names under which so many scenarios are stored."""
    return [f"resolved-scenario{f'-{i + 1}' if i else ''}.toml" for i in range(count)]


def versions() -> dict[str, str]:
    """The versions of all that could change a result."""
    packages = ("creditlanes", "mesa", "numpy", "scipy")
    return {"python": platform.python_version()} | {p: metadata.version(p) for p in packages}


def to_json(value: object, indent: int | None = 2) -> str:
    """Strict JSON: what is not a finite number becomes null."""
    return json.dumps(_finite(value), indent=indent, allow_nan=False)


def write(
    folder: Path,
    outcome: Outcome,
    summary: Mapping[str, object],
    scenarios: Sequence[Scenario],
    formats: Sequence[str],
) -> dict[str, Any]:
    """Write the result, and return its summary with the list of files."""
    with replacing(folder) as stage:
        for name, scenario in zip(scenario_files(len(scenarios)), scenarios, strict=True):
            (stage / name).write_text(to_toml(scenario), encoding="utf-8")
        tables, notes = dict(outcome.tables), list(outcome.notes)
        drawn = _save_pictures(stage, outcome, formats) if formats else {}
        if formats and outcome.page:
            page = outcome.page(import_module("analysis.pages"), drawn)
            (stage / "report.html").write_text(page.html, encoding="utf-8")
            figures = pd.DataFrame(page.figures.items(), columns=["figure", "value"])
            figures.to_csv(stage / "report.csv", index=False, lineterminator="\n")
            notes += [warning for warning in page.warnings if warning not in notes]
            if page.effects is not None:
                tables["effects"] = page.effects.reset_index()
        for name, table in tables.items():
            _as_text(table).to_csv(stage / f"{name}.csv", index=False, lineterminator="\n")
        for name, save in outcome.files.items():
            save(stage / name)
        listed = {
            **summary,
            "notes": notes,
            "files": sorted(path.name for path in stage.iterdir()),
            "drafts": {name: digest(text.encode()) for name, text in outcome.drafts.items()},
            "text_columns": {name: _text_columns(t) for name, t in tables.items()},
        }
        for name, text in outcome.drafts.items():
            (stage / name).write_bytes(text.encode())
        (stage / SUMMARY).write_text(to_json(listed) + "\n", encoding="utf-8")
    return listed


def _save_pictures(stage: Path, outcome: Outcome, formats: Sequence[str]) -> dict[str, bytes]:
    """Save each picture in each format, and return as PNG those that the page embeds."""
    drawn = {}
    for name, draw in outcome.pictures.items():
        figure = draw(import_module("analysis.plots"))
        for suffix in formats:
            figure.savefig(stage / f"{name}.{suffix}")
        if outcome.page and name in _ON_PAGES:
            drawn[name] = _png(figure, stage / f"{name}.png")
    return drawn


def _png(figure: Figure, saved: Path) -> bytes:
    if saved.exists():
        return saved.read_bytes()
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return buffer.getvalue()


def _text_columns(table: pd.DataFrame) -> list[str]:
    return [str(name) for name in table if not pd.api.types.is_numeric_dtype(table[name])]


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Keep names from being taken for formulas, with the apostrophe that spreadsheets use."""

    def escaped(value: object) -> object:
        return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA) else value

    table = table.rename(columns=str)
    text = {name: table[name].astype(object).map(escaped) for name in _text_columns(table)}
    return table.assign(**text).rename(columns=escaped)


def _finite(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
