"""Putting tolls and express lanes on a road that came without them, as imported ones do."""

import dataclasses
import itertools
import warnings
from collections.abc import Iterable, Sequence

import numpy as np

from simulation.checks import (
    Account,
    Daily,
    DoubtfulInput,
    Flag,
    Ids,
    InputError,
    Note,
    Positive,
    collected,
    numbered,
    plural,
    show,
    spec,
    suggest,
)
from simulation.spec.latency import BPR
from simulation.spec.road import Link, Road


@spec
class Toll:
    """A toll on the links that meet every condition given.

    Parameters
    ----------
    links : sequence of str, optional
        The ids of the links.
    types : sequence of str, optional
        The kinds of link. A link of several, such as "motorway;motorway_link", counts as the first
        of them that has a toll.
    cordon : sequence of str, optional
        The nodes inside a cordon. The links that enter it are tolled.
    factor : float or sequence of float
        What is added to each such link's toll factor, on all days or on each.
    per_length : bool
        Whether the factor is for each unit of a link's length.
    from_file : bool
        Whether the factor is for each unit of the toll that the link's own file stated.
    """

    links: Ids | None = None
    types: Ids | None = None
    cordon: Ids | None = None
    factor: Daily = 1.0
    per_length: Flag = False
    from_file: Flag = False


@spec
class ExpressLane:
    """A new tolled link beside each of some links, with the id "<id>-express".

    Parameters
    ----------
    beside : sequence of str
        The ids of the links, which must have BPR functions.
    capacity : float
        The cars an hour of each new link.
    factor : float or sequence of float
        Its toll factor, on all days or on each.
    per_length : bool
        Whether the factor is for each unit of its length.
    """

    beside: Ids
    capacity: Positive
    factor: Daily = 1.0
    per_length: Flag = False


def with_tolls(road: Road, tolls: Sequence[Toll]) -> Road:
    """Add tolls to those that a road has.

    Parameters
    ----------
    road : Road
        The road as it is.
    tolls : sequence of Toll
        Where two select one link, their factors add up.

    Returns
    -------
    Road
        The same links, with higher toll factors.
    """
    links = list(road.links)
    kinds = _tolled_types(links, tolls)
    overcharged: set[int] = set()

    def add(toll: Toll) -> None:
        for index in _selected(road, toll, kinds):
            if toll.per_length and toll.types and _has_other_parts(links[index], toll.types):
                overcharged.add(index)
            own = links[index].toll_factor
            added = _factor(links[index], toll.factor, toll.per_length, toll.from_file)
            if np.ndim(own) == added.ndim and np.size(own) != added.size:
                raise InputError("factor: lists another number of days than the link's own")
            links[index] = dataclasses.replace(links[index], toll_factor=(added + own).tolist())

    collected(add, numbered("road.tolls", tolls))
    road = dataclasses.replace(road, links=tuple(links))
    return _doubt_lengths(road, sorted(overcharged)) if overcharged else road


def with_express_lanes(road: Road, lanes: Sequence[ExpressLane]) -> Road:
    """Build express lanes beside some of a road's links.

    Parameters
    ----------
    road : Road
        The road as it is.
    lanes : sequence of ExpressLane
        The lanes to build.

    Returns
    -------
    Road
        With the new links after its own.
    """
    links = {link.id: link for link in road.links}

    def build(lane: ExpressLane) -> list[Link]:
        _check_known("beside", lane.beside, links, "link")
        return [_beside(links[name], lane) for name in lane.beside]

    added = itertools.chain(*collected(build, numbered("road.express_lanes", lanes)))
    return dataclasses.replace(road, links=(*road.links, *added))


def _beside(link: Link, lane: ExpressLane) -> Link:
    old = link.latency
    if not isinstance(old, BPR):
        raise InputError(
            f"beside: link {show(link.id)} has no capacity to vary; write its lane in road.links"
        )
    return dataclasses.replace(
        link,
        id=f"{link.id}-express",
        latency=dataclasses.replace(old, capacity=lane.capacity),
        toll_factor=_factor(link, lane.factor, lane.per_length, False).tolist(),
        type="express",
        file_toll=None,
    )


def _parts(link: Link) -> list[str]:
    """The link's types. It has several if it was merged from roads of different kinds."""
    return link.type.split(";") if link.type else []


def _has_other_parts(link: Link, types: Sequence[str]) -> bool:
    return link.type not in types and not set(_parts(link)) <= set(types)


def _tolled_types(links: Sequence[Link], tolls: Sequence[Toll]) -> list[str | None]:
    """The one type that each link counts as, so that tolls on two of its parts do not add up."""
    kinds = [link.type for link in links]
    merged = [index for index, link in enumerate(links) if len(_parts(link)) > 1]
    named: dict[int, set[str]] = {index: set() for index in merged}
    for toll in tolls:
        for index in _in_place(links, merged, toll):
            named[index].update(toll.types or ())
    for index, types in named.items():
        own = (kinds[index], *_parts(links[index]))
        kinds[index] = next((kind for kind in own if kind in types), None)
    return kinds


def _in_place(links: Sequence[Link], among: Iterable[int], toll: Toll) -> list[int]:
    """Those of some links that meet a toll's conditions other than its types."""
    ids, inside = set(toll.links or ()), set(toll.cordon or ())

    def enters(link: Link) -> bool:
        return link.to_node in inside and link.from_node not in inside

    return [
        index
        for index in among
        if (toll.links is None or links[index].id in ids)
        and (toll.cordon is None or enters(links[index]))
    ]


def _doubt_lengths(road: Road, merged: Sequence[int]) -> Road:
    doubt = Note.warning(
        f"a toll by length covers the whole of {plural(len(merged), 'link')} only partly of its "
        f"types, such as {show(road.links[merged[0]].id)}. To charge each part by its own type, "
        "split such links where the type changes."
    )
    warnings.warn(doubt.text, DoubtfulInput, stacklevel=3)
    account = road.account or Account()
    return dataclasses.replace(
        road, account=dataclasses.replace(account, notes=(*account.notes, doubt))
    )


def _selected(road: Road, toll: Toll, kinds: Sequence[str | None]) -> list[int]:
    links = road.links
    nodes = {node for link in links for node in (link.from_node, link.to_node)}
    types = {kind for link in links if link.type for kind in (link.type, *_parts(link))}
    _check_known("links", toll.links or (), {link.id for link in links}, "link")
    _check_known("types", toll.types or (), types, "link type")
    _check_known("cordon", toll.cordon or (), nodes, "node")
    placed = _in_place(links, range(len(links)), toll)
    chosen = [index for index in placed if toll.types is None or kinds[index] in toll.types]
    # A toll is no mistake if its links all count as another of their types.
    if not chosen and not any({*_parts(links[i])} & {*(toll.types or ())} for i in placed):
        raise InputError(
            "links: no link meets all of this toll's conditions; loosen one", code="no-link"
        )
    return chosen


def _factor(link: Link, factor: Daily, per_length: bool, from_file: bool) -> np.ndarray:
    scaled = np.array(factor)
    for key, wanted, what, value in (
        ("per_length", per_length, "length", link.length),
        ("from_file", from_file, "toll column", link.file_toll),
    ):
        if wanted:
            if value is None:
                raise InputError(f"{key}: link {show(link.id)} has no {what}; remove {key}")
            scaled = scaled * value
    return scaled


def _check_known(key: str, given: Iterable[str], known: Iterable[str], what: str) -> None:
    unknown = [name for name in given if name not in known][:5]
    if unknown:
        fixes = [suggest(name, sorted(known)) if known else f"remove {key}" for name in unknown]
        raise InputError(
            *(
                f"{key}: the road has no {what} {show(name)}; {fix}"
                for name, fix in zip(unknown, fixes, strict=True)
            ),
            code="" if what == "node" else "no-link",
        )
