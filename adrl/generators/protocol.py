"""The paper's protocol for drawing entries and blockable edges."""

import contextlib
import dataclasses
import random
from typing import Any

import numpy as np

from adrl.arrays import Bools, Floats
from adrl.errors import InputError, whole_number
from adrl.game.instance import Instance

_CANDIDATES = 40  # The entries are drawn from this many vertices.


def draw_trial(instance: Instance, seed: int) -> Instance:
    """The same graph, targets and budget, with entries and blockable edges drawn afresh.

    A vertex's hop count is the fewest edges from it to a target. The entries are a random half,
    rounded up, of the 40 vertices with the largest hop counts. An edge is blockable with
    probability (the hop count of its tail) / (the largest hop count).

    A vertex that reaches no target is never an entry. Loops, edges out of a target and edges that
    lead to no target are never blockable.

    Raises:
        InputError: if nothing reaches a target.
    """
    rng = random.Random(whole_number("The trial", seed))
    backward = instance.backward
    hops = backward.distances(np.ones(len(instance.tails)), instance.target_indices)
    candidates = _entry_candidates(instance, hops)
    rng.shuffle(candidates)
    entries = sorted(candidates[len(candidates) // 2 :])
    return dataclasses.replace(
        instance,
        entries=tuple(instance.vertices[entry] for entry in entries),
        blockable=_draw_blockable(instance, hops, rng),
    )


def _entry_candidates(instance: Instance, hops: Floats) -> list[int]:
    """The indices of the vertices that may become entries, sorted by hop count and then by id."""
    reaching: list[int] = np.flatnonzero(np.isfinite(hops) & (hops > 0)).tolist()
    if not reaching:
        raise InputError(
            "No edge leads to a target, so there are no entries to draw. Choose other targets."
        )
    ids: tuple[Any, ...] = instance.vertices
    with contextlib.suppress(TypeError):  # Ids that cannot be compared keep the graph's order.
        reaching = sorted(reaching, key=ids.__getitem__)
    return sorted(reaching, key=hops.__getitem__)[-_CANDIDATES:]


def _draw_blockable(instance: Instance, hops: Floats, rng: random.Random) -> Bools:
    tails, heads = instance.tails, instance.heads
    leads_to_target = np.isfinite(hops[heads])
    leaves_target = hops[tails] == 0
    is_loop = tails == heads
    edges = np.flatnonzero(leads_to_target & ~leaves_target & ~is_loop)
    tail_hops = hops[tails[edges]]
    draws = np.array([rng.random() for _ in range(len(edges))])
    blockable = np.zeros(len(tails), dtype=np.bool_)
    blockable[edges] = draws <= tail_hops / tail_hops.max()
    return blockable
