"""The attacker's best response, which gives every success rate that adrl reports."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.game.instance import Instance
from adrl.game.paths import length_of


class Attack(NamedTuple):
    """A likeliest path from an entry to a target. It is empty when there is none."""

    success_rate: float
    vertices: tuple[Hashable, ...]
    edges: Ints


def best_attack(instance: Instance, blocking: Floats | None = None) -> Attack:
    """The best response when edge `i` is blocked with probability `blocking[i]`."""
    if blocking is None:
        blocking = np.zeros(len(instance.tails))
    lengths = length_of(instance.failure_rates) + length_of(blocking)
    lengths[np.isin(instance.tails, instance.target_indices)] = np.inf  # The attack ends there.
    path = instance.adjacency.shortest_path(
        lengths, instance.entry_indices, instance.target_indices
    )
    if path is None:
        return Attack(0.0, (), np.empty(0, dtype=np.int64))
    if len(path):
        visited = [instance.tails[path[0]], *instance.heads[path]]
    else:
        visited = [np.intersect1d(instance.entry_indices, instance.target_indices)[0]]
    rate = np.prod((1 - instance.failure_rates[path]) * (1 - blocking[path]))
    return Attack(float(rate), tuple(instance.vertices[vertex] for vertex in visited), path)
