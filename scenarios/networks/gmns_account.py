"""What to tell of a GMNS road once it is read, and what to doubt."""

import collections
import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field

from scenarios.networks.gmns_folder import file_in
from scenarios.networks.gmns_units import Units
from scenarios.networks.notes import Notes, doubt_times, implausible_speed, listed
from scenarios.tables import Table
from simulation.checks import plural
from simulation.spec import Link

_MOST_IN_A_LANE = 3000  # vehicles an hour, which no real lane carries


@dataclass(frozen=True)
class Seen:
    """What the reader met on its way."""

    timed: bool  # whether vdf_fftt gives the minutes
    unknown: collections.Counter[str] = field(default_factory=collections.Counter)  # of uses
    speeds: list[float] = field(default_factory=list)  # in km/h
    lane_capacities: list[float] = field(default_factory=list)  # which could be whole links'


def conclude(links: Sequence[Link], table: Table, units: Units, seen: Seen) -> None:
    notes = units.notes
    stated = {"Lengths": units.length, "speeds": units.speed, "tolls": units.toll}
    parts = [
        f"{k.lower()} in {u.name} (from {u.source})" for k, u in stated.items() if u and u.source
    ]
    notes.told += [f"Units: {listed(parts)}."] * bool(parts)
    shape = [
        table.header[key] for key in ("vdf_alpha", "vdf_beta") if any(table.columns.get(key, ()))
    ]
    notes.told += [f"BPR's terms come from {listed(shape)}."] * bool(shape)
    tables = [
        name
        for name in ("movement", "segment", "lane", "link_tod", "lane_tod", "toll_pt")
        if file_in(units.folder, name).exists()
    ]
    if unread := [*table.unread, *(f"{name}.csv" for name in tables)]:
        notes.told.append(f"Not read: {listed(unread)}.")
    if instant := sum(not link.latency.free_flow for link in links):
        notes.told.append(f"Links that take no time, however full: {instant:,}.")
    _doubt_columns(table, notes, seen)
    _doubt_sizes(links, units, seen)


def _doubt_columns(table: Table, notes: Notes, seen: Seen) -> None:
    kinds = {kind for kind in table.columns.get("vdf_type", ()) if kind}
    if others := sorted(kind for kind in kinds if not re.fullmatch(r"(?i)bpr|0", kind.strip())):
        notes.warn(f"vdf_type has {listed(others)}, but all links get BPR. Check their terms.")
    if seen.unknown:
        notes.warn(
            f"{plural(seen.unknown.total(), 'link')} stay open, though their allowed_uses are "
            f"unknown ({listed(seen.unknown, '; ', 5)}). List those that are cars in "
            "road.uses, or define them in use_group.csv."
        )
    for key, usual, fix in (("vdf_plf", 1, "vdf_cap"), ("vdf_preload", 0, "the demand")):
        if odd := sum(v not in (None, 0, usual) for v in table.columns.get(key, ())):
            notes.warn(
                f"{table.header[key]} is not applied, and is not {usual} on "
                f"{plural(odd, 'link')}. Work it into {fix}."
            )
    flags = table.columns.get("dir_flag", ()) if "directed" not in table.columns else ()
    if odd := sum(flag in ("0", "2") for flag in flags):
        notes.warn(
            f"{plural(odd, 'link')} with a dir_flag of 0 or 2 are read as one-way. Add a "
            "column directed to settle it."
        )


def _doubt_sizes(links: Sequence[Link], units: Units, seen: Seen) -> None:
    notes = units.notes
    usual = statistics.median(seen.lane_capacities or [0])
    if usual > _MOST_IN_A_LANE:
        notes.warn(
            f"capacity is read for each lane, and is usually {usual:,.0f}. Set "
            'road.capacity_per = "link" or "lane" to settle it.'
        )
    before = len(notes.doubts)
    if 0 < max(link.latency.free_flow for link in links) < 0.02 and not seen.timed:
        notes.warn("no link takes over a second or so. Check road.length_unit: km or miles?")
    doubt_times(notes, links, units.length_advice())
    if units.misfit() and len(notes.doubts) == before:
        notes.warn(f"lengths do not fit the nodes' coordinates. {units.length_advice()}")
    if speed := implausible_speed(seen.speeds):
        fix = (
            "vdf_fftt is read in minutes, and may be in "
            f"{'hours' if speed > 100 else 'seconds'}. {units.length_advice()}"
            if seen.timed
            else f"Speeds may be in {'km/h' if speed > 100 else 'mph'}: set road.speed_unit."
        )
        notes.warn(f"the usual link has a speed of {speed:,.2f} km/h. {fix}")
