"""What a reader knows of a road or a demand beyond its numbers.

An account changes no result, so it is neither compared nor written to a scenario file. It travels
with the road so that reports can say how the files were read, and maps can draw the links.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import PlainValidator


@dataclass(frozen=True)
class Account:
    """How a file was read, and what it held that the model does not use.

    Attributes
    ----------
    notes : tuple of Note
        What was read, assumed and left out. Doubts are warnings.
    zones : mapping
        The nodes of each zone.
    shapes : mapping
        The line of each link on the map, as well-known text (WKT).
    crs : str
        The coordinate reference system, as the file names it.
    """

    notes: tuple[str, ...] = ()
    zones: Mapping[str, Sequence[str]] = field(default_factory=dict)
    shapes: Mapping[str, str] = field(default_factory=dict)
    crs: str = ""


def _account(value: object) -> Account | None:
    if not isinstance(value, Account | None):
        raise ValueError("is for readers to set; remove it")
    return value


Accounted = Annotated[Account | None, PlainValidator(_account)]
