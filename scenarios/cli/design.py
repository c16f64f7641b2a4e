"""Find the best toll and budget.

Minimises w1 x eligible cost + w2 x ineligible cost - w3 x revenue over a grid of
schemes, and shows the runners-up, since the optimum is usually flat.

examples:
  creditlanes design us101 --weights 15,1,1 --out results/design
  creditlanes design us101 --objective revenue --max-express-minutes 20 --refine
  creditlanes design us101 --objective social-cost --no-losers 0.1 --break-even --tiers 3
  creditlanes design us101 --weights 15,1,1 --min-revenue 40000 --daily-tolls
"""

import argparse

from analysis.measures import Baselines, dollars, equilibrium_notes
from analysis.schemes import OBJECTIVES, Design, design
from scenarios.results import PAGE_FILES, Outcome
from scenarios.terminal import (
    FLOW_FILES,
    Commands,
    breakdown_tables,
    flags,
    flow_tables,
    maps,
    mode_and_period_pictures,
    progress,
    result_command,
    words,
)
from simulation.checks import Note, plural
from simulation.spec import Scenario

_SHOWN = ["toll", "budget", "objective", "eligible_express_share", "express_minutes", "revenue"]
_SEARCH = ["weights", "objective", "refine", "daily_tolls", "period_tolls", "tiers"]
_LIMITS = [
    "max_express_flow", "max_express_minutes", "min_revenue", "max_social_cost", "max_forgone",
    "min_suits", "break_even", "no_losers",
]  # fmt: skip

_FLAG_OF_EDGE = {
    "lowest toll": "--tolls",
    "highest toll": "--tolls",
    "lowest budget": "--budgets",
    "highest budget": "--budgets",
}


def add(commands: Commands) -> None:
    """Add this command and its flags."""
    writes = ["design.csv", "frontier.csv", "frontier", *PAGE_FILES, *FLOW_FILES]
    parser = result_command(commands, "design", __doc__, _work, writes, exports=True)
    _objective_flags(parser)
    _search_flags(parser)
    _limit_flags(parser)
    flags.gap(parser)
    flags.workers(parser)


def _objective_flags(parser: argparse.ArgumentParser) -> None:
    goal = parser.add_argument_group("objective")
    goal.add_argument(
        "--weights",
        type=flags.numbers,
        metavar="W1,W2,W3",
        help="eligible, ineligible, revenue (default: 1,1,1)",
    )
    goal.add_argument(
        "--group-weight",
        type=_pair,
        action="append",
        metavar="NAME=W",
        help="one group's weight, in place of its class's; repeatable",
    )
    goal.add_argument(
        "--objective",
        choices=list(OBJECTIVES),
        help="in place of weights: the most revenue; the least time, social cost, or revenue "
        "forgone for a dollar that the eligible gain; the highest Suits index",
    )


def _search_flags(parser: argparse.ArgumentParser) -> None:
    search = flags.grid(parser)
    search.add_argument(
        "--refine",
        action="store_true",
        help="then search between the grid's points, down to a cent",
    )
    search.add_argument(
        "--daily-tolls", action="store_true", help="then search for a toll for each day"
    )
    search.add_argument(
        "--period-tolls", action="store_true", help="then search for a toll for each period"
    )
    search.add_argument(
        "--tiers", type=int, metavar="N", help="then search for a budget for each of N incomes"
    )


def _limit_flags(parser: argparse.ArgumentParser) -> None:
    limits = parser.add_argument_group("limits on the outcome")
    limits.add_argument("--max-express-flow", type=float, metavar="VEHICLES", help="on every day")
    limits.add_argument(
        "--max-express-minutes",
        type=float,
        metavar="MINUTES",
        help="on every day; 45 mph on us101 is 29.3",
    )
    limits.add_argument("--min-revenue", type=float, metavar="DOLLARS", help="in one cycle")
    limits.add_argument("--max-social-cost", type=float, metavar="DOLLARS", help="in one cycle")
    limits.add_argument(
        "--max-forgone", type=float, metavar="DOLLARS", help="for a dollar that the eligible gain"
    )
    limits.add_argument("--min-suits", type=float, metavar="INDEX", help="above 0 is progressive")
    limits.add_argument(
        "--break-even",
        type=float,
        nargs="?",
        const=0.0,
        metavar="DOLLARS",
        help="revenue covers the credit spent, and this running cost a cycle",
    )
    limits.add_argument(
        "--no-losers",
        type=float,
        metavar="SHARE",
        help="nobody in this lowest share by income loses against no toll; 0.2 is a fifth",
    )


def _pair(text: str) -> tuple[str, float]:
    name, _, weight = text.rpartition("=")
    try:
        return name, float(weight)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=NUMBER") from None


def _work(args: argparse.Namespace, scenario: Scenario) -> Outcome:
    tolls, budgets = flags.axes(args, scenario)
    searches = args.refine or args.daily_tolls or args.period_tolls or args.tiers
    with progress(None if searches else len(tolls) * len(budgets), "schemes") as bar:
        best = design(
            scenario,
            group_weights=dict(args.group_weight or ()),
            tolls=tolls,
            budgets=budgets,
            on_progress=bar.update,
            baseline="no-toll" if args.out else None,
            **flags.named(args, *_SEARCH, *_LIMITS, "gap", "jobs", "scheduler"),
        )
    table, flows = best.table, best.equilibrium.flows
    # A search's last steps differ by cents, so the runners-up are the grid's.
    rivals = table[table.feasible & ((table.stage == "grid") | (table.index == 0))][_SHOWN][:6]
    tolls_paid = table.mean_toll if scenario.policy.target_flow else table.toll
    unsolved = int((~table.converged).sum())
    summary = {
        "converged": best.equilibrium.converged and not unsolved,
        "on_edge": best.on_edge,
        "objective": best.objective,
        "relative_gap": best.equilibrium.relative_gap,
        **words.flow_summary(flows),
        "toll": best.toll,
        **({"budget": best.budget, "tiers": best.tiers} if best.tiers else {}),
        "schemes": len(table),
        "not_converged": unsolved,
        "runners_up": rivals[["toll", "budget", "objective"]][1:].to_dict("records"),
    }
    text = [
        f"The best of {plural(len(table), 'scheme')} ({table.feasible.sum():,} feasible):",
        words.heading(flows.scenario),
        "",
        words.figures(flows, best.equilibrium.most_likely),
        "",
        words.table(rivals.assign(toll=tolls_paid.map(dollars), budget=rivals.budget.map(dollars))),
    ]
    notes = _notes(best, unsolved)
    baselines = Baselines.of(best.equilibrium, args.gap)
    tables = {
        "design": table,
        "frontier": best.frontier,
        **flow_tables(flows, breakdown_tables(baselines)),
    }
    pictures = {
        "frontier": lambda plots: plots.frontier(best),
        **maps(flows),
        **mode_and_period_pictures(baselines),
    }
    weights = args.weights or (1, 1, 1)
    return Outcome(
        "\n".join(text),
        summary,
        tables,
        pictures,
        notes=notes,
        flows=flows,
        page=lambda pages, drawn: pages.design_page(
            best, _goal(args), weights, args.gap, notes, drawn
        ),
    )


def _notes(best: Design, unsolved: int) -> list[str]:
    notes: list[str] = [*best.warnings, *equilibrium_notes(best.equilibrium)]
    if best.tiers:
        notes.append(Note(f"The tiers go up to a VoT of {dollars(best.tiers)} an hour."))
    if unsolved:
        notes.append(
            Note.warning(
                f"{plural(unsolved, 'scheme')} failed or did not converge, or rest on a "
                "baseline that did not: see design.csv."
            )
        )
    if best.on_edge:
        wider = " and ".join(dict.fromkeys(_FLAG_OF_EDGE[edge] for edge in best.edges))
        ends = " and the ".join(best.edges)
        notes.append(
            Note.warning(
                f"this scheme is on the edge of the range, at the {ends} tried. "
                f"A better one may lie beyond: widen {wider}."
            )
        )
    return notes


def _goal(args: argparse.Namespace) -> str:
    """The objective and its limits, as the end of a sentence on the page."""
    if args.objective:
        goal = f", for the objective {args.objective}"
    else:
        weights = "an eligible dollar counts {:g}, anyone else's {:g} and one of revenue {:g}"
        goal = ", where " + weights.format(*args.weights or (1, 1, 1))
        if args.group_weight:
            goal += ", but for some groups"
    limits = [
        f"{name.replace('_', ' ')} {value:,g}"
        for name, value in flags.named(args, *_LIMITS).items()
        if value is not None
    ]
    return f"{goal}; with {', '.join(limits)}" if limits else goal
