"""Find out how sure a result is, when its inputs are varied.

Each range is LOW:HIGH, as factors of the scenario's own; 1 holds an input fixed. With several
scenarios it also says how often their ranking holds, and with one, its rank among its baselines.

examples:
  creditlanes sensitivity us101 --out results/sure
  creditlanes sensitivity us101 my-variant.toml --demand 0.8:1.3 --rank-by eligible_cost --jobs 2
"""

import argparse
from typing import Any

from analysis.measures import agents_only, scenario_notes
from analysis.schemes import (
    FIGURES,
    INPUTS,
    RANKS,
    figure_words,
    range_words,
    ranking_words,
    sensitivity,
)
from scenarios.results import PAGE_FILES, Outcome
from scenarios.terminal import by_name, flags, progress, result_command, words
from simulation.checks import plural
from simulation.spec import Scenario


def add(commands: Any) -> None:
    tables = " ".join(
        f"sensitivity{part}.csv" for part in ("", "-intervals", "-tornado", "-ranking")
    )
    parser = result_command(
        commands, "sensitivity", __doc__, _work, f"{tables} tornado {PAGE_FILES}", "+"
    )
    ranges = parser.add_argument_group("ranges")
    for name, (about, (low, high)) in INPUTS.items():
        ranges.add_argument(
            f"--{name.replace('_', '-')}",
            type=_range,
            default=[low, high],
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
    options = flags.named(args, " ".join([*INPUTS, "draws seed rank_by gap jobs scheduler"]))
    with progress(args.draws + 1 + 2 * len(INPUTS), "draws") as bar:
        result = sensitivity(by_name(scenarios), on_progress=bar.update, **options)
    table, intervals = result.table, result.intervals
    summary = {
        "converged": result.converged,
        "relative_gap": float(table.relative_gap.max()),
        "draws": args.draws,
        "not_converged": int((~table.converged).sum()),
        "ranges": result.ranges,
        "intervals": intervals.to_dict("records"),
        "ranking": result.ranking.to_dict("records"),
        "ranking_holds": result.ranking_holds,
    }
    text = [words.paragraph(f"{plural(args.draws, 'draw')}, with {range_words(result.ranges)}.")]
    for name, rows in intervals.groupby("scenario", sort=False):
        text += [
            "",
            words.heading(result.scenarios[name]),
            f"  {'':<27}{'as stated':>16}   nine draws in ten",
        ]
        for r in rows[rows.figure.isin(FIGURES)].itertuples():
            stated, low, high = (figure_words(r.figure, v) for v in (r.stated, r.low, r.high))
            text.append(f"  {FIGURES[r.figure][0]:<27}{stated:>16}   {low} to {high}")
    text += ["", words.paragraph(ranking_words(result))]
    notes = [*agents_only(*scenarios), *(n for s in scenarios for n in scenario_notes(s))]
    notes.append("Gains are against no toll. The intervals are only as good as the ranges given.")
    if not result.converged:
        errors = [error for rows in (table, result.tornado) for error in rows.error if error]
        notes.append(
            f"Warning: {plural(summary['not_converged'], 'row')} of sensitivity.csv did not "
            f"converge, and the intervals leave such rows out. {' '.join(errors[:1])}".strip()
        )
    tables = {
        "": table,
        "-intervals": intervals,
        "-tornado": result.tornado,
        "-ranking": result.ranking,
    }
    return Outcome(
        "\n".join(text).rstrip(),
        summary,
        {f"sensitivity{name}": frame for name, frame in tables.items()},
        {"tornado": lambda plots: plots.tornado(result)},
        notes=list(dict.fromkeys(notes)),
        page=lambda pages, _: pages.sensitivity_page(result, args.gap, notes),
    )
