"""What a reader knows of a road or a demand beyond its numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import PlainValidator

from simulation.checks.notes import Note


@dataclass(frozen=True)
class Account:
    """It changes no result, so it is neither compared nor written to a scenario file."""

    notes: tuple[Note, ...] = ()
    zones: Mapping[str, Sequence[str]] = field(default_factory=dict)  # each one's nodes
    shapes: Mapping[str, str] = field(default_factory=dict)  # of links, as WKT
    crs: str = ""


def _account(value: Any) -> Account | None:
    if not isinstance(value, Account | None):
        raise ValueError("is for readers to set; remove it")
    return value


Accounted = Annotated[Account | None, PlainValidator(_account)]
