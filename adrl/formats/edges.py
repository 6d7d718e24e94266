"""Converting between an `Instance` and the edges and attributes that NetworkX uses.

Node-link files and NetworkX graphs have the same attributes, so both are checked here.
"""

import numbers
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from adrl.errors import InputError
from adrl.game.instance import DEFAULT_BUDGET, Instance

Edge = tuple[Hashable, Hashable, Hashable, Mapping[str, Any]]
"""(source, target, key, attributes), as `MultiDiGraph.edges(keys=True, data=True)` yields it."""


def build_instance(
    vertices: Iterable[Hashable],
    edges: Iterable[Edge],
    graph: Mapping[str, Any],
    *,
    multigraph: bool,
) -> Instance:
    """Check the attributes of a graph and of its edges, and build the instance they describe.

    `graph` holds the attributes of the graph itself, such as its entries. The keys of the edges are
    kept only if `multigraph` is true.
    """
    index = {vertex: position for position, vertex in enumerate(dict.fromkeys(vertices))}
    tails, heads, rates, blockable, kinds, keys = [], [], [], [], [], []
    for position, (source, target, key, attributes) in enumerate(edges):
        try:
            tails.append(_position(source, index))
            heads.append(_position(target, index))
            rates.append(_failure_rate(attributes.get("failure_rate")))
            blockable.append(_blockable(attributes.get("blockable")))
        except InputError as error:
            raise InputError(f"edge {position + 1} ({source!r} -> {target!r}): {error}") from None
        kind = attributes.get("kind")
        kinds.append(None if kind is None else str(kind))
        keys.append(key)
    budget = graph.get("budget")
    if isinstance(budget, float) and budget.is_integer():  # Some tools write 2 as 2.0.
        budget = int(budget)
    return Instance(
        vertices=tuple(index),
        tails=np.array(tails, dtype=np.int64),
        heads=np.array(heads, dtype=np.int64),
        failure_rates=np.array(rates, dtype=np.float64),
        blockable=np.array(blockable, dtype=np.bool_),
        kinds=tuple(kinds),
        keys=tuple(keys) if multigraph else None,
        entries=vertex_list(graph.get("entries")),
        targets=vertex_list(graph.get("targets")),
        budget=DEFAULT_BUDGET if budget is None else budget,
        relays=_relays(graph.get("relays")),
    )


def vertex_list(value: Any) -> tuple[Hashable, ...]:
    """Entries or targets as a tuple. They may be given as any collection, or as one vertex."""
    if value is None:
        return ()
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        return (value,)
    if isinstance(value, set | frozenset):  # A set's order differs from process to process.
        return tuple(sorted(value, key=repr))
    return tuple(value)


def edges_of(instance: Instance) -> Iterator[Edge]:
    """The instance's edges, in the shape that NetworkX and `build_instance` take."""
    for edge, kind in enumerate(instance.kinds):
        attributes: dict[str, Any] = {
            "failure_rate": float(instance.failure_rates[edge]),
            "blockable": bool(instance.blockable[edge]),
        }
        if kind is not None:
            attributes["kind"] = kind
        source, target = instance.tails[edge], instance.heads[edge]
        key = None if instance.keys is None else instance.keys[edge]
        yield instance.vertices[source], instance.vertices[target], key, attributes


def graph_attributes(instance: Instance) -> dict[str, Any]:
    """What the instance holds besides vertices and edges, as the attributes of a graph."""
    attributes: dict[str, Any] = {
        "entries": list(instance.entries),
        "targets": list(instance.targets),
        "budget": instance.budget,
    }
    if instance.relays:
        attributes["relays"] = [[relay, vertex] for relay, vertex in instance.relays.items()]
    return attributes


def _relays(value: Any) -> dict[Hashable, Hashable]:
    try:
        return dict(value or ())
    except (TypeError, ValueError):
        raise InputError("'relays' must be a list of pairs: a relay, and its vertex.") from None


def _position(vertex: Hashable, index: dict[Hashable, int]) -> int:
    if vertex not in index:
        for known in index:
            if str(known) == str(vertex):
                raise InputError(f"{vertex!r} is written {known!r} among the nodes. Use one form.")
        raise InputError(f"{vertex!r} is not among the nodes. Add it there, or mend the edge.")
    return index[vertex]


def _failure_rate(value: Any) -> float:
    is_number = isinstance(value, float | numbers.Real) and not isinstance(value, bool)
    if is_number and 0 <= value <= 1:  # NaN fails the comparison.
        return float(value)
    raise InputError(f"failure_rate must be a number from 0 to 1, but it is {_shown(value)}.")


def _blockable(value: object) -> bool:
    if isinstance(value, int | np.bool_ | np.integer) and value in (0, 1):
        return bool(value)
    raise InputError(f"blockable must be true or false, but it is {_shown(value)}.")


def _shown(value: object) -> str:
    return "missing" if value is None else repr(value)
