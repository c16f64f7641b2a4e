"""Solve a grid of tolls and budgets, and draw the paper's heat maps.

A range is FIRST:LAST:STEP with both ends included, or a list such as 0,5,12.
--toll or --budget holds that axis at one value.

examples:
  creditlanes sweep us101 --tolls 0:20:1 --budgets 0:90:5 --out results/sweep
  creditlanes sweep us101 --tolls 5,10,15 --budget 15 --method agents --jobs 2
"""

import argparse
from dataclasses import replace

from agents.lazy import pd
from analysis.measures import NOT_SPLIT, agents_only, marked_label, scenario_notes
from analysis.schemes import sweep
from scenarios.results import PAGE_FILES, Outcome
from scenarios.terminal import Commands, flags, progress, result_command, words
from simulation.checks import Note, plural
from simulation.spec import Scenario

_SHOWN = [
    "express_share",
    "eligible_express_share",
    "express_minutes",
    "general_minutes",
    "revenue",
]


def add(commands: Commands) -> None:
    """Add this command and its flags."""
    writes = ["sweep.csv", "sweep", *PAGE_FILES]
    parser = result_command(commands, "sweep", __doc__, _work, writes)
    parser.add_argument(
        "--method",
        choices=["exact", "agents"],
        default="exact",
        help="how to find each scheme's flows (default: exact)",
    )
    flags.grid(parser)
    flags.gap(parser)
    flags.learning(parser)
    flags.workers(parser)


def _work(args: argparse.Namespace, scenario: Scenario) -> Outcome:
    tolls, budgets = flags.axes(args, scenario)
    args.rule = args.rule or scenario.default_rule
    options = flags.named(
        args, "method", "gap", "seed", "rule", "agents", "max_cycles", "jobs", "scheduler"
    )
    with progress(len(tolls) * len(budgets), "schemes") as bar:
        table = sweep(
            scenario,
            tolls,
            budgets,
            on_progress=bar.update,
            baseline="no-toll" if args.out else None,
            **options,
        )
    failed = table[table.error != ""]
    summary = {
        "converged": bool(table.converged.all()),
        "name": scenario.name,
        "schemes": len(table),
        "not_converged": int((~table.converged).sum()),
        "failed": len(failed),
        "relative_gap": float(table.relative_gap.max()),
    }
    split = args.method == "agents" or bool(table.most_likely[table.converged].all())
    shown = table[_SHOWN].rename(columns=lambda name: marked_label(name, name, split))
    ranges = shown.agg(["min", "max"]).T.rename_axis("").reset_index()
    text = [
        f"{scenario.name}: {table.converged.sum():,} of {plural(len(table), 'scheme')} "
        f"converged; the largest relative gap is {summary['relative_gap']:.1e}.",
        "",
        words.table(ranges),
    ]
    notes = [
        *scenario_notes(scenario.with_policy(toll=max(tolls), budget=max(budgets))),
        *_notes(table, scenario, args.method),
    ]
    pictures = {"sweep": lambda plots: plots.heat_maps(table, scenario.name)}
    outcome = Outcome("\n".join(text), summary, {"sweep": table}, pictures, notes=notes)
    if len(failed) == len(table):  # A page would have nothing to show.
        return outcome
    return replace(
        outcome, page=lambda pages, drawn: pages.sweep_page(scenario, table, args.gap, notes, drawn)
    )


def _notes(table: "pd.DataFrame", scenario: Scenario, method: str) -> list[str]:
    """Say which schemes failed, and which have flows that are not the only possible ones."""
    notes: list[str] = [
        Note(f"Failed at toll {row.toll}, budget {row.budget}: {row.error}")
        for row in table[table.error != ""][:3].itertuples()
    ]
    if method == "exact":
        notes += agents_only(scenario)
        unsplit = int((table.converged & ~table.most_likely).sum())
        if unsplit:
            notes.append(Note(f"In {plural(unsplit, 'scheme')}: {NOT_SPLIT}"))
    several = int((table.equilibria > 1).sum()) if "equilibria" in table else 0
    if several:
        text = f"There are several equilibria in {plural(several, 'scheme')}; the first is given."
        notes.append(Note.warning(f"{text} See the column equilibria."))
    return notes
