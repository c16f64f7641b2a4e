"""Roads and trips in the TNTP format of the Transportation Networks for Research collection.

A file has metadata in <angle brackets>, comments after a ~, and then lines of data. The last
comment above the data usually names the columns. The collection's files differ in their columns
and units, so the header is followed where there is one.
"""

import collections
import itertools
import os
import re
import statistics
from collections.abc import Mapping
from pathlib import Path

from scenarios.networks.notes import KPH, Notes, doubt_times, implausible_speed, listed
from scenarios.networks.wrong_files import text_in_format
from scenarios.tables import METRES, MINUTES, as_number, built, plain, unit, unit_in
from simulation.checks import InputError, amount, check_limit, identifier, plural, prefixed, show
from simulation.spec import BPR, Demand, Link, Node, Road

_STANDARD = ["from", "to", "capacity", "length", "time", "b", "power", "speed", "toll", "type"]
_REQUIRED = _STANDARD[:7]  # Every file has these columns, though a header may leave out length.
_OTHER_NAMES = {
    "from": ("initnode", "tailnode", "tail", "fromnode"),
    "to": ("termnode", "headnode", "head", "tonode"),
    "time": ("freeflowtime", "fftt", "fft"),
    "b": ("alpha",),
    "power": ("beta",),
    "speed": ("speedlimit",),
    "type": ("linktype",),
}
_KEYS = {name: key for key, names in _OTHER_NAMES.items() for name in names}
_PHRASES = r"(?i)\w+ node\b|free flow time|speed limit|link type|critical speed|\S+"
# Nearly all lines of trips are plain runs of "destination : flow;", which need no further checks.
_PLAIN_TRIPS = re.compile(r"(?a)(?:\s*+\d++\s*+:\s*+\d{1,11}+(?:\.\d*+)?+\s*+;)++")
_POINT = {"."}
_INFINITE = re.compile(r"(?i)\+?(inf(inity)?|1\.#inf0*|∞)")
# A car covers this much in a minute: in miles or km, and in metres or feet.
_LONG_UNITS_A_MINUTE, _SHORT_UNITS_A_MINUTE = (0.04, 5), (140, 12_000)
_IN_SHORT_UNITS = 50  # Where the usual link is longer than this, lengths are in metres or feet.
_Line = tuple[str, str]  # This is its place, for messages, and its text.


class _Unstated(str):
    """A default that the file's header may overrule."""


_UNSTATED = _Unstated("minutes")


def read_tntp_road(
    path: str | os.PathLike[str],
    *,
    nodes: str | os.PathLike[str] | None = None,
    time_unit: str = _UNSTATED,
) -> Road:
    """Read a road from a `_net.tntp` file.

    Parameters
    ----------
    path : str or path
        The file of links.
    nodes : str or path, optional
        The file of coordinates. By default it is the `_node.tntp` file beside `path`, if any.
    time_unit : str, optional
        The unit of the free-flow times: "minutes", "hours" or "seconds". By default it is the one
        that the file's header states, or else minutes.

    Returns
    -------
    Road
        Its links are called 1, 2, ... in the file's order, and those with an infinite time are
        left out. Its zones are the nodes below <FIRST THRU NODE>. Its `account` says how the file
        was read.
    """
    path, notes = Path(path), Notes(Path(path).name)
    metadata, comments, lines = _sections(path)
    if other := _other_kind(comments, lines, instead_of="net"):
        raise InputError(f"{path}: is {other}; name the _net.tntp file as the road")
    check_limit("links", len(lines), str(path))
    is_assumed = time_unit is _UNSTATED
    stated = _stated_unit(comments, r"(free[ _]?flow[ _]?time|fftt?)", MINUTES)
    if not is_assumed:
        source = "from road.time_unit"
    elif stated:
        time_unit, source = stated, "from its header"
    else:
        source = "by default"
    minutes = unit("time_unit", time_unit, MINUTES)

    rows = [(where, text.replace(";", " ").split()) for where, text in lines]
    if not rows:
        raise InputError(f"{path}: has no links; name a _net.tntp file")
    if len(rows) < (size := _stated_count(metadata, "NUMBER OF LINKS", path)):
        raise InputError(
            f"{path}: has {plural(len(rows), 'link')}, but <NUMBER OF LINKS> says {size:,.0f}; "
            "get the whole file, or correct that line"
        )
    usual_width, _ = collections.Counter(len(fields) for _, fields in rows).most_common(1)[0]
    columns = _columns(comments, usual_width, where=rows[0][0])
    numbers = itertools.count(1)
    read = built(lambda text: _link(next(numbers), columns, text, minutes), lines)
    links = [link for link in read if link]
    if not links:
        raise InputError(f"{path}: has no link with a finite time; give the links their times")
    if closed := [str(number) for number, link in enumerate(read, 1) if not link]:
        notes.tell(f"Links left out for having no finite time ({len(closed):,}): {listed(closed)}.")

    through = _stated_count(metadata, "FIRST THRU NODE", path)
    ends = dict.fromkeys(node for link in links for node in (link.from_node, link.to_node))
    zones = [node for node in ends if node.isdecimal() and len(node) < 20 and int(node) < through]

    _doubt_units(notes, comments, links, time_unit)
    if is_assumed and not stated and not _stated_unit(comments, "(length)", METRES):
        _doubt_minutes(notes, links)
    notes.tell_unread([name for name in columns if name and name not in _STANDARD])
    account = notes.account(
        f"{plural(len(links), 'link')} and {plural(len(ends), 'node')}, of which no route passes "
        f"through {len(zones):,}. Times are in {time_unit}, {source}."
    )
    beside = path.with_name(re.sub(r"(?i)net(?=\.tntp$)", "node", path.name))
    if not nodes and beside != path and beside.is_file():
        nodes = beside
    places = _nodes(Path(nodes)) if nodes else ()
    return Road(links=tuple(links), zones=zones, nodes=places, account=account)


def _stated_unit(comments: list[str], column: str, sizes: Mapping[str, float]) -> str | None:
    """The unit in brackets after a column's name, as in "Length (ft)". The last one counts."""
    found = re.findall(rf"(?i){column}\s*[(\[]([^)\]]{{1,20}})[)\]]", " ".join(comments)[:10_000])
    return next(filter(None, (unit_in(match[-1], sizes) for match in reversed(found))), None)


def _doubt_units(notes: Notes, comments: list[str], links: list[Link], time_unit: str) -> None:
    def advice(likely: str) -> str:
        fix = f'if they are in {likely}, set road.time_unit = "{likely}"'
        return f"Times are read in {time_unit}; {fix}."

    doubt_times(notes, links, advice("seconds" if MINUTES.get(time_unit) == 1 else "minutes"))
    length_unit = _stated_unit(comments, "(length)", METRES)
    if length_unit and not notes.doubts:
        speeds = (
            KPH * METRES[length_unit] * (link.length or 0) / link.latency.free_flow
            for link in links
            if link.latency.free_flow
        )
        if speed := implausible_speed(speeds):
            likely = "hours" if speed > 100 else "seconds"
            notes.warn(f"the usual link has a speed of {speed:,.2f} km/h. {advice(likely)}")
    if _stated_unit(comments, "(toll)", {"cents": 0.01}) and any(link.file_toll for link in links):
        notes.warn("its tolls are in cents. A toll rule with from_file needs factor = 0.01.")


def _doubt_minutes(notes: Notes, links: list[Link]) -> None:
    """With no unit stated, warn if most links have a speed that fits no unit of length."""
    timed = [(k.length, k.latency.free_flow) for k in links if k.length and k.latency.free_flow]
    speeds = [length / minutes for length, minutes in timed]
    (slowest, fastest), (low, high) = _LONG_UNITS_A_MINUTE, _SHORT_UNITS_A_MINUTE
    if len({length for length, _ in timed}) == 1:
        slowest = 0  # One length for all links, such as 1, is likely a stand-in.
    for odd, likely in (
        ([speed for speed in speeds if speed < slowest], "seconds"),
        ([speed for speed in speeds if fastest < speed < low], None),
        ([speed for speed in speeds if speed > high], "hours"),
    ):
        if len(odd) > len(speeds) / 2:
            is_short = statistics.median(length for length, _ in timed) > _IN_SHORT_UNITS
            likely = likely or ("seconds" if is_short else "hours")
            notes.warn(
                f"it states no unit of time. In minutes, the usual link has a speed of "
                f"{60 * statistics.median(odd):,.1f} units of length an hour, which fits neither "
                f"miles, km, metres nor feet. Times may be in {likely}: set road.time_unit = "
                f'"{likely}", or "minutes" if that is right.'
            )


def _other_kind(comments: list[str], lines: list[_Line], instead_of: str) -> str | None:
    """Which of a network's other files these lines are from, if they are not of the wanted kind."""
    if not lines:
        return None
    first, last = lines[0][1], lines[-1][1]
    if any(re.match(r"(?i)origin\s*\d", text) for _, text in lines[:20]):
        return None if instead_of == "trips" else "a trips file"
    if any(_names(comment)[:3] == ["from", "to", "volume"] for comment in comments):
        return "a file of flows"
    if re.match(r"(?i)node\w*\s+(x|y|lon|lat)", first):
        return "a file of nodes"
    is_link = ":" not in first + last and len(last.split()) >= len(_REQUIRED)
    return "a network file" if is_link and instead_of == "trips" else None


def read_tntp_demand(path: str | os.PathLike[str]) -> Demand:
    """Read the trips in a `_trips.tntp` file.

    Parameters
    ----------
    path : str or path
        The file. It is refused if its flows fall short of its <TOTAL OD FLOW>.

    Returns
    -------
    Demand
        A flow for each pair of nodes that has trips.
    """
    path = Path(path)
    metadata, comments, lines = _sections(path)
    if other := _other_kind(comments, lines, instead_of="trips"):
        raise InputError(f"{path}: is {other}; name the _trips.tntp file as the demand")
    origin: str | None = None
    origins: list[str] = []
    destinations: list[str] = []
    flows: list[float] = []

    def read_line(text: str) -> None:
        nonlocal origin
        if origin is not None and _PLAIN_TRIPS.fullmatch(text):
            fields = text.replace(";", " ").replace(":", " ").split()
            destinations.extend(fields[::2])
            flows.extend(map(float, fields[1::2]))
            origins.extend([origin] * (len(fields) // 2))
            return
        if found := re.match(r"(?i)origin\s*([^\s:;]+)", text):
            origin, text = identifier(found[1]), text[found.end() :]
        fields = text.replace(";", " ").replace(":", " : ").split()
        if fields and (origin is None or len(fields) % 3 or set(fields[1::3]) != {":"}):
            raise InputError(f"{show(text)}: write 'destination : flow;' under an 'Origin' line")
        for destination, flow in zip(fields[::3], fields[2::3], strict=True):
            flows.append(_amount(f"flow to {destination}", flow))
            origins.append(str(origin))
            destinations.append(destination)

    built(read_line, lines)
    if origin is None:
        raise InputError(f"{path}: has no 'Origin' line; name a _trips.tntp file")
    total, stated = sum(flows), _stated_count(metadata, "TOTAL OD FLOW", path)
    if stated and total < 0.99 * stated - 1:  # The stated total is often rounded.
        raise InputError(
            f"{path}: its flows add up to {total:,.0f}, but <TOTAL OD FLOW> says {stated:,.0f}; "
            "get the whole file, or correct that line"
        )
    trips = [flow for flow in flows if flow]
    account = Notes(path.name).account(f"{plural(total, 'trip')} in {plural(len(trips), 'flow')}.")
    return Demand(
        origin=list(itertools.compress(origins, flows)),
        destination=list(itertools.compress(destinations, flows)),
        flow=trips,
        account=account,
    )


def _sections(path: Path) -> tuple[dict[str, str], list[str], list[_Line]]:
    """The metadata, the comments above the data, and the lines of data."""
    metadata, comments, lines = {}, [], list[_Line]()
    name = str(path)
    for number, text in enumerate(text_in_format(path, "TNTP").split("\n"), 1):
        text = text.strip()
        if text[:1] == "<" and (found := re.match(r"<([^>]*)>([^~]*)(?:~(.*))?", text)):
            metadata[plain(found[1])] = found[2].strip(" \t;")
            if found[3]:
                comments.append(found[3])
            if plain(found[1]) == "endofmetadata":  # Words above this line were a title.
                lines = [line for line in lines if re.match(r"(?i)\d|origin", line[1])]
            continue
        text, _, comment = text.partition("~")
        if text.strip(" \t;"):
            lines.append((f"{name}, line {number}", text))
        elif not lines:
            comments.append(comment)
    if lines and "from" in _names(lines[0][1])[:1]:  # This is a header without its ~.
        comments.append(lines.pop(0)[1])
    return metadata, comments, lines


def _stated_count(metadata: dict[str, str], key: str, path: Path) -> float:
    """A number in the metadata, or 0 if it is not there."""
    text = metadata.get(plain(key))
    with prefixed(f"{path}: "):
        return _amount(f"<{key}>", text) if text else 0.0


def _names(comment: str) -> list[str]:
    """The columns that a comment names, if it is read as a header."""
    words = re.findall(_PHRASES, re.sub(r"\([^()]*\)|;", " ", comment[:2000]))
    return [_KEYS.get(name, name) for name in map(plain, words) if name]


def _columns(comments: list[str], width: int, where: str) -> list[str]:
    """The name of each field, or "" where it cannot be known."""
    headers = [names for names in map(_names, comments) if "capacity" in names and len(names) > 6]
    is_standard = width == len(_STANDARD)
    assumed = _STANDARD if is_standard else _REQUIRED[:width]
    names = headers[-1] if headers else assumed
    if len(names) < width:
        # Some headers name only a part of the columns.
        if is_standard and names == [name for name in _STANDARD if name in names]:
            return _STANDARD
        if names[: len(_REQUIRED)] == _REQUIRED:
            return _REQUIRED + [""] * (width - len(_REQUIRED))
    if len(names) != width:
        raise InputError(
            f"{where}: has {plural(width, 'field')} for {plural(len(names), 'column')}; "
            "fill in the empty one"
        )
    if missing := [name for name in _REQUIRED if name not in names and name != "length"]:
        raise InputError(f"{where}: has no column for {', '.join(missing)}; name it in the ~ line")
    return names


def _link(number: int, columns: list[str], text: str, minutes: float) -> Link | None:
    """A row's link, or None if it is closed: by an infinite time, or by no time and no capacity."""
    fields = text.replace(";", " ").split()
    if len(fields) != len(columns):
        cells = text.strip(" \t;").split("\t")  # Only tabs show which field is empty.
        row = dict(zip(columns, map(str.strip, cells), strict=False))
        if len(cells) == len(columns) and not row["time"] and row["capacity"] in ("0", "0.0"):
            return None
        raise InputError(
            f"has {plural(len(fields), 'field')} for {plural(len(columns), 'column')}; "
            "give each a value"
        )
    row = dict(zip(columns, fields, strict=True))
    if _INFINITE.fullmatch(row["time"]):
        return None
    amounts = ("capacity", "length", "time", "b", "power", "toll")
    value = {key: _amount(key, row[key]) for key in amounts if key in row}
    # Capacity plays no part in a constant travel time, so such a link may give it as 0.
    is_constant = not (value["b"] and value["power"] and value["time"])
    latency = BPR(
        free_flow=value["time"] * minutes,
        capacity=value["capacity"] or (1.0 if is_constant else 0.0),
        alpha=value["b"],
        beta=value["power"],
    )
    return Link(
        id=str(number),
        from_node=row["from"],
        to_node=row["to"],
        latency=latency,
        length=value.get("length"),
        type=row.get("type"),
        file_toll=value.get("toll"),
    )


def _amount(key: str, text: str) -> float:
    try:
        return amount(_number(text))
    except ValueError as error:
        raise InputError(f"{key} = {show(text)}: {error}") from None


def _number(text: str) -> float:
    if "," in text:
        raise ValueError("has a comma; write a decimal point, and no thousands separator")
    return as_number(text, _POINT)


def _nodes(path: Path) -> tuple[Node, ...]:
    def node(fields: list[str]) -> Node:
        try:
            return Node(id=fields[0], x=_number(fields[1]), y=_number(fields[2]))
        except (ValueError, IndexError):
            raise InputError(f"{show(' '.join(fields))}: write a node, its x and its y") from None

    _, _, lines = _sections(path)
    if lines and lines[0][1].lower().startswith(("node", "id")):
        del lines[0]  # It is the header.
    return tuple(built(node, ((where, text.replace(";", " ").split()) for where, text in lines)))
