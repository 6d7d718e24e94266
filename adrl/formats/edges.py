"""Converting between an `Instance` and the edges and attributes that NetworkX uses.

Node-link files and NetworkX graphs have the same attributes, so both are checked here.
"""

import numbers
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from adrl.arrays import Ints
from adrl.errors import InputError
from adrl.game.instance import DEFAULT_BUDGET, MAX_COST, Instance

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
    sources: list[Hashable] = []
    targets, rates, blockable, kinds, keys = [], [], [], [], []
    costs: dict[int, Any] = {}
    for source, target, key, attributes in edges:
        if "block_cost" in attributes:
            costs[len(sources)] = attributes["block_cost"]
        sources.append(source)
        targets.append(target)
        rates.append(attributes.get("failure_rate"))
        blockable.append(attributes.get("blockable"))
        kind = attributes.get("kind")
        kinds.append(None if kind is None else str(kind))
        keys.append(key)
    _check_edges(sources, targets, rates, blockable, index)
    budget = graph.get("budget")
    if isinstance(budget, float) and budget.is_integer():  # Some tools write 2 as 2.0.
        budget = int(budget)
    return Instance(
        vertices=tuple(index),
        tails=np.fromiter(map(index.get, sources), dtype=np.int64),
        heads=np.fromiter(map(index.get, targets), dtype=np.int64),
        failure_rates=np.array(rates, dtype=np.float64),
        blockable=np.array(blockable, dtype=np.bool_),
        kinds=tuple(kinds),
        keys=tuple(keys) if multigraph else None,
        entries=vertex_list(graph.get("entries")),
        targets=vertex_list(graph.get("targets")),
        budget=DEFAULT_BUDGET if budget is None else budget,
        relays=_relays(graph.get("relays")),
        block_costs=_block_costs(costs, sources, targets) if costs else None,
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
        if instance.block_costs is not None:
            attributes["block_cost"] = int(instance.block_costs[edge])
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


def _block_costs(stated: dict[int, Any], sources: list[Hashable], targets: list[Hashable]) -> Ints:
    """Every edge's cost, from those that are stated by the edge's position."""
    costs = np.ones(len(sources), dtype=np.int64)
    for position, cost in stated.items():
        if cost is None:
            continue
        is_number = isinstance(cost, numbers.Real) and not isinstance(cost, bool)
        if not (is_number and 1 <= cost <= MAX_COST and cost == int(cost)):
            raise InputError(
                f"edge {position + 1} ({sources[position]!r} -> {targets[position]!r}): block_cost "
                f"must be a whole number from 1 to {MAX_COST:,}, but it is {cost!r:.60}."
            )
        costs[position] = cost
    return costs


def _relays(value: Any) -> dict[Hashable, Hashable]:
    try:
        return dict(value or ())
    except (TypeError, ValueError):
        raise InputError("'relays' must be a list of pairs: a relay, and its vertex.") from None


def _check_edges(
    sources: list[Hashable],
    targets: list[Hashable],
    rates: list[Any],
    blockable: list[Any],
    index: dict[Hashable, int],
) -> None:
    """Raise an error that names the first bad edge, if there is one."""
    # Most graphs repeat a few rates and flags, so it is quick to check each distinct one once.
    with suppress(InputError, TypeError):  # A bad value may not even be hashable.
        for rate in _distinct(rates):
            _check_failure_rate(rate)
        for flag in _distinct(blockable):
            _check_blockable(flag)
        if index.keys() >= {*sources, *targets}:
            return
    for position, (source, target) in enumerate(zip(sources, targets, strict=True)):
        try:
            _check_vertex(source, index)
            _check_vertex(target, index)
            _check_failure_rate(rates[position])
            _check_blockable(blockable[position])
        except InputError as error:
            raise InputError(f"edge {position + 1} ({source!r} -> {target!r}): {error}") from None


def _distinct(values: list[Any]) -> Iterable[Any]:
    """The values without repeats, if they have one type. A set would take True for 1.0."""
    return set(values) if len(set(map(type, values))) == 1 else values


def _check_vertex(vertex: Hashable, index: dict[Hashable, int]) -> None:
    if vertex not in index:
        for known in index:
            if str(known) == str(vertex):
                raise InputError(f"{vertex!r} is written {known!r} among the nodes. Use one form.")
        raise InputError(f"{vertex!r} is not among the nodes. Add it there, or mend the edge.")


def _check_failure_rate(value: Any) -> None:
    is_number = isinstance(value, float | numbers.Real) and not isinstance(value, bool)
    if not (is_number and 0 <= value <= 1):  # NaN fails the comparison.
        raise InputError(f"failure_rate must be a number from 0 to 1, but it is {_shown(value)}.")


def _check_blockable(value: object) -> None:
    if not (isinstance(value, int | np.bool_ | np.integer) and value in (0, 1)):
        raise InputError(f"blockable must be true or false, but it is {_shown(value)}.")


def _shown(value: object) -> str:
    return "missing" if value is None else repr(value)
