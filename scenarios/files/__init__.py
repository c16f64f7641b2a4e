"""Scenario files: reading them, with the files that they name, and writing them.

`toml` reads and writes the file itself, `imports` reads the roads, trips and travelers that it
names, and `starter` writes the commented file that a new user begins with.
"""

from scenarios.files.starter import Starter, borrowed
from scenarios.files.toml import built_ins, load, to_toml

__all__ = ["Starter", "borrowed", "built_ins", "load", "to_toml"]
