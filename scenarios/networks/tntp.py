"""The TNTP format of the Transportation Networks for Research collection."""

import collections
import itertools
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from scenarios.networks.notes import Notes, doubt_times, implausible_speed, listed
from scenarios.tables import METRES, MINUTES, as_number, built, plain, read_text, unit, unit_in
from simulation.checks import InputError, amount, identifier, plural, show
from simulation.spec import BPR, Demand, Link, Node, Road

_STANDARD = ["from", "to", "capacity", "length", "time", "b", "power", "speed", "toll", "type"]
_NAMES = {
    "from": "initnode tailnode tail fromnode",
    "to": "termnode headnode head tonode",
    "time": "freeflowtime fftt fft",
    "b": "alpha",
    "power": "beta",
    "speed": "speedlimit",
    "type": "linktype",
}
_KEYS = {name: key for key, names in _NAMES.items() for name in names.split()}
_PHRASES = r"(?i)\w+ node\b|free flow time|speed limit|link type|critical speed|\S+"
_USUAL = re.compile(r"(?a)(?:\s*+\d++\s*+:\s*+\d{1,11}+(?:\.\d*+)?+\s*+;)++")  # a line of trips
_POINT = {"."}
_Line = tuple[str, str]  # its place, and its text


class _Unstated(str):
    """A default that the file's header may overrule."""


_UNSTATED = _Unstated("minutes")


def read_tntp_road(
    path: str | os.PathLike[str],
    *,
    nodes: str | os.PathLike[str] | None = None,
    time_unit: str = _UNSTATED,
) -> Road:
    """Read a `_net.tntp` file. Links are called 1, 2, ... in its order.

    Coordinates come from the file `nodes`, or else from a `_node.tntp` file beside it.
    """
    path, notes = Path(path), Notes(Path(path).name)
    metadata, comments, lines = _sections(path)
    stated = _stated_unit(comments, r"(free[ _]?flow[ _]?time|fftt?)", MINUTES)
    source = "road.time_unit" if time_unit is not _UNSTATED else "its header" if stated else ""
    time_unit = stated if stated and time_unit is _UNSTATED else time_unit
    minutes = unit("time_unit", time_unit, MINUTES)
    rows = [(where, text.replace(";", " ").split()) for where, text in lines]
    if not rows:
        raise InputError(f"{path}: has no links; name a _net.tntp file")
    if len(rows) < (size := _count(metadata, "NUMBER OF LINKS", path) or 0):
        raise InputError(
            f"{path}: has {len(rows):,} links, but <NUMBER OF LINKS> says {size:,.0f}; "
            "get the whole file, or correct that line"
        )
    width = collections.Counter(len(fields) for _, fields in rows).most_common(1)[0][0]
    columns = _columns(comments, width, rows[0][0])
    numbers = iter(range(1, len(rows) + 1))
    links = built(lambda fields: _link(next(numbers), columns, fields, minutes), rows)
    through = _count(metadata, "FIRST THRU NODE", path) or 0
    ends = dict.fromkeys(node for link in links for node in (link.from_node, link.to_node))
    zones = [node for node in ends if node.isdecimal() and len(node) < 20 and int(node) < through]
    beside = path.with_name(re.sub(r"(?i)net(?=\.tntp$)", "node", path.name))
    found = nodes or (beside if beside != path and beside.is_file() else None)
    _doubt(notes, comments, links, time_unit)
    if unread := [name for name in columns if name and name not in _STANDARD]:
        notes.told.append(f"Not read: {listed(unread)}.")
    account = notes.account(
        f"{plural(len(links), 'link')} and {plural(len(ends), 'node')}, of which no route passes "
        "through "
        f"{len(zones):,}. Times are in {time_unit}, {f'from {source}' if source else 'by default'}."
    )
    places = _nodes(Path(found)) if found else ()
    return Road(links=tuple(links), zones=zones, nodes=places, account=account)


def _stated_unit(comments: list[str], column: str, sizes: Mapping[str, float]) -> str | None:
    found = re.findall(rf"(?i){column}\s*[(\[]([^)\]]{{1,20}})[)\]]", " ".join(comments)[:10_000])
    return next(filter(None, (unit_in(match[-1], sizes) for match in reversed(found))), None)


def _doubt(notes: Notes, comments: list[str], links: list[Link], time_unit: str) -> None:
    fix = f'Times are read in {time_unit}; if they are in {{0}}, set road.time_unit = "{{0}}".'
    doubt_times(notes, links, fix.format("seconds" if MINUTES.get(time_unit) == 1 else "minutes"))
    if (length := _stated_unit(comments, "(length)", METRES)) and not notes.doubts:
        timed = [(k.length or 0, k.latency.free_flow) for k in links if k.latency.free_flow]
        if speed := implausible_speed(0.06 * METRES[length] * far / time for far, time in timed):
            likely = "hours" if speed > 100 else "seconds"
            notes.warn(f"the usual link has a speed of {speed:,.2f} km/h. {fix.format(likely)}")
    if _stated_unit(comments, "(toll)", {"cents": 0.01}) and any(k.file_toll for k in links):
        notes.warn("its tolls are in cents. A toll rule with from_file needs factor = 0.01.")


def read_tntp_demand(path: str | os.PathLike[str]) -> Demand:
    """Read a `_trips.tntp` file."""
    path = Path(path)
    metadata, _, lines = _sections(path)
    origin, origins, destinations, flows = None, list[str](), list[str](), list[float]()

    def read(text: str) -> None:
        nonlocal origin
        if origin is not None and _USUAL.fullmatch(text):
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

    built(read, lines)
    if origin is None:
        raise InputError(f"{path}: has no 'Origin' line; name a _trips.tntp file")
    total, stated = sum(flows), _count(metadata, "TOTAL OD FLOW", path)
    if stated and total < 0.99 * stated - 1:  # the stated total is often rounded
        raise InputError(
            f"{path}: its flows add up to {total:,.0f}, but <TOTAL OD FLOW> says {stated:,.0f}; "
            "get the whole file, or correct that line"
        )
    starts, ends = (list(itertools.compress(a, flows)) for a in (origins, destinations))
    trips = list(filter(None, flows))
    account = Notes(path.name).account(f"{plural(total, 'trip')} in {plural(len(trips), 'flow')}.")
    return Demand(origin=starts, destination=ends, flow=trips, account=account)


def _sections(path: Path) -> tuple[dict[str, str], list[str], list[_Line]]:
    """The metadata, the comments above the data, and the lines of data."""
    metadata, comments, lines = {}, [], list[_Line]()
    name = str(path)
    for number, text in enumerate(read_text(path).split("\n"), 1):
        text = text.strip()
        if text[:1] == "<" and (found := re.match(r"<([^>]*)>([^~]*)(?:~(.*))?", text)):
            metadata[plain(found[1])] = found[2].strip(" \t;")
            comments += [found[3]] * bool(found[3])
            if plain(found[1]) == "endofmetadata":  # what came before it was a title
                lines = [line for line in lines if re.match(r"(?i)\d|origin", line[1])]
            continue
        text, _, comment = text.partition("~")
        if text.strip(" \t;"):
            lines.append((f"{name}, line {number}", text))
        elif not lines:
            comments.append(comment)
    if lines and "from" in _names(lines[0][1])[:1]:  # a header without its ~
        comments.append(lines.pop(0)[1])
    return metadata, comments, lines


def _count(metadata: dict[str, str], key: str, path: Path) -> float | None:
    text = metadata.get(plain(key))
    return built(lambda value: _amount(f"<{key}>", value), [(str(path), text)])[0] if text else None


def _names(comment: str) -> list[str]:
    words = re.findall(_PHRASES, re.sub(r"\([^()]*\)|;", " ", comment[:2000]))
    return [_KEYS.get(name, name) for name in map(plain, words) if name]


def _columns(comments: list[str], width: int, where: str) -> list[str]:
    """The name of each field; empty where it cannot be known."""
    headers = [names for names in map(_names, comments) if "capacity" in names and len(names) > 6]
    names = headers[-1] if headers else _STANDARD[: max(min(width, 7), 10 * (width == 10))]
    if len(names) < width == 10 and names == [name for name in _STANDARD if name in names]:
        return _STANDARD
    if len(names) < width and names[:7] == _STANDARD[:7]:
        return _STANDARD[:7] + [""] * (width - 7)
    if len(names) != width:
        raise InputError(
            f"{where}: has {width} fields for {len(names)} columns; fill in the empty one"
        )
    if missing := [name for name in _STANDARD[:7] if name not in names and name != "length"]:
        raise InputError(f"{where}: has no column for {', '.join(missing)}; name it in the ~ line")
    return names


def _link(number: int, columns: list[str], fields: list[str], minutes: float) -> Link:
    if len(fields) != len(columns):
        raise InputError(f"has {len(fields)} fields for {len(columns)} columns; give each a value")
    row = dict(zip(columns, fields, strict=True))
    value = {key: _amount(key, row[key]) for key in (*_STANDARD[2:7], "toll") if key in row}
    flat = not (value["b"] and value["power"] and value["time"])  # so capacity plays no part
    latency = BPR(
        free_flow=value["time"] * minutes,
        capacity=value["capacity"] or float(flat),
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

    def rows() -> Iterator[tuple[str, list[str]]]:
        for place, (where, text) in enumerate(_sections(path)[2]):
            if place or not text.lower().startswith(("node", "id")):
                yield where, text.replace(";", " ").split()

    return tuple(built(node, rows()))
