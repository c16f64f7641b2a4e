"""Set scenarios side by side: who gains and who loses.

Gains are in dollars a trip, against the first scenario unless --baseline says otherwise.
On a network, a map shows the second scenario against the first.

examples:
  creditlanes compare us101 my-variant.toml --out results/compare
  creditlanes compare us101 --baseline no-toll
"""

import argparse
import warnings

from analysis.measures import DoubtfulBaseline, marked_label, notes_of_each
from analysis.schemes import compare
from scenarios.results import PAGE_FILES, Outcome
from scenarios.terminal import Commands, by_name, flags, maps, result_command, words
from simulation.spec import Scenario


def add(commands: Commands) -> None:
    """Add this command and its flags."""
    writes = ["compare.csv", "compare-deciles.csv", "compare-groups.csv", "compare", "difference"]
    writes += PAGE_FILES
    parser = result_command(commands, "compare", __doc__, _work, writes, scenarios="+")
    parser.add_argument(
        "--baseline",
        metavar="NAME",
        help="a scenario's name, no-toll, no-programme or no-credit (default: the first)",
    )
    flags.gap(parser)


def _work(args: argparse.Namespace, *scenarios: Scenario) -> Outcome:
    with warnings.catch_warnings(action="ignore", category=DoubtfulBaseline):  # The notes say it.
        result = compare(by_name(scenarios), baseline=args.baseline, gap=args.gap)
    table = result.table
    summary = {
        "converged": bool(table.converged.all()),
        "relative_gap": float(table.relative_gap.max()),
        "baseline": result.baseline,
        "results": table.to_dict("records"),
    }
    split = all(exact.most_likely for exact in result.equilibria.values())
    shown = table.rename(columns=lambda name: marked_label(name, name, split))
    text = f"Gains are against {result.baseline}.\n\n{words.table(shown)}"
    notes = notes_of_each(result.equilibria)
    tables = {"compare": table, "compare-deciles": result.deciles, "compare-groups": result.groups}
    pictures = {"compare": lambda plots: plots.side_by_side(result)}
    # Two networks that share links get a map of the second against the first.
    ids = [{link.id for link in scenario.road.links} for scenario in scenarios]
    if len(ids) > 1 and ids[0] & ids[1] and maps(list(result.equilibria.values())[1].flows):
        (first, before), (second, after), *_ = result.equilibria.items()
        pictures["difference"] = lambda plots: plots.network_difference(
            before.flows, after.flows, f"{second} against {first}"
        )
    return Outcome(
        text,
        summary,
        tables,
        pictures,
        notes=notes + result.warnings,
        page=lambda pages, drawn: pages.comparison_page(result, args.gap, notes, drawn),
    )
