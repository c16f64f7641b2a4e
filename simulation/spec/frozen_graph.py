"""A NetworkX graph that refuses every edit, since the model would never hear of one.

NetworkX's own `freeze` still lets attributes be changed. Here they are kept in dicts that lock.
"""

from typing import Any, NoReturn

import networkx

_EDITS_OF_DICT = (
    "__setitem__", "__delitem__", "__ior__", "clear", "pop", "popitem", "setdefault", "update",
)  # fmt: skip


def _refuse(*arguments: object, **named: object) -> NoReturn:
    raise networkx.NetworkXError(
        "road.graph: only shows the road, and cannot be edited; to change the road, make one with "
        "dataclasses.replace(road, links=...), and for notes of your own use road.graph.copy()"
    )


class _Locked(dict[Any, Any]):
    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)  # A copy is the user's own.


for _name in _EDITS_OF_DICT:
    setattr(_Locked, _name, _refuse)


class _Open(dict[Any, Any]):
    """A dict that can be locked in place, which a plain one cannot."""


def frozen(graph: "networkx.MultiDiGraph") -> "networkx.MultiDiGraph":
    """A copy of a graph in which no node, edge or attribute can be changed."""
    fixed = networkx.MultiDiGraph()
    fixed.node_attr_dict_factory = fixed.edge_attr_dict_factory = _Open
    fixed.edge_key_dict_factory = _Open
    fixed.update(graph.edges(keys=True, data=True), graph.nodes(data=True))
    for _, data in fixed.nodes(data=True):
        data.__class__ = _Locked
    for start, end, data in fixed.edges(data=True):
        data.__class__ = fixed.get_edge_data(start, end).__class__ = _Locked
    fixed.graph = _Locked()

    before = set(vars(fixed))
    networkx.freeze(fixed)
    for method in vars(fixed).keys() - before - {"frozen"}:
        setattr(fixed, method, _refuse)
    return fixed
