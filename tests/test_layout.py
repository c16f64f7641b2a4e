"""The rooms keep their doors, and light commands stay light."""

import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = ("agents", "simulation", "analysis", "scenarios")
SOURCES = [path.relative_to(ROOT) for name in PACKAGES for path in (ROOT / name).rglob("*.py")]


def test_a_room_is_entered_only_by_the_names_that_it_lists():
    wrong = []
    for path in SOURCES:
        for node in ast.walk(ast.parse((ROOT / path).read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith(PACKAGES):
                target = Path(*node.module.split("."))
                if (ROOT / target).is_dir():
                    listed = importlib.import_module(node.module).__all__
                    names = [a.name for a in node.names if a.name not in (*listed, "plots")]
                    wrong += [(path, node.module, name) for name in names if target != path.parent]
                elif len(target.parts) > 2 and target.parent != path.parent:
                    wrong.append((path, node.module))
    assert not wrong


def test_rooms_say_what_they_are_for():
    for folder in {ROOT / path.parent for path in SOURCES}:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    ("command", "unused"),
    [
        ("--help", "numpy pydantic"),
        ("solve us101 --no-plots", "mesa numba matplotlib networkx pandas scipy.optimize"),
        ("sweep tiny --toll 1 --no-plots", "mesa numba matplotlib networkx"),
    ],
)
def test_heavy_libraries_load_only_when_needed(command, unused):
    python = [sys.executable, "-X", "importtime", "-m", "scenarios", *command.split()]
    done = subprocess.run(python, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    loaded |= {name.partition(".")[0] for name in loaded}  # `import_module` logs only its parts
    assert "argparse" in loaded
    assert not loaded & set(unused.split())
