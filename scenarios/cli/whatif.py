"""Run a what-if script, which answers one question with a table and a picture.

Each is a few lines of Python. To ask your own question, copy one and run the copy.
Its run() returns the table and the figure, and its answer(table), if it has one,
puts the finding into words. If it has a schemes(), its page compares those too.

examples:
  creditlanes whatif tiers --out results/tiers
  creditlanes whatif tiers --source > mine.py
  creditlanes whatif mine.py --out results/mine
"""

import argparse
import ast
import functools
import inspect
import runpy
import textwrap
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from agents.lazy import pd
from analysis.equilibrium import DEFAULT_GAP
from analysis.measures import DoubtfulBaseline, covers_words
from analysis.schemes import Comparison, compare
from analysis.workers import describe
from scenarios.results import PAGE_FILES, Outcome
from scenarios.tables import read_text
from scenarios.terminal import Commands, deliver, flags, subcommand, words
from simulation.checks import InputError, Note, suggest

_FOLDER = Path(__file__).parent.parent / "whatifs"
_LINE = 100  # The terminal's paragraphs are wrapped at so many characters.


def scripts() -> dict[str, Path]:
    """The built-in scripts, by the names that the command takes."""
    return {path.stem.replace("_", "-"): path for path in sorted(_FOLDER.glob("[a-z]*.py"))}


def listing() -> str:
    """A line for each built-in script with its question, read without running the script."""
    questions = {
        name: ast.get_docstring(ast.parse(read_text(path))) or ""
        for name, path in scripts().items()
    }
    return "\n".join(f"  {name:<19}{text.splitlines()[0]}" for name, text in questions.items())


def add(commands: Commands) -> None:
    """Add this command and its flags."""
    parser = subcommand(commands, "whatif", f"{__doc__}\nscripts:\n{listing()}")
    parser.add_argument("script", metavar="SCRIPT", help="one of the names above, or a .py file")
    parser.add_argument("--source", action="store_true", help="print the script, and do not run it")
    flags.output(parser)
    parser.set_defaults(execute=_execute)


def _execute(args: argparse.Namespace) -> int:
    path = scripts().get(args.script, Path(args.script))
    if path.suffix != ".py":
        raise InputError(f"{args.script}: no such script; {suggest(args.script, scripts())}")
    source = read_text(path)
    if args.source:
        print(source, end="")
        return 0
    writes = ["whatif.csv", "whatif.py", "whatif", *PAGE_FILES]
    return deliver(args, writes, [], lambda: _run(path, source))


def _run(path: Path, source: str) -> Outcome:
    script = runpy.run_path(str(path))
    if not callable(script.get("run")):
        raise InputError(f"{path}: has no run(); define one that returns a table and a figure")
    table, figure = script["run"]()
    schemes = functools.cache(script["schemes"]) if callable(script.get("schemes")) else None
    question, about = _question_and_rest(script["__doc__"] or "", path.name)
    answer, notes = _answer(script.get("answer"), table)
    converged = bool(table.converged.all()) if "converged" in table else True
    if not converged:
        doubt = "some rows of the script's table did not converge, so do not rely on its answer."
        notes.insert(0, Note.warning(doubt))

    def scope() -> str:
        return _scope(schemes()) if schemes else ""

    # A script with no answer has its schemes made only for its page, since that may be slow.
    paragraphs = [question, *([answer, scope()] if answer else []), *about]
    text = [textwrap.fill(each, _LINE, break_on_hyphens=False) for each in paragraphs if each]
    summary = {"converged": converged, "results": table.to_dict("records")}
    if answer:
        summary |= {"question": question, "answer": answer}

    def page(pages: Any, drawn: Mapping[str, bytes]) -> Any:
        found = pages.Finding(question, answer, scope(), about, table, notes)
        compared = _compared(schemes()) if schemes else None
        return pages.whatif_page(found, compared, DEFAULT_GAP, drawn)

    return Outcome(
        "\n\n".join([*text, words.table(table)]),
        summary,
        tables={"whatif": table},
        pictures={"whatif": lambda _: figure},
        files={"whatif.py": lambda target: target.write_text(source, encoding="utf-8")},
        notes=notes,
        page=page,
    )


def _question_and_rest(docstring: str, name: str) -> tuple[str, list[str]]:
    """A docstring's first line, or else the script's name, and then each further paragraph."""
    question, _, rest = inspect.cleandoc(docstring).partition("\n")
    paragraphs = [" ".join(paragraph.split()) for paragraph in rest.split("\n\n")]
    return question or name, [paragraph for paragraph in paragraphs if paragraph]


def _answer(
    answer: Callable[["pd.DataFrame"], object] | None, table: "pd.DataFrame"
) -> tuple[str, list[str]]:
    """The script's answer, or else a warning of why there is none.

    A copied script whose table was changed may no longer fit its answer(). Its table and picture
    may have taken long to make, so they are kept.
    """
    if not callable(answer):
        return "", []
    try:
        said = answer(table.copy())
    except Exception as error:
        problem = f"failed with {describe(error)}"
    else:
        if isinstance(said, str):
            return said, []
        problem = f"returned {type(said).__name__}, and not text"
    return "", [Note.warning(f"the script's answer(table) {problem}. Mend it or remove it.")]


def _scope(schemes: object) -> str:
    """The sentence that says what totals cover, if every scheme says so."""
    each = schemes.values() if isinstance(schemes, Mapping) else ()
    if not each or not all(getattr(scheme, "covers", "") for scheme in each):
        return ""
    return f"Totals are for {', or for '.join(dict.fromkeys(map(covers_words, each)))}."


def _compared(schemes: Any) -> Comparison:
    """The script's schemes side by side. A lone one is held against no toll."""
    lone = isinstance(schemes, dict) and len(schemes) == 1
    with warnings.catch_warnings(action="ignore", category=DoubtfulBaseline):  # The page warns.
        return compare(schemes, baseline="no-toll" if lone else None)
