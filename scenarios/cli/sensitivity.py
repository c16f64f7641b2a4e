"""Find out how sure a result is, when its inputs are varied.

Each range is LOW:HIGH, as factors of the scenario's own; 1 holds an input fixed. With several
scenarios it also says how often their ranking holds, and with one, its rank among its baselines.

examples:
  creditlanes sensitivity us101 --out results/sure
  creditlanes sensitivity us101 my-variant.toml --demand 0.8:1.3 --rank-by eligible_cost --jobs 2
"""

import argparse

from analysis.measures import agents_only, covers_words, gathered, scenario_notes, unlike_tastes
from analysis.schemes import (
    FIGURES,
    INPUTS,
    RANKS,
    Sensitivity,
    figure_words,
    range_caveats,
    range_words,
    ranking_words,
    sensitivity,
    varies_take_up,
)
from scenarios.results import PAGE_FILES, Outcome
from scenarios.terminal import Commands, by_name, flags, progress, result_command, words
from simulation.checks import Note, plural
from simulation.spec import Scenario

_WRITES = [
    "sensitivity.csv", "sensitivity-intervals.csv", "sensitivity-tornado.csv",
    "sensitivity-ranking.csv", "tornado", *PAGE_FILES,
]  # fmt: skip


def add(commands: Commands) -> None:
    """Add this command and its flags."""
    parser = result_command(commands, "sensitivity", __doc__, _work, _WRITES, scenarios="+")
    ranges = parser.add_argument_group("ranges")
    for name, (about, (low, high)) in INPUTS.items():
        ranges.add_argument(
            f"--{name.replace('_', '-')}",
            type=_range,
            # Left unset, the scale and take-up are varied only where a scenario states them.
            default=argparse.SUPPRESS if name in ("logit_scale", "take_up") else [low, high],
            metavar="LOW:HIGH",
            help=f"of {about} (default: {low}:{high})",
        )
    ranges.add_argument("--draws", type=int, default=100, metavar="N", help="default: 100")
    ranges.add_argument(
        "--seed", type=int, default=0, metavar="N", help="of the draws (default: 0)"
    )
    parser.add_argument(
        "--rank-by", choices=list(RANKS), default="social_cost", help="default: social_cost"
    )
    flags.gap(parser)
    flags.workers(parser)


def _range(text: str) -> list[float]:
    ends = flags.numbers(text.replace(":", ","))
    return ends * 2 if len(ends) == 1 else ends


def _work(args: argparse.Namespace, *scenarios: Scenario) -> Outcome:
    given = [name for name in INPUTS if name in args]
    options = flags.named(args, *given, "draws", "seed", "rank_by", "gap", "jobs", "scheduler")
    inputs = len(INPUTS) - (not any(scenario.choice.logit_scale for scenario in scenarios))
    inputs -= not ("take_up" in args or any(map(varies_take_up, scenarios)))
    with progress(args.draws + 1 + 2 * inputs, "draws") as bar:
        result = sensitivity(by_name(scenarios), on_progress=bar.update, **options)
    table, intervals = result.table, result.intervals
    unsolved = int((~table.converged).sum())
    summary = {
        "converged": result.converged,
        "relative_gap": float(table.relative_gap.max()),
        "draws": args.draws,
        "not_converged": unsolved,
        "ranges": result.ranges,
        "intervals": intervals.to_dict("records"),
        "ranking": result.ranking.to_dict("records"),
        "ranking_holds": result.ranking_holds,
    }
    own_notes = {name: scenario_notes(scenario) for name, scenario in result.scenarios.items()}
    notes = [*agents_only(*scenarios), *gathered(own_notes), *range_caveats(result)]
    notes.append(
        Note("Gains are against no toll. The intervals are only as good as the ranges given.")
    )
    if args.rank_by.endswith("_cost") and (keys := unlike_tastes(scenarios)):
        notes.append(
            Note.warning(
                f"the scenarios differ in {keys}, so their costs are not comparable, and nor are "
                "their ranks. Use --rank-by total_hours or revenue."
            )
        )
    if not result.converged:
        errors = [error for rows in (table, result.tornado) for error in rows.error if error]
        notes.append(
            Note.warning(
                f"{plural(unsolved, 'row')} of sensitivity.csv did not "
                f"converge, and the intervals leave such rows out. {' '.join(errors[:1])}".strip()
            )
        )
    tables = {
        "sensitivity": table,
        "sensitivity-intervals": intervals,
        "sensitivity-tornado": result.tornado,
        "sensitivity-ranking": result.ranking,
    }
    return Outcome(
        _text(result, args.draws),
        summary,
        tables,
        {"tornado": lambda plots: plots.tornado(result)},
        notes=list(dict.fromkeys(notes)),
        page=lambda pages, _: pages.sensitivity_page(result, args.gap, notes),
    )


def _text(result: Sensitivity, draws: int) -> str:
    """Each scenario's figures with their lowest and highest, and how often the ranking holds."""
    text = [words.paragraph(f"{plural(draws, 'draw')}, with {range_words(result.ranges)}.")]
    for name, rows in result.intervals.groupby("scenario", sort=False):
        scenario = result.scenarios[name]
        text += ["", words.heading(scenario), f"  {'':<27}{'as stated':>16}   all trials"]
        for row in rows[rows.figure.isin(FIGURES)].to_dict("records"):
            key = row["figure"]
            stated, low, high = (figure_words(key, row[end]) for end in ("stated", "least", "most"))
            text.append(f"  {FIGURES[key][0]:<27}{stated:>16}   {low} to {high}")
        text.append(words.paragraph(f"Totals are for {covers_words(scenario)}."))
    text += ["", words.paragraph(ranking_words(result))]
    return "\n".join(text).rstrip()
