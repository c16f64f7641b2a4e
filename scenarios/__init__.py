"""What a user runs: scenario files, built-in scenarios and the command line."""

from scenarios._load import built_ins, load, to_toml
from simulation import InputError

__all__ = ["InputError", "built_ins", "load", "to_toml"]
