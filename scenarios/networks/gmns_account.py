"""What to tell of a GMNS road once it is read, and what to doubt.

Some mistakes show only in the road as a whole. If the usual link has a speed that no car reaches,
for instance, then a unit is wrong. Each warning names the key of [road] that settles it.
"""

import collections
import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from scenarios.networks.gmns_units import Units
from scenarios.networks.notes import Notes, doubt_times, implausible_speed, listed
from scenarios.tables import Table
from simulation.checks import plural
from simulation.spec import Link

_MOST_IN_A_LANE = 3000  # No real lane carries this many vehicles an hour.
_ABOUT_A_SECOND = 0.02  # This is in minutes.
_UNREAD_TABLES = (
    r"movement|segment|lane|segment_lane|toll_pt|signal_\w+|time_set_definitions?|curb_seg|"
    r"location|geometry"
)


@dataclass(frozen=True)
class Seen:
    """What the reader met in the rows of link.csv.

    Attributes
    ----------
    timed : bool
        Whether vdf_fftt gives the minutes. A column of zeros does not.
    unknown_uses : Counter
        The number of links with each allowed_uses that is not understood.
    speeds : list of float
        The links' speeds in km/h.
    lane_capacities : list of float
        The capacities that were taken for one lane's, and could be whole links'.
    """

    timed: bool
    unknown_uses: collections.Counter[str] = field(default_factory=collections.Counter)
    speeds: list[float] = field(default_factory=list)
    lane_capacities: list[float] = field(default_factory=list)


def conclude(links: Sequence[Link], table: Table, units: Units, seen: Seen) -> None:
    """Add to the notes what can be said only when all the links are read."""
    notes = units.notes
    stated = [
        f"{what} in {unit.name} (from {unit.source})"
        for what, unit in (
            ("lengths", units.length),
            ("speeds", units.speed),
            ("tolls", units.toll),
        )
        if unit and unit.source
    ]
    if stated:
        notes.tell(f"Units: {listed(stated)}.")
    shape = [
        table.header[key] for key in ("vdf_alpha", "vdf_beta") if any(table.columns.get(key, ()))
    ]
    if shape:
        notes.tell(f"BPR's terms come from {listed(shape)}.")
    notes.tell_unread(table.unread)
    _tell_unread_tables(units.folder, notes)
    if instant := sum(not link.latency.free_flow for link in links):
        notes.tell(f"Links that take no time, however full: {instant:,}.")
    _doubt_columns(table, notes, seen)
    _doubt_sizes(links, units, seen)


def _tell_unread_tables(folder: Path, notes: Notes) -> None:
    """Name every table that is not applied, apart from the columns so that none is cut off."""
    tables = [p for p in sorted(folder.iterdir()) if re.search(r"(?i)\.(csv|xlsx)$", p.name)]
    by_time = [p.name for p in tables if p.stem.lower().endswith("_tod")]
    others = [p.name for p in tables if re.fullmatch(_UNREAD_TABLES, p.stem.lower())]
    if others:
        notes.tell(f"Not read: {listed(others, most=len(others))}.")
    if by_time:
        notes.tell(
            f"Not read: {listed(by_time)}. These change the road by time of day, but link.csv is "
            "taken to hold at all hours."
        )


def _doubt_columns(table: Table, notes: Notes, seen: Seen) -> None:
    """Warn of columns whose meaning the road does not follow."""
    kinds = {kind for kind in table.columns.get("vdf_type", ()) if kind}
    if others := sorted(kind for kind in kinds if not re.fullmatch(r"(?i)bpr|0", kind.strip())):
        notes.warn(f"vdf_type has {listed(others)}, but all links get BPR. Check their terms.")
    if seen.unknown_uses:
        notes.warn(
            f"{plural(seen.unknown_uses.total(), 'link')} stay open, though their allowed_uses are "
            f"unknown ({listed(seen.unknown_uses, '; ', 5)}). List those that are cars in "
            "road.uses, or define them in use_group.csv."
        )
    for key, usual, fix in (("vdf_plf", 1, "vdf_cap"), ("vdf_preload", 0, "the demand")):
        if odd := sum(value not in (None, 0, usual) for value in table.columns.get(key, ())):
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
    """Warn of capacities, times and speeds that suggest a wrong unit."""
    notes = units.notes
    usual = statistics.median(seen.lane_capacities or [0])
    if usual > _MOST_IN_A_LANE:
        notes.warn(
            f"capacity is read for each lane, and is usually {usual:,.0f}. Set "
            'road.capacity_per = "link" or "lane" to settle it.'
        )
    doubts_before = len(notes.doubts)
    if 0 < max(link.latency.free_flow for link in links) < _ABOUT_A_SECOND and not seen.timed:
        notes.warn("no link takes over a second or so. Check road.length_unit: km or miles?")
    doubt_times(notes, links, units.length_advice())
    if units.misfit() and len(notes.doubts) == doubts_before:
        notes.warn(f"lengths do not fit the nodes' coordinates. {units.length_advice()}")
    if speed := implausible_speed(seen.speeds):
        if seen.timed:
            likely = "hours" if speed > 100 else "seconds"
            fix = f"vdf_fftt is read in minutes, and may be in {likely}. {units.length_advice()}"
        else:
            likely = "km/h" if speed > 100 else "mph"
            fix = f"Speeds may be in {likely}: set road.speed_unit."
        notes.warn(f"the usual link has a speed of {speed:,.2f} km/h. {fix}")
