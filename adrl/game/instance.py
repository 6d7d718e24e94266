"""One edge-blocking game, in the user's own vertices and edges."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Self

import numpy as np

from adrl.arrays import Bools, Floats, Ints
from adrl.errors import InputError, whole_number
from adrl.game.paths import Adjacency

DEFAULT_BUDGET = 5
MAX_COST = 1_000_000
"""The highest `block_cost`. It keeps a budget's row well within HiGHS's precision."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance:
    """An attack graph with its entries, targets and budget. Get one from `adrl.load`.

    An instance is immutable. Edge `i` leads from `vertices[tails[i]]` to `vertices[heads[i]]`,
    fails with probability `failure_rates[i]`, and may be blocked if `blockable[i]`.
    """

    vertices: tuple[Hashable, ...]
    tails: Ints
    heads: Ints
    failure_rates: Floats
    blockable: Bools
    kinds: tuple[str | None, ...]
    entries: tuple[Hashable, ...]
    targets: tuple[Hashable, ...]
    budget: int = DEFAULT_BUDGET
    keys: tuple[Hashable, ...] | None = None
    """Each edge's key, which tells parallel edges apart. None unless loaded from a multigraph."""
    relays: Mapping[Hashable, Hashable] = field(default_factory=dict)
    """The vertices that adrl added, each mapped to the user's vertex that it stands for.

    When one revocation removes several edges, those edges all start at a relay. A single blockable
    edge leads into the relay, so blocking it cuts them all for one unit of budget.
    """
    block_costs: Ints | None = None
    """What blocking each edge takes from the budget. None if every blockable edge costs 1."""
    entry_indices: Ints = field(init=False)
    target_indices: Ints = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "budget", whole_number("The budget", self.budget))
        index = {vertex: position for position, vertex in enumerate(self.vertices)}
        for role, plural in (("entry", "entries"), ("target", "targets")):
            found = _find(getattr(self, plural), index, role, plural)
            found.flags.writeable = False
            object.__setattr__(self, f"{role}_indices", found)
            object.__setattr__(self, plural, tuple(self.vertices[i] for i in found))
        for relay, vertex in self.relays.items():
            if relay not in index or vertex not in index or vertex in self.relays:
                raise InputError(
                    f"The relay {relay!r} must be a vertex of the graph, "
                    "and must stand for a vertex that is not itself a relay."
                )
        if self.block_costs is not None:
            self.block_costs.flags.writeable = False
            if (self.block_costs[self.blockable] == 1).all():
                object.__setattr__(self, "block_costs", None)
        for array in (self.tails, self.heads, self.failure_rates, self.blockable):
            array.flags.writeable = False

    @cached_property
    def adjacency(self) -> Adjacency:
        return Adjacency(len(self.vertices), self.tails, self.heads)

    @cached_property
    def backward(self) -> Adjacency:
        """The adjacency with every edge reversed."""
        return Adjacency(len(self.vertices), self.heads, self.tails)

    @property
    def is_target(self) -> Bools:
        """Marks the vertices that are targets."""
        marks = np.zeros(len(self.vertices), dtype=np.bool_)
        marks[self.target_indices] = True
        return marks

    @property
    def costs(self) -> Ints:
        """What blocking each edge takes from the budget."""
        return np.ones(len(self.tails), np.int64) if self.block_costs is None else self.block_costs

    def shown(self, position: int) -> Hashable:
        """The vertex to show the user for `position`. A relay shows as the one it stands for."""
        vertex = self.vertices[position]
        return self.relays.get(vertex, vertex)

    def __deepcopy__(self, memo: object) -> Self:
        return self  # Gymnasium deep-copies an env's arguments whenever its spec is read.

    def __repr__(self) -> str:
        return (
            f"<Instance: {len(self.vertices)} vertices, {len(self.tails)} edges "
            f"({self.blockable.sum()} blockable), {len(self.entries)} entries, "
            f"{len(self.targets)} targets, budget {self.budget}>"
        )


def _find(wanted: Sequence[Hashable], index: dict[Hashable, int], role: str, plural: str) -> Ints:
    """The positions of the `wanted` vertices, without repeats."""
    if not wanted:
        raise InputError(
            f"There are no {plural}. List them in the graph's {plural!r} attribute, "
            f"or pass {plural}= (--{role} on the command line)."
        )
    by_text: dict[str, int] = {}
    found = []
    for vertex in wanted:
        with suppress(KeyError, TypeError):  # Unknown, or not even hashable.
            found.append(index[vertex])
            continue
        # A command line can only spell the vertex 7 as "7".
        if not by_text:
            by_text = {str(known): position for known, position in index.items()}
        if not isinstance(vertex, str) or vertex not in by_text:
            raise InputError(
                f"The {role} {vertex!r} is not a vertex of the graph. "
                f"Use a vertex id, such as {_examples(index)}."
            )
        found.append(by_text[vertex])
    return np.array(list(dict.fromkeys(found)), dtype=np.int64)


def _examples(vertices: Iterable[Hashable]) -> str:
    return " or ".join(repr(vertex) for vertex in islice(vertices, 2))
