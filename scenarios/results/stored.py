"""Reading a result folder back."""

from __future__ import annotations

import io
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from agents.lazy import pd
from scenarios.files import load
from scenarios.results.folder import SUMMARY
from scenarios.results.outcome import FORMAT, scenario_files
from scenarios.tables import read_text
from simulation.checks import InputError
from simulation.flows import Summarized
from simulation.spec import Scenario


@dataclass(frozen=True, eq=False, repr=False)
class Result(Summarized):
    """What a command wrote. `tables["flows"]` is flows.csv, with names as they were given."""

    summary: Mapping[str, Any]
    scenarios: tuple[Scenario, ...]
    tables: Mapping[str, pd.DataFrame]

    def _figures(self) -> dict[str, object]:
        return {k: self.summary.get(k) for k in ("command", "converged")} | {
            "tables": list(self.tables)
        }


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Read the folder that a command's `--out` named."""
    folder = Path(folder)
    summary = read_summary(folder)
    scenarios = tuple(load(folder / name) for name in scenario_files(len(summary["scenarios"])))
    return Result(summary, scenarios, read_tables(folder))


def read_tables(folder: Path) -> dict[str, pd.DataFrame]:
    listed = read_summary(folder)["text_columns"]
    return {name: _table(folder / f"{name}.csv", text) for name, text in listed.items()}


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    text = read_text(path)
    try:
        summary = dict(json.loads(text))
        if summary["format"] != FORMAT:
            raise InputError(f"{path}: needs a newer creditlanes; upgrade")
        kinds = {"command": str, "scenarios": list, "options": dict, "versions": dict}
        columns = summary["text_columns"]
        if all(isinstance(summary[key], kind) for key, kind in kinds.items()) and all(
            Path(name).name == name and isinstance(names, list) for name, names in columns.items()
        ):
            return summary
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        pass
    raise InputError(f"{path}: is not a result's summary, or is damaged; name another folder")


def _table(path: Path, text: list[str]) -> pd.DataFrame:
    content = io.StringIO(read_text(path))
    try:
        cells = pd.read_csv(content, dtype=str, keep_default_na=False)  # NA may be a name
        cells = cells.rename(columns=lambda name: name.removeprefix("'"))
        return pd.DataFrame(
            {k: c.str.removeprefix("'") if k in text else _numbers(c) for k, c in cells.items()}
        )
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}: is not as it was written ({error})") from None


def _numbers(cells: pd.Series) -> pd.Series:
    if cells.isin(["True", "False"]).all():
        return cells == "True"
    if cells.str.fullmatch(r"-?\d+").all():
        return cells.astype("int64")
    return cells.map(lambda cell: float(cell or "nan"))  # pandas's own parser loses the last digit
