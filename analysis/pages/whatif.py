"""The page of a what-if script: its question, its answer and its picture, and then the details.

The first screen is the script's own. The comparison of its schemes tells of one scheme against
another, which is seldom what was asked, so it is folded away below.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from agents.lazy import pd
from analysis.measures import notes_of_each
from analysis.pages.exact_pages import comparison_page
from analysis.pages.parts import (
    Html,
    Page,
    Pictures,
    any_table,
    document,
    folded,
    pictured,
    quiet,
    section,
    short,
    tag,
    warned,
)
from analysis.schemes import Comparison
from simulation.checks import Level, Note, level_of

_LONGEST_QUESTION = 200
_WARNINGS_ON_TOP = 4


@dataclass(frozen=True, eq=False)
class Finding:
    """What a script asked and found.

    `about` has the paragraphs that say what it assumes, and `scope` says what its totals cover.
    The `answer` is empty for a script that gives none.
    """

    question: str
    answer: str
    scope: str
    about: Sequence[str]
    table: pd.DataFrame
    notes: Sequence[str]


def whatif_page(found: Finding, result: Comparison | None, gap: float, pictures: Pictures) -> Page:
    """The page of a what-if. `result` compares its schemes, if it names any."""
    notes, compared, details = list(found.notes), Page(""), None
    if result is not None:
        solvers_notes = notes_of_each(result.equilibria)
        compared = comparison_page(result, gap, solvers_notes, {})
        details = section(
            "The schemes in detail",
            folded("Who gains, what it costs, and how sure that is", _contents(compared)),
            id="schemes",
        )
        if not result.table.converged.all():
            notes.append(Note.warning("some of the script's schemes did not converge."))
        notes += [note for note in solvers_notes if level_of(note) >= Level.CAVEAT]
    doubts = list(dict.fromkeys([*found.notes, *compared.warnings, *notes]))
    about = [tag("p", paragraph) for paragraph in found.about]
    top = tag(
        "header",
        tag("h1", short(found.question, _LONGEST_QUESTION)),
        warned(doubts[:_WARNINGS_ON_TOP]),
        # A script that gives no answer may have written one in its docstring.
        *([tag("p", found.answer, id="finding")] if found.answer else about),
        quiet(found.scope) if found.scope else None,
        pictured(pictures, {"whatif": "The picture of what the script found"}),
        id="whatif-top",
    )
    assumed = section(
        "How it was worked out",
        *(about if found.answer else []),
        folded("The script's table", any_table(found.table)),
        id="whatif",
    )
    return replace(compared, html=document(found.question, top, assumed, details))


def _contents(page: Page) -> Html:
    """What a finished page holds, with its title made a heading, to stand inside another page.

    All users' text in a page is escaped, so the tags that are looked for here can only be ours.
    """
    inside = page.html.partition("<main>")[2].rpartition("<footer")[0]
    return Html(re.sub(r"<(/?)h1\b", r"<\1h2", inside))
