"""A GraphML file as a networkx graph whose attributes are numbers where the road needs numbers."""

import ast
import contextlib
import io
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree
from xml.parsers import expat

from scenarios.networks.wrong_files import text_in_format
from simulation.checks import InputError, check_limit

if TYPE_CHECKING:
    import networkx

_OF_NODES = ("x", "y", "zone")
_OF_EDGES = (
    "length", "type", "free_flow", "travel_time", "capacity", "alpha", "beta", "toll_factor",
)  # fmt: skip


class _PrologEnded(Exception):
    """The first element has begun, and nothing can be declared after that."""


def graph_in(path: Path) -> "networkx.MultiGraph[Any]":
    """The file's graph, in which each node and edge has the defaults that the file declares."""
    import networkx

    # The XML declaration names the file's encoding, which no longer holds once it is decoded.
    content = re.sub(r"^\s*<\?xml[^>]*\?>", "", text_in_format(path, "GraphML")).encode()
    check_limit("links", content.count(b"<edge "), str(path))
    unreadable = ElementTree.ParseError, expat.ExpatError, networkx.NetworkXError
    try:
        _refuse_entities(content)
        graph = networkx.read_graphml(io.BytesIO(content), force_multigraph=True)
    except (*unreadable, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path}: is not GraphML that can be read ({error})") from None
    for items, typed, defaults in (
        (graph.nodes(data=True), _OF_NODES, graph.graph.get("node_default")),
        (graph.edges(data=True), _OF_EDGES, graph.graph.get("edge_default")),
    ):
        for *_, data in items:
            if isinstance(defaults, dict):
                data.update(defaults | data)
            data.update({name: _typed(data[name]) for name in typed if name in data})
    return graph


def _refuse_entities(content: bytes) -> None:
    """An XML entity can stand for another file or for gigabytes of text, and no graph needs one."""

    def declared(*_: object) -> None:
        raise ValueError("it declares an XML entity; remove its DOCTYPE")

    def started(*_: object) -> None:
        raise _PrologEnded

    parser = expat.ParserCreate()
    parser.EntityDeclHandler, parser.StartElementHandler = declared, started
    with contextlib.suppress(_PrologEnded):
        parser.Parse(content, True)


def _typed(value: object) -> object:
    """OSMnx saves numbers, lists and flags as their text."""
    try:
        return ast.literal_eval(value) if isinstance(value, str) and len(value) < 1000 else value
    except (ValueError, SyntaxError, RecursionError, MemoryError, TypeError):
        return float("nan") if value == "nan" else value
