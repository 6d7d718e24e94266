"""Where an env's graphs and thresholds come from."""

import os
from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np

from adrl.arrays import Ints
from adrl.errors import InputError
from adrl.formats.files import naming
from adrl.generators.names import names_an_instance
from adrl.generators.problems import fingerprint
from adrl.loading import Source, load
from adrl_envs.families import Member, is_family, members
from adrl_envs.threshold.draws import Draws
from adrl_envs.threshold.graph import GraphTable, PreparedGraph, table_of

Graphs: TypeAlias = "Source | Iterable[Source] | Callable[[np.random.Generator], Source]"


class GraphSource:
    """The `graphs` argument of an env: a fixed list to draw from, or a function that draws."""

    def __init__(self, graphs: Graphs) -> None:
        self._function = graphs if callable(graphs) else None
        self._listed = [] if callable(graphs) else _listed(graphs)
        self._last_given: GraphTable | None = None

    def draw(self, draws: Draws, lazily: bool) -> tuple[GraphTable, Ints]:
        """Draw a graph for each slot. Return a table, and their indices in it.

        Unless it is to work `lazily`, the first call prepares every listed graph.
        """
        if self._function is not None:
            drawn = [PreparedGraph(load(self._function(rng))) for rng in draws.generators()]
        elif lazily:
            drawn = [_prepared(self._listed[i]) for i in draws.integers(len(self._listed))]
        else:
            return self._all, draws.integers(len(self._listed))
        return table_of(drawn), np.arange(len(drawn))

    def lists(self, graph: PreparedGraph) -> bool:
        """Whether `graph` is among the listed ones. The first call builds them all."""
        return graph.fingerprint in self._fingerprints

    def given(self, graph: Source) -> GraphTable:
        """The table of one graph that `reset` was given. Giving it again costs nothing."""
        instance = load(graph)
        if self._last_given is None or self._last_given.prepared[0].instance is not instance:
            self._last_given = table_of([PreparedGraph(instance)])
        return self._last_given

    @cached_property
    def _fingerprints(self) -> set[str]:
        return {
            fingerprint(graph.build()) if isinstance(graph, Member) else graph.fingerprint
            for graph in self._listed
        }

    @cached_property
    def _all(self) -> GraphTable:
        return table_of([_prepared(graph) for graph in self._listed])


def _listed(graphs: Any) -> list[Member | PreparedGraph]:
    """Check the user's graphs, and prepare them. A family's graphs are only named."""
    is_one = isinstance(graphs, str | os.PathLike) or hasattr(graphs, "nodes")
    items = [graphs] if is_one or not isinstance(graphs, Iterable) else list(graphs)
    if not items:
        raise InputError("graphs is empty. Give a family's name, a list of graphs or a function.")
    listed: list[Member | PreparedGraph] = []
    for position, item in enumerate(items):
        if names_a_family(item):
            listed += members(item)
            continue
        with naming(f"graphs[{position}]"):
            graph = item if isinstance(item, PreparedGraph) else PreparedGraph(load(item))
            graph.check_defensible()
        listed.append(graph)
    return listed


def names_a_family(item: object) -> bool:
    """Whether `item` is meant as a family's name. A word that is nothing else counts as one."""
    if not isinstance(item, str) or os.path.exists(item) or names_an_instance(item):  # noqa: PTH110
        return False
    return "." not in item and (is_family(item) or not os.path.isabs(item))  # noqa: PTH117


def _prepared(graph: Member | PreparedGraph) -> PreparedGraph:
    return _prepared_member(graph) if isinstance(graph, Member) else graph


@lru_cache(maxsize=1024)
def _prepared_member(member: Member) -> PreparedGraph:
    """A prepared graph never changes, so all the envs in a process can share it."""
    return PreparedGraph(member.build())
