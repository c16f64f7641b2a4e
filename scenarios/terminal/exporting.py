"""This module has the flags --export and --select-link, for any command that ends in flows.

They add files, tables and notes to the command's outcome once its own work is done.
"""

import argparse
import functools
from dataclasses import replace
from importlib.util import find_spec

from agents.lazy import pd
from analysis.measures import route_flows, select_link, skims, zone_names
from scenarios.networks import openmatrix
from scenarios.results import Outcome, geojson_notes, write_geojson, write_omx
from scenarios.terminal import words
from simulation.checks import InputError, Note
from simulation.spec import Scenario, link_index

_KINDS = {
    "geojson": "links.geojson",
    "skims": "skims.csv",
    "omx": "skims.omx",
    "routes": "routes.csv",
}


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add --export and --select-link."""
    group = parser.add_argument_group("for other tools")
    group.add_argument(
        "--export",
        type=_kinds,
        nargs="?",
        const=["all"],
        metavar="LIST",
        help=f"any of {','.join(_KINDS)}; by itself, all that can be written",
    )
    group.add_argument("--select-link", metavar="ID", help="say whose trips use this link")


def _kinds(text: str) -> list[str]:
    kinds = [{"csv": "skims"}.get(word.strip(), word.strip()) for word in text.lower().split(",")]
    if not set(kinds) <= {"all", *_KINDS}:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of {', '.join(_KINDS)}")
    return kinds


def _wanted(args: argparse.Namespace) -> list[str]:
    if "all" in (args.export or ()):
        return [kind for kind in _KINDS if kind != "omx" or find_spec("openmatrix")]
    return list(args.export or ())


def exported_files(args: argparse.Namespace, scenario: Scenario) -> list[str]:
    """The files that the flags will write. Their mistakes are told before the work."""
    if args.export and not args.out:
        raise InputError("--export: needs a folder to be saved in; add --out DIR")
    if "omx" in _wanted(args):
        openmatrix("--export omx")
    files = [_KINDS[kind] for kind in _wanted(args)]
    if args.select_link:
        link_index(scenario, args.select_link, "--select-link")
        files.append("select-link.csv")
    return files


def with_exports(outcome: Outcome, args: argparse.Namespace) -> Outcome:
    """The outcome, with all that the two flags ask for."""
    flows, kinds = outcome.flows, _wanted(args)
    if flows is None:
        return outcome
    # A stored scenario knows nodes alone, so `repeat` brings the zones' names from the summary.
    stored: dict[str, str] = getattr(args, "zones", {})

    def named(table: "pd.DataFrame") -> "pd.DataFrame":
        ends = ("origin", "destination") if stored else ()
        return table.assign(**{k: table[k].map(lambda node: stored.get(node, node)) for k in ends})

    tables, files = dict(outcome.tables), dict(outcome.files)
    notes, text = [*outcome.notes], outcome.text
    if "geojson" in kinds:
        files["links.geojson"] = functools.partial(write_geojson, flows)
        notes += geojson_notes(flows.scenario.road)
    if {"skims", "omx"} & set(kinds):
        table = named(skims(flows))
        if "skims" in kinds:
            tables["skims"] = table
        if "omx" in kinds and len(table):
            files["skims.omx"] = functools.partial(write_omx, table, flows.scenario.days)
    if "routes" in kinds:
        tables["routes"] = named(route_flows(flows))
    if args.export and "omx" not in kinds and "all" in args.export:
        notes.append(Note('skims.omx needs openmatrix: pip install ".[omx]"'))
    if args.select_link:
        tables["select-link"] = named(select_link(flows, args.select_link))
        text += "\n\n" + _link_users(args.select_link, tables["select-link"], flows.scenario)
    if args.select_link or "routes" in kinds:
        notes.append(
            Note("Route flows need not be unique: solve gives the most likely, and a run its own.")
        )
    zones = stored or zone_names(flows.scenario)
    summary = {**outcome.summary, "zones": zones} if zones else outcome.summary
    return replace(outcome, summary=summary, text=text, tables=tables, files=files, notes=notes)


def _link_users(link: str, table: "pd.DataFrame", scenario: Scenario) -> str:
    """Say how much a link carries a day, and list its ten largest flows."""
    daily = table.groupby(["origin", "destination", "class"]).flow.sum() / scenario.days
    text = f"Link {link} carries {daily.sum():,.1f} {scenario.counted} a day."
    if len(daily):
        largest = words.table(daily.nlargest(10).reset_index())
        text += f" {'The largest flows' if len(daily) > 10 else 'They are'}:\n{largest}"
    return text
