"""This module declares the flags that several commands take, and reads their values.

A flag is declared once, so that it has the same name, default and help in every command.
"""

import argparse
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeAlias

from agents.learning import RULES
from analysis.equilibrium import DEFAULT_GAP
from analysis.measures import BASELINES
from analysis.schemes import usual_budgets, usual_tolls
from simulation.checks import InputError, check_limit
from simulation.spec import Scenario

FlagGroup: TypeAlias = "argparse._ArgumentGroup"  # noqa: SLF001


def scheme(parser: argparse.ArgumentParser) -> None:
    flags = parser.add_argument_group("scheme, in place of the scenario's")
    flags.add_argument(
        "--toll", type=_daily, metavar="DOLLARS", help="one toll, or one for each day: 8,10,12,14,6"
    )
    flags.add_argument(
        "--budget",
        type=float,
        metavar="DOLLARS",
        help="an eligible traveler's credit for one cycle",
    )


def output(parser: argparse.ArgumentParser) -> None:
    flags = parser.add_argument_group("output")
    flags.add_argument(
        "--out", type=Path, metavar="DIR", help="write tables, pictures and summary.json here"
    )
    flags.add_argument(
        "--json", action="store_true", help="print the summary as JSON, and nothing else"
    )
    flags.add_argument("--no-plots", action="store_true", help="draw no pictures")
    flags.add_argument(
        "--picture-format",
        type=_formats,
        default=["png"],
        metavar="LIST",
        help="any of png,svg,pdf (default: png)",
    )


def gap(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--gap",
        type=float,
        default=DEFAULT_GAP,
        metavar="X",
        help="the relative gap for the exact solver to reach (default: %(default)g)",
    )


def baseline(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--baseline",
        choices=BASELINES,
        help="also count winners and losers against this, and say whether the scheme is worth it",
    )


def learning(parser: argparse.ArgumentParser, several: bool = False) -> FlagGroup:
    """Add the flags of a run. With `several`, they take lists of rules and of agent counts."""
    flags = parser.add_argument_group("learning")
    seed = "the first seed" if several else "for rules that draw at random; accelerated does not"
    flags.add_argument("--seed", type=int, default=0, metavar="N", help=f"{seed} (default: 0)")
    rules = f"{', '.join(RULES)}; smoothing:0.05 sets a parameter"
    agents = "agents that share the demand (default: one for each vehicle)"
    if several:
        usual = ["inertial", "fictitious"]
        flags.add_argument(
            "--rules",
            type=words,
            default=usual,
            metavar="R,R",
            help=f"{rules} (default: {','.join(usual)})",
        )
        flags.add_argument("--agents", type=numbers, metavar="N,N", help=agents)
    else:
        default = "accelerated where it serves, and else responsive"
        flags.add_argument("--rule", metavar="R", help=f"{rules} (default: {default})")
        flags.add_argument("--agents", type=int, metavar="N", help=agents)
    flags.add_argument(
        "--max-cycles",
        type=int,
        metavar="N",
        help="give up after this many, counted from the last shock by default (5000 under the "
        "accelerated rule; else 1000, or 3000 with modes, periods or a market)",
    )
    return flags


def tolerance(flags: FlagGroup) -> None:
    flags.add_argument(
        "--tolerance",
        type=float,
        metavar="X",
        help="a relative gap that must be met, besides settled flows",
    )


def grid(parser: argparse.ArgumentParser) -> FlagGroup:
    flags = parser.add_argument_group("schemes to try")
    flags.add_argument(
        "--tolls", metavar="RANGE", help="FIRST:LAST:STEP, or a list (default: 0:20:1)"
    )
    flags.add_argument("--budgets", metavar="RANGE", help="likewise (default: 0:90:5)")
    return flags


def workers(parser: argparse.ArgumentParser) -> None:
    flags = parser.add_argument_group("sharing the work; results do not depend on it")
    flags.add_argument(
        "--jobs", type=int, default=1, metavar="N", help="local processes (default: 1)"
    )
    flags.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="a Dask scheduler, whose workers have creditlanes installed",
    )


def named(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The values of these flags, to be passed on as keyword arguments of the same names."""
    return {name: getattr(args, name) for name in names}


def axes(args: argparse.Namespace, scenario: Scenario) -> tuple[list[float], list[float]]:
    """The tolls and the budgets to try."""
    tolls = _axis("toll", args.tolls, args.toll, usual_tolls(scenario))
    budgets = _axis("budget", args.budgets, args.budget, usual_budgets(scenario))
    return tolls, budgets


def words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",")]


def numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not numbers with commas between") from None


def _axis(
    name: str, text: str | None, single: float | list[float] | None, default: Iterable[float]
) -> list[float]:
    """The values of --tolls or --budgets, or else the `single` one of --toll or --budget."""
    if isinstance(single, list) or (single is not None and text is not None):
        raise InputError(f"--{name}: holds the {name} at one value; give one, or --{name}s alone")
    if text is None:
        return list(default) if single is None else [single]
    try:
        if ":" not in text:
            return numbers(text)
        with_step = f"{text}:1" if text.count(":") == 1 else text
        # These are decimals, so that 0:1:0.1 has 0.3 in it and ends at 1.
        first, last, step = map(Decimal, with_step.split(":"))
        if step <= 0 or last < first:
            raise ValueError
        steps = (last - first) / step
    except (ValueError, ArithmeticError, argparse.ArgumentTypeError):
        raise InputError(
            f"--{name}s {text}: write FIRST:LAST:STEP, rising, or a list such as 0,5,12"
        ) from None
    check_limit("grid points", float(steps) + 1, f"--{name}s")
    return [float(first + i * step) for i in range(int(steps) + 1)]


def _daily(text: str) -> float | list[float]:
    values = numbers(text)
    return values[0] if len(values) == 1 else values


def _formats(text: str) -> list[str]:
    formats = list(dict.fromkeys(text.lower().split(",")))
    if not set(formats) <= {"png", "svg", "pdf"}:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of png, svg and pdf")
    return formats
