"""Let agents learn, and check them against the exact equilibrium.

Travelers choose lanes day by day, spend credit by bang per buck, and adjust their
plans from cycle to cycle. The run stops when the gap is small and its figures have
settled. Only then is the exact equilibrium solved. The run has converged if its
flows, revenue, credit spent and costs are all within their limits of it.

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

from agents.tolerances import LEAST_FLOW_LISTED
from analysis.equilibrium import Equilibrium, checking_gap, solve
from analysis.measures import Baselines
from analysis.runs import Validation, run_notes, validate
from scenarios.results import PAGE_FILES, Outcome
from scenarios.terminal import (
    FLOW_FILES,
    Commands,
    breakdown_tables,
    flags,
    flow_tables,
    gains,
    maps,
    mode_and_period_pictures,
    progress,
    result_command,
    solving,
    words,
)
from simulation.checks import InputError, prefixed
from simulation.flows import clearing_error
from simulation.model import CreditModel
from simulation.run import Run, check_arguments, simulate
from simulation.spec import Scenario

_WRITES = [
    "history.csv", "validation.csv", "validation-figures.csv", "diary.csv", "flows", "convergence",
    "lane-choice", "playback.gif", *PAGE_FILES, *FLOW_FILES,
]  # fmt: skip


def add(commands: Commands) -> None:
    """Add this command and its flags."""
    parser = result_command(commands, "run", __doc__, _work, _WRITES, exports=True)
    flags.baseline(parser)
    flags.tolerance(flags.learning(parser))
    parser.add_argument("--gif", action="store_true", help="also save the playback as playback.gif")
    parser.add_argument(
        "--diary",
        type=int,
        default=0,
        metavar="N",
        help="follow N travelers day by day, in diary.csv and the report",
    )
    group = parser.add_argument_group("long runs")
    group.add_argument(
        "--checkpoint",
        metavar="FILE",
        help="save the run here now and then, at the end and on Ctrl-C",
    )
    group.add_argument("--resume", action="store_true", help="go on from the checkpoint")


def _work(args: argparse.Namespace, scenario: Scenario) -> Outcome:
    if args.gif and not args.out:
        raise InputError("--gif: needs a folder to be saved in; add --out DIR")
    if args.diary and not args.out:
        raise InputError("--diary: needs a folder to be saved in; add --out DIR")
    options = flags.named(args, "seed", "rule", "agents", "max_cycles")
    most_cycles = check_arguments(scenario, **options)
    market = _last_market(scenario, most_cycles)
    options |= flags.named(args, "tolerance", "checkpoint", "resume", "diary")
    run = _simulate(scenario, most_cycles, options)
    # The rule is stored by name, so that a repeat outlasts a change of the default.
    args.rule = args.rule or run.progress.default_rule
    check = validate(run, _exact_at_the_end(run, market))
    gap = checking_gap(scenario)
    baselines = Baselines(run.flows, gap, check.exact, check.converged, watcher=solving)
    parts = breakdown_tables(baselines, args.baseline)
    winners, counts, doubts = gains(baselines, parts, args.baseline)
    summary = _summary(check, args.seed) | counts
    tables = flow_tables(run.flows, parts) | {
        "history": check.history,
        "validation": check.table,
        "validation-figures": check.figures,
    }
    if run.model.engine.is_smooth:
        for name, column in (("groups", "flow"), ("modes", "people")):
            if name in tables:
                tables[name] = tables[name][tables[name][column] >= LEAST_FLOW_LISTED]
    if args.diary:
        tables["diary"] = run.diary
    chance = "which needs no seed" if run.model.engine.is_smooth else f"seed {args.seed}"
    text = [
        words.heading(scenario),
        words.paragraph(check.verdict),
        "",
        f"  {'Relative gap':<15}{run.relative_gap:.1e} ({run.model.rule} rule, {chance})",
        words.figures(run.flows),
        *winners,
    ]
    pictures = {
        "flows": lambda plots: plots.flows_by_cycle(check),
        "convergence": lambda plots: plots.convergence(check),
        "lane-choice": lambda plots: plots.lane_choice(run),
        **maps(run.flows),
        **mode_and_period_pictures(baselines, args.baseline),
    }
    files: dict[str, Callable[[Path], object]] = {}
    if args.gif:
        files["playback.gif"] = lambda path: import_module("analysis.plots").save_gif(run, path)
    return Outcome(
        "\n".join(text),
        summary,
        tables,
        pictures,
        files,
        notes=run_notes(check) + doubts,
        flows=run.flows,
        page=lambda pages, drawn: pages.page_of_run(check, args.baseline, drawn, baselines),
    )


def _exact(scenario: Scenario) -> Equilibrium:
    with solving("the exact equilibrium") as on_round:
        return solve(scenario, gap=checking_gap(scenario), on_round=on_round)


def _last_market(scenario: Scenario, most_cycles: int) -> Equilibrium | None:
    """Solve a market under each shock, and give the last equilibrium.

    The solver refuses a limit that no price can hold, which is better known before the run.
    """
    exact = None
    if scenario.arrays.market:
        shocks = {shock.cycle for shock in scenario.shocks if shock.cycle <= most_cycles}
        for cycle in sorted({1, *shocks}):
            with prefixed(f"from cycle {cycle}, " if cycle > 1 else ""):
                exact = _exact(scenario.at_cycle(cycle))
    return exact


def _exact_at_the_end(run: Run, known: Equilibrium | None) -> Equilibrium | None:
    """The equilibrium of a run whose scenario never changed. `validate` solves for any other."""
    setting, *later = run.model.engine.settings.values()
    if later:
        return None
    return known if known and known.flows.scenario == setting else _exact(setting)


def _simulate(scenario: Scenario, most_cycles: int, options: dict[str, Any]) -> Run:
    """Run the agents with a progress bar."""
    with progress(most_cycles, "cycles") as bar:

        def advance(model: CreditModel) -> None:
            gap = model.engine.outcome.known_gap
            if gap >= 0:
                bar.set_postfix_str(f"gap {gap:.1e}", refresh=False)
            bar.update(model.cycle - bar.n)

        return simulate(scenario, **options, on_cycle=advance)


def _summary(check: Validation, seed: int) -> dict[str, object]:
    """What summary.json says of a run and of its validation."""
    run = check.run
    return {
        "converged": check.converged,
        "stopped": run.converged,
        "passed_validation": check.passed,
        "cycles": run.cycles,
        "relative_gap": run.relative_gap,
        "max_flow_error": check.max_flow_error,
        "revenue_error": check.revenue_error,
        "errors": dict(zip(check.figures.figure, check.figures.error, strict=True)),
        "worst_figure": check.worst.figure,
        "verdict": check.verdict,
        "diagnosis": check.diagnosis and dataclasses.asdict(check.diagnosis),
        "swing": check.swing,
        "departures": run.departures,
        "shocks": [{"cycle": cycle, "cycles_to_recover": n} for cycle, n in check.recovery.items()],
        "reported_flows": run.reports,
        "seed": seed,
        "rule": run.model.rule,
        "agents": len(run.model.agents) - bool(run.model.operator),
        **({"clearing_error": clearing_error(run.flows.steady)} if run.model.operator else {}),
        "exact_relative_gap": check.exact.relative_gap,
        **words.flow_summary(run.flows),
    }
