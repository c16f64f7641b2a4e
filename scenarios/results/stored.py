"""This module reads a result folder back, with every name and number as it was written.

A folder may come from anyone, so its summary is checked before any file that it names is opened.
"""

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
    """What a command wrote to its folder.

    Parameters
    ----------
    summary : mapping
        The contents of summary.json, with the command, its options, its figures and its notes.
    scenarios : tuple of Scenario
        The scenarios that the command was given, with any toll or budget from its flags.
    tables : mapping of str to pandas.DataFrame
        The tables by name, so that `tables["flows"]` is flows.csv.
    """

    summary: Mapping[str, Any]
    scenarios: tuple[Scenario, ...]
    tables: Mapping[str, pd.DataFrame]

    def _figures(self) -> dict[str, object]:
        return {k: self.summary.get(k) for k in ("command", "converged")} | {
            "tables": list(self.tables)
        }


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Read the folder that a command's `--out` named.

    Parameters
    ----------
    folder : str or path
        The folder, which holds a summary.json.

    Returns
    -------
    Result
        Its summary, scenarios and tables.

    Raises
    ------
    InputError
        If a file is missing or damaged, or needs a newer creditlanes.

    Examples
    --------
    >>> import contextlib, io, tempfile
    >>> from scenarios import load_result
    >>> from scenarios.cli import main
    >>> with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
    ...     status = main(["solve", "tiny", "--no-plots", "--out", folder])
    ...     result = load_result(folder)
    >>> result.summary["converged"], list(result.tables)
    (True, ['flows', 'groups', 'breakdown'])
    """
    folder = Path(folder)
    summary = read_summary(folder)
    scenarios = tuple(load(folder / name) for name in scenario_files(len(summary["scenarios"])))
    return Result(summary, scenarios, read_tables(folder))


def read_tables(folder: Path) -> dict[str, pd.DataFrame]:
    """The tables that a folder's summary lists, by name."""
    listed = read_summary(folder)["text_columns"]
    return {name: _table(folder / f"{name}.csv", text) for name, text in listed.items()}


def read_summary(folder: Path) -> dict[str, Any]:
    """A folder's summary.json, once it is known to be a result's."""
    path = folder / SUMMARY
    text = read_text(path)
    try:
        summary = dict(json.loads(text))
        if summary["format"] != FORMAT:
            raise InputError(f"{path}: needs a newer creditlanes; upgrade")
        if _is_whole(summary):
            return summary
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        pass
    raise InputError(f"{path}: is not a result's summary, or is damaged; name another folder")


def _is_whole(summary: Mapping[str, Any]) -> bool:
    """Whether a summary has the keys that readers need, and names no table outside its folder."""
    kinds = {"command": str, "scenarios": list, "options": dict, "versions": dict}
    if not all(isinstance(summary[key], kind) for key, kind in kinds.items()):
        return False
    tables = summary["text_columns"].items()
    return all(Path(name).name == name and isinstance(columns, list) for name, columns in tables)


def _table(path: Path, text: list[str]) -> pd.DataFrame:
    """Read one table. The columns in `text` stay text, even where they look like numbers."""
    content = io.StringIO(read_text(path))
    try:
        cells = pd.read_csv(content, dtype=str, keep_default_na=False)  # "NA" may be a name.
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
    return cells.map(lambda cell: float(cell or "nan"))  # The parser of pandas loses a digit.
