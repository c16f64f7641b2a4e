"""What [road] and [demand] have in common: each names one source, with the keys that go with it."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simulation.checks import InputError, show
from simulation.spec import Demand, Road

Table = dict[str, Any]


@dataclass(frozen=True)
class Sources:
    """The sources of a `section`, each with its `options`, and the keys that are `paths`."""

    section: str
    options: Mapping[str, tuple[str, ...]]
    paths: tuple[str, ...]

    def given(self, part: Table) -> str | None:
        """The one source that the section gives. Keys of any other source are mistakes."""
        section, given = self.section, [source for source in self.options if source in part]
        problems = [
            f"{section}.{key}: does not go with {given[0]}; remove one" for key in given[1:]
        ]
        allowed = {key for source in given for key in self.options[source]}
        for source, options in self.options.items():
            if source in self.paths:
                stray = [key for key in options if key in part and key not in allowed]
                problems += [f"{section}.{k}: is only for {source} files; remove it" for k in stray]
        for key in self.paths:
            if key in part and not isinstance(part[key], Path):
                problems.append(f"{section}.{key} = {show(part[key])}: must be a path, in quotes")
        if problems:
            raise InputError(*dict.fromkeys(problems))
        return given[0] if given else None

    def take_options(self, part: Table, source: str) -> Table:
        """Remove the keys that go with a source, and return them as its reader's arguments."""
        keys = [key for key in self.options[source] if key in part]
        return {key.removeprefix("tntp_"): part.pop(key) for key in keys}


def fields_of(part: Road | Demand) -> Table:
    """A road or a demand as the table of its keys."""
    return {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}
