"""Let agents learn, and check them against the exact equilibrium.

Travelers choose lanes day by day, spend credit by bang per buck, and revise their
plans from cycle to cycle. The run stops when the gap is small and the flows have
settled. Only then is the exact equilibrium solved, to measure the error.

examples:
  creditlanes run us101 --out results/demo
  creditlanes run us101 --toll 12 --budget 45 --rule fictitious --seed 3
"""

import argparse
from typing import Any

from analysis import validate
from scenarios._results import Outcome
from scenarios.cli import _flags, _words
from scenarios.cli._common import progress, result_command
from scenarios.cli._tables import flow_tables, gains, maps
from simulation import CreditModel, Scenario, simulate

_WRITES = (
    "flows.csv groups.csv breakdown.csv history.csv validation.csv "
    "flows convergence lane-choice map"
)


def add(commands: Any) -> None:
    parser = result_command(commands, "run", __doc__, _work, _WRITES)
    _flags.baseline(parser)
    flags = _flags.learning(parser)
    flags.add_argument(
        "--tolerance",
        type=float,
        metavar="X",
        help="a relative gap that must be met, besides settled flows",
    )


def _work(args: argparse.Namespace, scenario: Scenario) -> Outcome:
    with progress(args.max_cycles, "cycles") as bar:

        def advance(model: CreditModel) -> None:
            bar.set_postfix_str(f"gap {model.relative_gap:.1e}", refresh=False)
            bar.update(model.cycle - bar.n)

        run = simulate(
            scenario,
            args.seed,
            rule=args.rule,
            agents=args.agents,
            max_cycles=args.max_cycles,
            tolerance=args.tolerance,
            on_cycle=advance,
        )
    check = validate(run)
    summary = {
        "converged": run.converged,
        "cycles": run.cycles,
        "relative_gap": run.relative_gap,
        "max_flow_error": check.max_flow_error,
        "verdict": check.verdict,
        "reported_flows": run.reports,
        "seed": args.seed,
        "rule": run.model.rule,
        "agents": len(run.model.agents),
        "exact_relative_gap": check.exact.relative_gap,
        **_words.flow_summary(run.flows),
    }
    gap = f"  {'Relative gap':<15}{run.relative_gap:.1e} ({summary['rule']} rule, seed {args.seed})"
    text = [
        _words.heading(scenario),
        _words.paragraph(check.verdict),
        "",
        _words.figures(run.flows),
        gap,
    ]
    tables = {
        **flow_tables(run.flows, args.baseline),
        "history": check.history,
        "validation": check.table,
    }
    pictures = {
        "flows": lambda plots: plots.flows_by_cycle(check),
        "convergence": lambda plots: plots.convergence(check),
        "lane-choice": lambda plots: plots.lane_choice(run),
        **maps(run.flows),
    }
    return Outcome("\n".join(text + gains(tables, args.baseline)), summary, tables, pictures)
