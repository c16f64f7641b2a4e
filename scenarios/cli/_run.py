"""Let agents learn, and check them against the exact equilibrium.

Travelers choose lanes day by day, spend credit by bang per buck, and revise their
plans from cycle to cycle. The run stops when the gap is small and the flows have
settled. Only then is the exact equilibrium solved, to measure the error.

examples:
  creditlanes run us101 --out results/demo
  creditlanes run us101 --toll 12 --budget 45 --rule fictitious --seed 3
  creditlanes run city --checkpoint city.npz --resume --out results/city
"""

import argparse
import dataclasses
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from analysis import diagnose, report, validate
from scenarios._results import Outcome
from scenarios.cli import _flags, _words
from scenarios.cli._common import progress, result_command
from scenarios.cli._tables import flow_tables, gains, maps
from simulation import CreditModel, InputError, Scenario, simulate

_WRITES = (
    "flows.csv groups.csv breakdown.csv history.csv validation.csv "
    "flows convergence lane-choice map report.html playback.gif"
)


def add(commands: Any) -> None:
    parser = result_command(commands, "run", __doc__, _work, _WRITES)
    _flags.baseline(parser)
    _flags.tolerance(_flags.learning(parser))
    parser.add_argument("--gif", action="store_true", help="also save the playback as playback.gif")
    flags = parser.add_argument_group("long runs")
    flags.add_argument(
        "--checkpoint",
        metavar="FILE",
        help="save the run here now and then, at the end and on Ctrl-C",
    )
    flags.add_argument("--resume", action="store_true", help="go on from the checkpoint")


def _work(args: argparse.Namespace, scenario: Scenario) -> Outcome:
    if args.gif and not args.out:
        raise InputError("--gif: needs a folder to be saved in; add --out DIR")
    with progress(args.max_cycles or (None if scenario.shocks else 1000), "cycles") as bar:

        def advance(model: CreditModel) -> None:
            bar.set_postfix_str(f"gap {model.relative_gap:.1e}", refresh=False)
            bar.update(model.cycle - bar.n)

        options = _flags.named(args, "seed rule agents max_cycles tolerance checkpoint resume")
        run = simulate(scenario, **options, on_cycle=advance)
    check, diagnosis = validate(run), diagnose(run)
    summary = {
        "converged": run.converged,
        "cycles": run.cycles,
        "relative_gap": run.relative_gap,
        "max_flow_error": check.max_flow_error,
        "verdict": check.verdict,
        "diagnosis": diagnosis and dataclasses.asdict(diagnosis),
        "departures": run.departures,
        "shocks": [{"cycle": cycle, "cycles_to_recover": n} for cycle, n in check.recovery.items()],
        "reported_flows": run.reports,
        "seed": args.seed,
        "rule": run.model.rule,
        "agents": len(run.model.agents),
        "exact_relative_gap": check.exact.relative_gap,
        **_words.flow_summary(run.flows),
    }
    tables = flow_tables(run.flows, args.baseline) | {
        "history": check.history,
        "validation": check.table,
    }
    text = [
        _words.heading(scenario),
        _words.paragraph(check.verdict),
        "",
        f"  {'Relative gap':<15}{run.relative_gap:.1e} ({run.model.rule} rule, seed {args.seed})",
        _words.figures(run.flows),
        *gains(tables, args.baseline),
    ]
    pictures = {
        "flows": lambda plots: plots.flows_by_cycle(check),
        "convergence": lambda plots: plots.convergence(check),
        "lane-choice": lambda plots: plots.lane_choice(run),
        **maps(run.flows),
    }
    files: dict[str, Callable[[Path], object]] = {}
    if not args.no_plots:
        files["report.html"] = lambda path: path.write_text(report(check), encoding="utf-8")
    if args.gif:
        files["playback.gif"] = lambda path: import_module("analysis.plots").save_gif(run, path)
    return Outcome("\n".join(text), summary, tables, pictures, files)
