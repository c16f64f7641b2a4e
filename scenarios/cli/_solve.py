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

from analysis import solve
from analysis._notes import equilibrium_notes
from scenarios._results import Outcome
from scenarios.cli import _flags, _words
from scenarios.cli._common import result_command
from scenarios.cli._tables import broken_down, flow_tables, gains, maps
from simulation import Scenario


def add(commands: Any) -> None:
    parser = result_command(
        commands, "solve", __doc__, _work, "flows.csv groups.csv breakdown.csv days map"
    )
    _flags.gap(parser)
    _flags.baseline(parser)


def _work(args: argparse.Namespace, scenario: Scenario) -> Outcome:
    exact = solve(scenario, gap=args.gap)
    flows = exact.flows
    parts = broken_down(flows, args.baseline)
    winners, counts = gains(parts, args.baseline)
    summary = {
        "converged": exact.converged,
        "most_likely": exact.most_likely,
        **dataclasses.asdict(exact.certificate),
        "objective": exact.objective,
        "solve_seconds": exact.solve_seconds,
        "compile_seconds": exact.compile_seconds,
        **_words.flow_summary(flows),
        **counts,
    }
    reached = f"a relative gap of {exact.relative_gap:.1e} in {exact.solve_seconds:.3f} s"
    verdict = (
        f"Solved to {reached}."
        if exact.converged
        else f"Not converged: reached {reached}, where {args.gap:g} was asked for."
    )
    text = "\n".join([_words.heading(scenario), verdict, "", _words.figures(flows), *winners])
    pictures = {"days": lambda plots: plots.daily_flows(flows)} if scenario.is_corridor else {}
    tables, notes = flow_tables(flows, parts), equilibrium_notes(exact)
    return Outcome(text, summary, tables, pictures | maps(flows), notes=notes)
