"""This module has the commands that help with scenario files: init, check and list.

None of them solves or simulates anything, or writes a result folder.
"""

import argparse
from pathlib import Path

import numpy as np

from agents.arrays import Floats
from agents.learning import RULES
from analysis.measures import agents_only, dollars, scenario_notes, tariff_words
from scenarios.cli.whatif import listing
from scenarios.files import borrowed, built_ins, load
from scenarios.terminal import Commands, flags, load_with_scheme, subcommand, words
from simulation.checks import InputError, os_errors, plural
from simulation.spec import Scenario

_INIT = """Write a commented scenario to start from.

An existing file is never replaced."""
_CHECK = """Find a scenario's mistakes, and say what it describes.

Nothing is solved or simulated. The status is 2 if there is a mistake."""


def add(commands: Commands) -> None:
    """Add these commands and their flags."""
    parser = subcommand(commands, "init", _INIT)
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        default=Path("scenario.toml"),
        metavar="FILE",
        help="default: scenario.toml",
    )
    parser.set_defaults(execute=_init)
    parser = subcommand(commands, "check", _CHECK)
    parser.add_argument("scenario", metavar="SCENARIO", help="a TOML file, or a built-in name")
    flags.scheme(parser)
    parser.set_defaults(execute=_check)
    about = "List the built-in scenarios, what-if scripts and learning rules."
    subcommand(commands, "list", about).set_defaults(execute=_list)


def _init(args: argparse.Namespace) -> int:
    text = borrowed("My corridor").text()
    with os_errors(args.file):
        path = args.file / "scenario.toml" if args.file.is_dir() else args.file
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with path.open("x", encoding="utf-8") as file:
                file.write(text)
        except FileExistsError:
            raise InputError(f"{path}: is there already; name a new file") from None
        except OSError:
            path.unlink(missing_ok=True)
            raise
    print(f"Wrote {path}. Edit it, then try: creditlanes check {path}")
    return 0


def _check(args: argparse.Namespace) -> int:
    scenario = load_with_scheme(args.scenario, args)
    lines = [
        _road(scenario),
        *_travelers(scenario),
        *_modes_and_periods(scenario),
        *agents_only(scenario),
        *scenario_notes(scenario),
    ]
    print(words.heading(scenario), *map(words.paragraph, lines), "No mistakes.", sep="\n\n")
    return 0


def _list(_: argparse.Namespace) -> int:
    print("Scenarios (creditlanes run NAME):")
    for name in built_ins():
        print(f"  {name:<19}{load(name).name}")
    print(f"\nWhat-if scripts (creditlanes whatif NAME):\n{listing()}")
    print(f"\nLearning rules (--rule NAME):\n  {', '.join(RULES)}")
    return 0


def _road(scenario: Scenario) -> str:
    road, arrays = scenario.road, scenario.arrays
    if arrays.layout.lanes:
        free = road.latencies.minutes(np.zeros(2))
        general, express = (
            f"{road.links[i].id} ({free[i]:.1f} minutes when empty)" for i in arrays.layout.lanes
        )
        return f"The road is a corridor: the tolled link {express} beside the free link {general}."
    return (
        f"The road is a network of {plural(len(road.links), 'link')}, {road.tolled.sum():,} of "
        f"them tolled, and {plural(len(road.graph), 'node')}. "
        f"Trips join {plural(len(arrays.trips), 'pair')} of nodes."
    )


def _modes_and_periods(scenario: Scenario) -> list[str]:
    lines, periods = [], scenario.periods
    if scenario.modes:
        lines.append(f"The modes are {', '.join(mode.name for mode in scenario.modes)}.")
    if periods:
        count = plural(periods.count, "period")
        lines.append(
            f"A day is {count} of {plural(periods.minutes, 'minute')}, from {periods.first}."
        )
    return lines


def _travelers(scenario: Scenario) -> list[str]:
    travelers, lines = scenario.arrays.travelers, []
    budget = travelers.budget(scenario.policy.budget)

    def span(values: Floats) -> str:
        return " to ".join(dict.fromkeys(dollars(float(v)) for v in (values.min(), values.max())))

    for rows, kind in ((travelers.eligible, "are eligible"), (~travelers.eligible, "pay cash")):
        size = travelers.count @ rows
        if size:
            who = f"{plural(float(size), 'traveler')} ({size / travelers.count.sum():.1%}) {kind}"
            if travelers.holds_credit[rows].all():
                who += f", with {span(budget[rows])} of credit a cycle"
            lines.append(f"{who}. They value an hour at {span(travelers.income[rows])}.")
    terms, holders = {}, travelers.holds_credit
    if holders.any() and (travelers.eligible & ~holders).any():
        terms[f"of the eligible hold {span(budget[holders])} of credit a cycle"] = holders
    unenrolled = travelers.eligible & ~travelers.enrolled
    terms["of the eligible do not enrol, and pay cash at the full price"] = unenrolled
    for tariff, places in travelers.on_tariffs():
        on_it = np.isin(np.arange(len(travelers)), places)
        terms[f"are on a tariff: in each cycle they pay {tariff_words(tariff)}"] = on_it
    terms |= {
        "get a discount": travelers.price < 1,
        "pay cash once their credit is gone": travelers.top_up
        & ~(unenrolled | travelers.has_tariff),
        "do not travel every day": travelers.trips < scenario.days,
    }
    return lines + [f"{travelers.count @ r:,.0f} {told}." for told, r in terms.items() if r.any()]
