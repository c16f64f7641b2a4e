"""Make a scenario from detector data and incomes.

Fits BPR and piecewise travel times to flow and speed, turns income brackets into values
of time, and writes a commented scenario.toml. What you leave out is taken from US-101,
and marked so. PeMS exports and the Census tables S1901 and B19001 are read as they come.

examples:
  creditlanes calibrate --detectors pems.xlsx --length 22mi --out my-corridor \\
      --incomes s1901.csv --eligible-below 25520,52400
  creditlanes calibrate --detectors counts.csv --column flow=Q --column speed=V \\
      --speed-unit km/h --interval 5 --lanes 3 --length 12km --out my-corridor
"""

import argparse
import re
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.calibration import IncomeBracket, LatencyFit, fit_latency, population_from_incomes
from analysis.measures import dollars
from scenarios.files import Starter, borrowed
from scenarios.readers import nested_places, read_detectors, read_incomes
from scenarios.results import Outcome
from scenarios.terminal import Commands, deliver, flags, subcommand, words
from simulation.checks import (
    LIMITS,
    InputError,
    Level,
    Note,
    argument,
    fraction,
    number,
    plural,
    prefixed,
    whole,
)

_WRITES = ["scenario.toml", "detectors.csv", "fit"]
_READING = [
    "length", "segment_length", "speed_unit", "time_unit", "interval", "lanes", "min_observed",
    "weekdays",
]  # fmt: skip


def add(commands: Commands) -> None:
    """Add this command and its flags."""
    parser = subcommand(commands, "calibrate", __doc__)
    _detector_flags(parser)
    _income_flags(parser)
    _corridor_flags(parser)
    flags.output(parser)
    parser.set_defaults(execute=lambda args: deliver(args, _WRITES, [], lambda: _work(args)))


def _detector_flags(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument_group("detector data").add_argument
    flag("--detectors", type=_absolute, metavar="FILE", help="flow, with speed or travel time")
    flag("--length", metavar="DISTANCE", help="the corridor's, such as 22mi or 35km")
    flag("--segment-length", metavar="DISTANCE", help="that the file's travel times cover, if less")
    roles = "flow (or A+B), speed, travel_time, segment_length, lanes, observed, timestamp, station"
    flag(
        "--column", type=_role, action="append", metavar="ROLE=NAME", help=f"the column of {roles}"
    )
    flag("--speed-unit", metavar="UNIT", help="mph or km/h, if the header does not say")
    flag("--time-unit", metavar="UNIT", help="minutes or seconds, likewise")
    flag("--interval", type=float, metavar="MINUTES", help="of a count: 5, or 60 for hourly rates")
    flag("--lanes", type=int, metavar="N", help="that a count covers: 1 if it is for each lane")
    flag("--stations", type=flags.words, metavar="ID,ID", help="use only these")
    flag(
        "--where",
        type=_conditions,
        action="extend",
        metavar="COLUMN=VALUE",
        help="use only such rows, as in direction=NB; repeatable",
    )
    flag(
        "--min-observed",
        type=float,
        default=100,
        metavar="PERCENT",
        help="rows with less are taken as imputed (default: 100)",
    )
    flag("--weekdays", action="store_true", help="leave out Saturdays and Sundays")
    flag("--dates", choices=["day-first", "month-first"], help="how to read 01/02/2024")
    flag(
        "--capacity",
        type=float,
        metavar="VEHICLES",
        help="BPR's, for one lane (default: the peak flow)",
    )


def _income_flags(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument_group("incomes").add_argument
    flag(
        "--incomes",
        type=_absolute,
        action="append",
        metavar="FILE",
        help="S1901, B19001, or brackets and households; repeatable",
    )
    either = parser.add_mutually_exclusive_group().add_argument
    either(
        "--eligible-below",
        type=_limits,
        metavar="DOLLARS",
        help="the household income limit; or two, as NONFAMILY,FAMILY",
    )
    either("--eligible-share", type=float, metavar="SHARE", help="or state it, such as 0.17")
    flag(
        "--top-income",
        type=float,
        metavar="DOLLARS",
        help="for the open bracket (default: 1.5 times its floor)",
    )


def _corridor_flags(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument_group("the corridor").add_argument
    flag("--name", default="My corridor", help="its title")
    flag("--express-lanes", type=int, default=1, metavar="N", help="default: 1")
    flag("--general-lanes", type=int, default=3, metavar="N", help="default: 3")
    flag(
        "--demand",
        type=float,
        metavar="VEHICLES",
        help="in the peak hour (default: the peak flow on every lane)",
    )
    flag(
        "--latency",
        choices=["piecewise", "bpr"],
        default="piecewise",
        help="the curve to use (default: piecewise)",
    )


def _absolute(text: str) -> str:
    return str(Path(text).absolute())  # The result can then be repeated from any folder.


def _limits(text: str) -> list[float]:
    """A comma before exactly three digits parts thousands, as in 25,520."""
    return flags.numbers(
        re.sub(r"(?<![\d.])(\d{1,3}),(\d{3})(?!\d)", r"\1\2", text.replace("$", ""))
    )


def _role(text: str) -> tuple[str, str]:
    role, equals, name = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not ROLE=NAME, such as flow=Volume")
    return role.strip().replace("-", "_"), name


def _conditions(text: str) -> list[str]:
    """A comma parts two conditions only before a COLUMN=, since a value may hold one."""
    if "=" not in text:
        raise argparse.ArgumentTypeError(f"{text!r} is not COLUMN=VALUE, such as direction=NB")
    conditions = re.split(r",(?=[^,=]+=)", text)
    return conditions if all("=" in condition for condition in conditions) else [text]


def _work(args: argparse.Namespace) -> Outcome:
    if not (args.detectors or args.incomes):
        raise InputError("calibrate: needs data; give --detectors FILE, --incomes FILE or both")
    if not args.incomes and (args.eligible_below or args.top_income):
        raise InputError("--eligible-below, --top-income: need incomes; give --incomes FILE")
    starter = replace(
        borrowed(args.name),
        express_lanes=argument("--express-lanes", args.express_lanes, whole(1, 100)),
        general_lanes=argument("--general-lanes", args.general_lanes, whole(1, 100)),
    )
    summary: dict[str, object] = {"converged": True, "name": args.name}
    tables, pictures, doubts = {}, {}, []
    if args.detectors:
        rows, fit = _fitted(args)
        starter = _with_road(starter, args, rows, fit)
        doubts = rows.attrs.pop("notes") + _doubts(fit)
        summary |= _fit_summary(rows, fit)
        tables["detectors"] = rows
        pictures["fit"] = lambda plots: plots.latency_fit(fit, args.name)
    if args.latency == "bpr":
        starter = replace(starter, latencies=starter.latencies[::-1])
    brackets = [bracket for path in args.incomes or () for bracket in read_incomes(path)]
    starter = _with_people(starter, args, brackets)
    people, text = starter.population, starter.text()
    mean = float(np.average(people.vot, weights=people.weights))
    summary |= {"demand": people.count, "eligible_share": people.eligible_share, "mean_vot": mean}
    lines = [
        starter.road_source,
        f"{starter.vot_source} Their mean is {dollars(mean)} an hour.",
        f"{people.count:,.0f} vehicles in the peak hour: {starter.count_source}.",
        f"{people.eligible_share:.1%} are eligible: {starter.eligible_source}.",
    ]
    told = "\n\n".join(map(words.paragraph, lines))
    return Outcome(
        told,
        summary,
        tables,
        pictures,
        drafts={"scenario.toml": text},
        notes=doubts + _income_notes(brackets, args.eligible_below or []),
    )


def _fitted(args: argparse.Namespace) -> tuple[pd.DataFrame, LatencyFit]:
    """The detectors' rows, each with any reason that it was left out, and the fit to the rest."""
    where = dict(condition.split("=", 1) for condition in args.where or ())
    if len(where) < len(args.where or ()):
        raise InputError("--where: names a column twice; give one value for each column")
    rows = read_detectors(
        args.detectors,
        where=where,
        columns=dict(args.column or ()),
        stations=args.stations or (),
        day_first=args.dates and args.dates == "day-first",
        **flags.named(args, *_READING),
    )
    used = rows[rows.left_out == ""]
    with prefixed(f"{args.detectors} ({_left_out(rows)}): "):
        fit = fit_latency(used.flow, used.minutes, capacity=args.capacity)
    rows.loc[used.index[fit.breakdown], "left_out"] = "past breakdown"
    return rows, fit


def _counts(rows: pd.DataFrame) -> dict[str, int]:
    """How many rows were left out for each reason."""
    return {reason: int(n) for reason, n in rows.left_out.value_counts().items() if reason}


def _left_out(rows: pd.DataFrame) -> str:
    listed = ", ".join(f"{n:,} {reason}" for reason, n in _counts(rows).items())
    return f"left out: {listed or 'none'}"


def _fit_summary(rows: pd.DataFrame, fit: LatencyFit) -> dict[str, object]:
    return {
        "rows": len(rows),
        "left_out": _counts(rows),
        "bpr": asdict(fit.bpr) | {"error": fit.bpr_error},
        "piecewise": asdict(fit.piecewise) | {"error": fit.piecewise_error},
        "peak_flow": fit.peak_flow,
    }


def _doubts(fit: LatencyFit) -> list[Note]:
    """Say if the curves fit badly, or show too little congestion to price."""
    if min(fit.bpr_error, fit.piecewise_error) > 0.15 * fit.piecewise.free_flow:
        return [_caution("the rows lie far from both curves. Look at the picture of the fit.")]
    delay = fit.piecewise.slope * (fit.peak_flow - fit.piecewise.threshold)
    if delay < max(0.05 * fit.piecewise.free_flow, fit.piecewise_error):
        doubt = "travel time hardly rises with flow, so a toll would buy little."
        return [_caution(f"{doubt} Check that the data cover the busiest hours.")]
    return []


def _caution(text: str) -> Note:
    """A warning that opens with "Caution", since the data may be right as they are."""
    note = Note(f"Caution: {text}")
    note.level = Level.WARNING
    return note


def _income_notes(brackets: list[IncomeBracket], limits: list[float]) -> list[Note]:
    """Say if households count twice, a limit looks mistyped, or families are not told apart."""
    notes = []
    for inner, outer in nested_places(brackets)[:3]:
        how = "there twice" if inner == outer else f"pooled with {outer}, which holds it"
        text = f"{inner} is {how}, so its households count twice. Keep one of them in --incomes."
        notes.append(Note.warning(text))
    low = [limit for limit in limits if 0 < limit < 1000]
    if low:
        text = f"--eligible-below is a yearly income, and has {dollars(low[0])}."
        notes.append(Note.warning(f"{text} Write it with no separator, as in 25520."))
    if brackets and not any(bracket.family for bracket in brackets):
        text = "The incomes do not tell families apart, so no value of time is halved"
        if len(limits) > 1:
            text += ", and the family limit is not used"
        notes.append(Note(f"{text}."))
    return notes


def _with_road(
    starter: Starter, args: argparse.Namespace, rows: pd.DataFrame, fit: LatencyFit
) -> Starter:
    """The starter with the fitted travel times, and with the peak flow as its demand."""
    lanes = starter.express_lanes + starter.general_lanes
    return replace(
        starter,
        latencies=(fit.piecewise, fit.bpr),
        population=replace(starter.population, count=round(fit.peak_flow * lanes)),
        count_source=f"the peak flow seen on {plural(lanes, 'lane')}, which misses any that queue",
        road_source=(
            f"Travel times are fitted to {(rows.left_out == '').sum():,} of the {len(rows):,} rows "
            f"of {Path(args.detectors).name} ({_left_out(rows)}). Free flow takes "
            f"{fit.piecewise.free_flow:.1f} minutes. RMS errors are {fit.piecewise_error:.2g} "
            f"minutes (piecewise) and {fit.bpr_error:.2g} (BPR)."
        ),
    )


def _with_people(
    starter: Starter, args: argparse.Namespace, brackets: list[IncomeBracket]
) -> Starter:
    """The starter with the demand and incomes that were given, and with where each came from."""
    people = starter.population
    count, share = people.count, people.eligible_share
    if args.demand is not None:
        count = argument("--demand", args.demand, number(1, LIMITS["agents"]))
        starter = replace(starter, count_source="as given")
    if args.eligible_share is not None:
        share = argument("--eligible-share", args.eligible_share, fraction)
        starter = replace(starter, eligible_source="as given")
    if args.incomes:
        people = population_from_incomes(
            brackets, count=1, eligible_below=args.eligible_below or 0, top_income=args.top_income
        )
        places = list(dict.fromkeys(bracket.place for bracket in brackets if bracket.place))
        named = "; ".join(places[:5])
        if len(places) > 5:
            named += f" and {len(places) - 5} more"
        source = (
            f"Values of time are from {named or Path(args.incomes[0]).name}: an income bracket's "
            "midpoint over 2,080 hours, halved for families."
        )
        starter = replace(starter, vot_source=source)
        if args.eligible_below:
            limits = ", or for families ".join(map(dollars, args.eligible_below))
            share = people.eligible_share
            starter = replace(starter, eligible_source=f"households under {limits}")
    people = replace(people, count=count, eligible_share=share)
    return replace(starter, population=people)
