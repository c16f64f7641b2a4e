"""Scenario files: reading them, with the files that they name, and writing them."""

from scenarios.files.starter import Starter, borrowed
from scenarios.files.toml import built_ins, load, to_toml

__all__ = ["Starter", "borrowed", "built_ins", "load", "to_toml"]
