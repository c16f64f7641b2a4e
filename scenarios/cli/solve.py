"""Compute the exact equilibrium, with its certificate.

The certificate is the relative gap: the part of their cost that travelers could
save by changing plans, each alone. At an equilibrium it is 0.

examples:
  creditlanes solve us101 --out results/exact
  creditlanes solve us101 --baseline no-programme   # are credit and discounts worth it?
  creditlanes solve city --optimum
  creditlanes solve us101 --toll 8,10,12,14,6 --budget 25 --json
"""

import argparse
import dataclasses

from analysis.equilibrium import Equilibrium, optimum, solve
from analysis.measures import Baselines, equilibrium_notes, scenario_notes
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
    result_command,
    solving,
    watching,
    words,
)
from simulation.checks import InputError, Note
from simulation.spec import Scenario


def add(commands: Commands) -> None:
    """Add this command and its flags."""
    writes = ["days", "optimum", *PAGE_FILES, *FLOW_FILES]
    parser = result_command(commands, "solve", __doc__, _work, writes, exports=True)
    flags.gap(parser)
    flags.baseline(parser)
    parser.add_argument(
        "--optimum",
        action="store_true",
        help="find the flows of least total minutes instead, and the delay that each link causes",
    )


def _work(args: argparse.Namespace, scenario: Scenario) -> Outcome:
    if args.optimum:
        return _optimum(args, scenario)
    with watching() as (on_round, pressed):
        exact = solve(scenario, gap=args.gap, on_round=on_round)
    if pressed:
        args.baseline = None  # A baseline would take more solves, and the user wants to stop.
    flows = exact.flows
    baselines = dataclasses.replace(Baselines.of(exact, args.gap), watcher=solving)
    parts = breakdown_tables(baselines, args.baseline) if args.out or args.baseline else {}
    winners, counts, doubts = gains(baselines, parts, args.baseline)
    summary = {
        "converged": exact.converged,
        **({"interrupted": True} if pressed else {}),
        "most_likely": exact.most_likely,
        **({"equilibria": 1 + len(exact.others)} if not scenario.arrays.path.is_fast else {}),
        **dataclasses.asdict(exact.certificate),
        "objective": exact.objective,
        "solve_seconds": exact.solve_seconds,
        "compile_seconds": exact.compile_seconds,
        **words.flow_summary(flows),
        **counts,
    }
    figures = words.figures(flows, exact.most_likely)
    text = "\n".join([words.heading(scenario), _verdict(exact, args.gap), "", figures, *winners])
    tables = flow_tables(flows, parts) if args.out else {}
    notes = equilibrium_notes(exact)
    if pressed:
        warning = Note.warning("interrupted, so these are the best flows so far.")
        return Outcome(text, summary, tables, notes=[warning, *notes, *doubts], flows=flows)
    pictures = maps(flows) or {"days": lambda plots: plots.daily_flows(flows)}
    pictures |= mode_and_period_pictures(baselines, args.baseline)
    return Outcome(
        text,
        summary,
        tables,
        pictures,
        notes=[*notes, *doubts],
        flows=flows,
        page=lambda pages, drawn: pages.exact_page(baselines, args.baseline, notes, drawn),
    )


def _verdict(exact: Equilibrium, gap: float) -> str:
    reached = f"a relative gap of {exact.relative_gap:.1e}"
    if exact.flows.scenario.arrays.market:
        reached += f" and a clearing error of {exact.certificate.clearing_error:.1e}"
    reached += f" in {exact.solve_seconds:.3f} s"
    if exact.converged:
        return f"Solved to {reached}."
    return f"Not converged: reached {reached}, where {gap:g} was asked for."


def _optimum(args: argparse.Namespace, scenario: Scenario) -> Outcome:
    """The work of --optimum: the system optimum, beside the scheme's own equilibrium."""
    for flag in ("baseline", "export", "select_link"):
        if getattr(args, flag):
            raise InputError(
                f"--{flag.replace('_', '-')}: the optimum has link flows alone; remove --optimum"
            )
    best, exact = optimum(scenario, gap=args.gap), solve(scenario, gap=args.gap)
    least, now = best.total_minutes, exact.flows.total_minutes
    summary = {
        "converged": best.converged and exact.converged,
        **dataclasses.asdict(best.marginal.certificate),
        "name": scenario.name,
        "objective": least,
        "total_minutes": least,
        "total_hours": least / 60,
        "equilibrium_total_minutes": now,
        "solve_seconds": best.marginal.solve_seconds,
        "compile_seconds": best.marginal.compile_seconds,
    }
    text = [
        words.heading(scenario),
        _verdict(best.marginal, args.gap),
        "",
        f"  {'Least minutes':<15}{least:,.0f} a cycle, over all trips",
        f"  {'This scheme':<15}{now:,.0f}, or {now / least - 1 if least else 0:z.2%} more",
    ]
    notes = [*scenario_notes(scenario), Note("The optimum counts every traveler's minutes alike.")]
    if not exact.converged:
        notes.append(Note.warning("the scheme's own equilibrium did not converge."))
    pictures = {"optimum": lambda plots: plots.against_optimum(best, exact.flows)}
    return Outcome("\n".join(text), summary, {"flows": best.by_link()}, pictures, notes=notes)
