"""The attacker's best response. The success rate of every `Defense` comes from here."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.game.instance import Instance
from adrl.game.paths import length_of


class Attack(NamedTuple):
    """A likeliest path from an entry to a target.

    `edges` holds indices into the instance. If no target can be reached, the path is empty and the
    success rate is 0.
    """

    success_rate: float
    vertices: tuple[Hashable, ...]
    edges: Ints


def best_attack(
    instance: Instance, blocking: Floats | None = None, entries: Ints | None = None
) -> Attack:
    """The likeliest attack when edge `i` is blocked with probability `blocking[i]`.

    It starts from the vertices at the positions `entries`, or else from any entry.
    """
    if entries is None:
        entries = instance.entry_indices
    if blocking is None:
        blocking = np.zeros(len(instance.tails))
    lengths = length_of(instance.failure_rates) + length_of(blocking)
    # An attack ends at the first target that it reaches.
    lengths[instance.is_target[instance.tails]] = np.inf
    path = instance.adjacency.shortest_path(lengths, entries, instance.target_indices)
    if path is None:
        return Attack(0.0, (), np.empty(0, dtype=np.int64))
    if len(path):
        visited = [instance.tails[path[0]], *instance.heads[path]]
    else:  # An entry is itself a target.
        visited = [np.intersect1d(entries, instance.target_indices)[0]]
    rate = np.prod((1 - instance.failure_rates[path]) * (1 - blocking[path]))
    return Attack(float(rate), tuple(instance.vertices[vertex] for vertex in visited), path)


def entry_rates(instance: Instance, blocking: Floats | None = None) -> Floats:
    """The success rate of the best attack from each entry. Their mean is the exposure."""
    lengths = length_of(instance.failure_rates)
    if blocking is not None:
        lengths += length_of(blocking)
    distances = instance.backward.distances(lengths, instance.target_indices)
    return np.exp(-distances[instance.entry_indices])
