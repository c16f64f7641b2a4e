"""Compute the exact equilibrium, with its certificate.

The certificate is the relative gap: the part of their cost that travelers could
save by changing plans, each alone. At an equilibrium it is 0.

examples:
  creditlanes solve us101 --out results/exact
  creditlanes solve us101 --toll 8,10,12,14,6 --budget 25 --json
"""

import argparse
import dataclasses
from typing import Any

from analysis.equilibrium import solve
from analysis.measures import equilibrium_notes
from scenarios.results import Outcome
from scenarios.terminal import (
    FLOW_FILES,
    broken_down,
    flags,
    flow_tables,
    gains,
    maps,
    result_command,
    way_pictures,
    words,
)
from simulation.spec import Scenario


def add(commands: Any) -> None:
    parser = result_command(
        commands,
        "solve",
        __doc__,
        _work,
        f"days {FLOW_FILES}",
        exports=True,
    )
    flags.gap(parser)
    flags.baseline(parser)


def _work(args: argparse.Namespace, scenario: Scenario) -> Outcome:
    exact = solve(scenario, gap=args.gap)
    flows = exact.flows
    parts = broken_down(flows, args.baseline) if args.out or args.baseline else {}
    winners, counts = gains(parts, args.baseline)
    summary = {
        "converged": exact.converged,
        "most_likely": exact.most_likely,
        **({"equilibria": 1 + len(exact.others)} if scenario.has_ways else {}),
        **dataclasses.asdict(exact.certificate),
        "objective": exact.objective,
        "solve_seconds": exact.solve_seconds,
        "compile_seconds": exact.compile_seconds,
        **words.flow_summary(flows),
        **counts,
    }
    reached = f"a relative gap of {exact.relative_gap:.1e} in {exact.solve_seconds:.3f} s"
    verdict = (
        f"Solved to {reached}."
        if exact.converged
        else f"Not converged: reached {reached}, where {args.gap:g} was asked for."
    )
    text = "\n".join([words.heading(scenario), verdict, "", words.figures(flows), *winners])
    pictures = maps(flows) or {"days": lambda plots: plots.daily_flows(flows)}
    pictures |= way_pictures(flows, args.baseline)
    tables, notes = flow_tables(flows, parts) if args.out else {}, equilibrium_notes(exact)
    return Outcome(text, summary, tables, pictures, notes=notes, flows=flows)
