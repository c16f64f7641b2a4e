"""What a reader of a result must be told, as data.

A note is text with a level. Code decides where to show a note by its level, and never by its words.
"""

from enum import IntEnum
from typing import Self


class Level(IntEnum):
    """How much a note matters."""

    REMARK = 0
    """It explains the result, and can stand with the method."""

    CAVEAT = 1
    """The result is right, but leaves out something that the scenario asks for."""

    WARNING = 2
    """A figure may be wrong, or the input may not be what was meant."""


class Note(str):
    """A sentence or two with a `level`.

    It is a string, so that it can be printed or stored as it is. As a string, a warning starts with
    "Warning: ", which its `text` leaves out.
    """

    text: str
    level: Level

    def __new__(cls, text: str, level: Level = Level.REMARK) -> Self:
        note = super().__new__(cls, f"Warning: {text}" if level is Level.WARNING else text)
        note.text, note.level = text, level
        return note

    def __reduce__(self) -> tuple[type[Self], tuple[str, Level]]:
        return type(self), (self.text, self.level)

    @classmethod
    def warning(cls, text: str) -> Self:
        """A note that a figure may be wrong. The text goes on from "Warning: "."""
        return cls(text, Level.WARNING)

    @classmethod
    def caveat(cls, text: str) -> Self:
        """A note of what the result leaves out."""
        return cls(text, Level.CAVEAT)

    def about(self, subject: str) -> Self:
        """The same note, opening with what it is about, such as a scenario's name."""
        return type(self)(f"{subject}: {self.text}", self.level)


def level_of(note: str) -> Level:
    """A note's level. Plain text is a remark."""
    return note.level if isinstance(note, Note) else Level.REMARK
