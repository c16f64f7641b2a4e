"""A road from a MATSim network.xml, in version 1 or 2 of that format.

The format fixes its units: lengths are metres, speeds are metres a second, and a capacity is the
vehicles on a whole link in the file's `capperiod`. `matsim_xml` parses the file, and this module
says what its elements mean.
"""

import math
import os
import re
from pathlib import Path

from scenarios.networks.matsim_xml import Element, elements
from scenarios.networks.notes import Notes, doubt_times, implausible_speed
from simulation.checks import InputError, plural, show
from simulation.spec import BPR, Link, Node, Road

_LEFT_OUT = "Links left out"
_TYPE_NAMES = ("type", "osm:way:highway")
_AMPLE = 100_000  # This many vehicles an hour stand for a capacity that is infinite.


def read_matsim_road(path: str | os.PathLike[str]) -> Road:
    """Read the links that cars may use from a MATSim network.

    Each gets the BPR function, with its usual terms, in place of MATSim's queue. Its free-flow
    time is `length` over `freespeed`, and its length is in metres.

    Parameters
    ----------
    path : str or path
        The network.xml, which may be gzipped.

    Returns
    -------
    Road
        The road. Its `account` says what was assumed and left out.
    """
    path = Path(path)
    network = _Network(Notes(path.name))
    for element in elements(path):
        try:
            network.add(element)
        except InputError as error:
            raise InputError(f"{path}, line {element.line}: {error}") from None
    if not network.links:
        raise InputError(f"{path}: has no link that cars can use; check its links' modes")
    return network.road()


class _Network:
    """What has been read of a file so far."""

    def __init__(self, notes: Notes) -> None:
        self.notes = notes
        self.nodes: dict[str, Node] = {}
        self.links: dict[str, Link] = {}
        self.hours = 1.0
        self.crs = ""
        self.unread: set[str] = set()

    def add(self, element: Element) -> None:
        if element.tag == "node":
            node = Node(id=_text(element, "id"), x=_number(element, "x"), y=_number(element, "y"))
            if self.nodes.setdefault(node.id, node) is not node:
                raise InputError(f"node {show(node.id)} is listed twice; give each its own id")
        elif element.tag == "links":
            self._set_period(element.values.get("capperiod"))
        elif element.tag == "link":
            link = self._link(element)
            if link and self.links.setdefault(link.id, link) is not link:
                raise InputError(f"link {show(link.id)} is listed twice; give each its own id")
        else:
            self.crs = element.extras.get("coordinateReferenceSystem", "")
            if "capDivider" in element.values:
                self.notes.warn("capDivider is not read. State the period as capperiod in <links>.")

    def _set_period(self, period: str | None) -> None:
        if period is None:
            self.notes.tell("There is no capperiod, so capacities are for one hour, as in MATSim.")
            return
        # MATSim reads a time as hours, minutes and seconds, but a single number as seconds.
        valid = re.fullmatch(r"\d+(:\d+){0,2}(\.\d*)?", period.strip())
        parts = [float(part) for part in period.split(":")] if valid else [0.0]
        sizes = (1, 60, 3600) if len(parts) > 1 else (3600,)
        self.hours = sum(part / size for part, size in zip(parts, sizes, strict=False))
        if not 0 < self.hours < math.inf:
            raise InputError(f"capperiod = {show(period)}: must be a time such as 01:00:00")
        if self.hours != 1:
            self.notes.tell(f"Capacities are for {self.hours:g} hours, and are divided by that.")

    def _link(self, element: Element) -> Link | None:
        """The link, or None if it is left out."""
        modes = sorted(mode.strip() for mode in element.values.get("modes", "car").split(","))
        if "car" not in modes:
            self.notes.count(_LEFT_OUT, f"only for {', '.join(modes) or 'no mode'}")
            return None
        length, speed, capacity = (_size(element, k) for k in ("length", "freespeed", "capacity"))
        start, end = self._node(element, "from"), self._node(element, "to")
        if start == end or not speed or not capacity:
            why = "a loop" if start == end else "no capacity" if speed else "no speed"
            self.notes.count(_LEFT_OUT, why)
            return None
        if element.values.get("oneway", "1") != "1":
            self.notes.count("Links read as one-way, as MATSim reads all", "oneway is not 1")
        if math.isinf(speed) or not length:
            why = "an infinite speed" if length else "no length"
            self.notes.count("Links that take no time", why)
        minutes = length / speed / 60
        if math.isinf(capacity):
            self.notes.count("Links that are never slowed", "an infinite capacity")
            latency = BPR(free_flow=minutes, capacity=_AMPLE, alpha=0)
        else:
            latency = BPR(free_flow=minutes, capacity=capacity / self.hours)
        self.unread |= element.extras.keys()
        kinds = (element.values.get("type"), *map(element.extras.get, _TYPE_NAMES))
        return Link(
            id=_text(element, "id"),
            from_node=start,
            to_node=end,
            latency=latency,
            length=length,
            type=next(filter(None, kinds), None),
        )

    def _node(self, element: Element, key: str) -> str:
        name = _text(element, key)
        node = self.nodes.get(name) or self.nodes.get(Node(id=name, x=0, y=0).id)
        if not node:
            raise InputError(f"{key} = {show(name)}: no node above has this id; add it to <nodes>")
        return node.id

    def road(self) -> Road:
        notes, links = self.notes, list(self.links.values())
        notes.tell(
            "Lengths are in metres and speeds in metres a second. Capacities are for whole links, "
            "and BPR's function, with 0.15 and 4, stands in for MATSim's queues."
        )
        notes.tell_unread(sorted(self.unread.difference(_TYPE_NAMES)))
        if "disallowedNextLinks" in self.unread:
            notes.warn("its banned turns (disallowedNextLinks) are not applied.")
        fix = "Check that length is in metres and freespeed in metres a second."
        doubt_times(notes, links, fix)
        timed = [(k.length or 0, k.latency.free_flow) for k in links if k.latency.free_flow]
        if speed := implausible_speed(metres / minutes * 60 / 1000 for metres, minutes in timed):
            notes.warn(f"the usual speed is {speed:,.1f} km/h. {fix}")
        used = {name for link in links for name in (link.from_node, link.to_node)}
        summary = f"{plural(len(links), 'link')} and {plural(len(used), 'node')}."
        return Road(
            links=tuple(links),
            nodes=tuple(node for node in self.nodes.values() if node.id in used),
            account=notes.account(summary, crs=self.crs),
        )


def _text(element: Element, key: str) -> str:
    if not (text := element.values.get(key, "").strip()):
        raise InputError(f"the {element.tag} has no {key}; give it one")
    return text


def _number(element: Element, key: str) -> float:
    text = _text(element, key)
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{key} = {show(text)}: must be a number, with a decimal point") from None


def _size(element: Element, key: str) -> float:
    """A number that may be infinite, but not negative."""
    if not (value := _number(element, key)) >= 0:
        raise InputError(f"{key} = {value:g}: must be 0 or more")
    return value
