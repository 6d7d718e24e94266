"""Reductions for a game with few blockable edges.

Any defence made of the edges that stay blockable has the same success rate in the reduced network
as in the original one.
"""

from dataclasses import replace

import numpy as np

from adrl.arrays import Bools, Floats, Ints
from adrl.game.paths import Adjacency
from adrl.reductions.network import MADE_UP, TARGET, Network
from adrl.reductions.preprocess import live_part, simplify

_ROUNDING = 1e-12  # Far below TIE, since these errors add up along a path.


def worth_deciding(network: Network) -> Bools:
    """Mark the blockable edges that can give the attacker more than unblockable paths do."""
    return network.blockable & _can_help_attacker(
        network, network.tails, network.heads, network.lengths
    )


def restrict(network: Network, edge_ids: Ints) -> Network:
    """Leave only the edges in `edge_ids` blockable, and delete what then no longer matters."""
    network = replace(network, blockable=np.isin(network.edge_ids, edge_ids))
    network = network.subgraph(~network.blockable | worth_deciding(network))
    return simplify(network.within(network.distance(network.unblockable_lengths)))


def contract(network: Network) -> Network:
    """Keep only the target and the blockable edges, and link them by unblockable shortcuts.

    A shortcut is one edge that stands for the shortest unblockable path between two kept vertices.
    Each shortcut from the entries starts at its own copy of the nearest entry, because a shared
    entry would sit in most bags. The cost is one shortest-path search for each kept vertex.
    """
    if not len(network.entries):
        return network
    edges = np.flatnonzero(network.blockable)
    kept = np.unique(np.concatenate(([TARGET], network.tails[edges], network.heads[edges])))
    distances, nearest_entries = _unblockable_distances(network, kept)
    # Shortcuts from the entries (last row) and to the target (first column) are exempt here,
    # because they are what makes the deleted shortcuts needless.
    between = distances[:-1, 1:]
    between[~_can_help_attacker(network, kept[:, None], kept[1:], between)] = np.inf
    _drop_implied(distances)

    is_entry = np.isin(kept, network.entries)
    distances[-1, is_entry] = np.inf
    tails, heads = np.nonzero(np.isfinite(distances))
    lengths = distances[tails, heads]
    from_entry = tails == len(kept)
    entry_copies = len(kept) + np.arange(from_entry.sum())
    tails[from_entry] = entry_copies
    contracted = Network(
        tails=np.append(tails, np.searchsorted(kept, network.tails[edges])),
        heads=np.append(heads, np.searchsorted(kept, network.heads[edges])),
        lengths=np.append(lengths, network.lengths[edges]),
        blockable=np.arange(len(tails) + len(edges)) >= len(tails),
        edge_ids=np.append(np.full(len(tails), MADE_UP), network.edge_ids[edges]),
        entries=np.append(np.flatnonzero(is_entry), entry_copies),
        vertex_ids=network.vertex_ids[np.append(kept, nearest_entries[heads[from_entry]])],
    )
    return live_part(contracted)


def _can_help_attacker(network: Network, tails: Ints, heads: Ints, lengths: Floats) -> Bools:
    """Mark the steps from `tails` to `heads` that unblockable paths do not make needless.

    With nothing blocked, a path through the step must be shorter than the unblockable one in all
    three cases: from an entry to its head, from its tail to the target, and from an entry to the
    target.
    """
    before, after = network.from_entries(network.lengths), network.to_target(network.lengths)
    unblockable_before = network.from_entries(network.unblockable_lengths)
    unblockable_after = network.to_target(network.unblockable_lengths)
    lengths = lengths + _ROUNDING
    helps: Bools = (
        (before[tails] + lengths < unblockable_before[heads])
        & (lengths + after[heads] < unblockable_after[tails])
        & (before[tails] + lengths + after[heads] < unblockable_before[TARGET])
    )
    return helps


def _unblockable_distances(network: Network, kept: Ints) -> tuple[Floats, Ints]:
    """The unblockable distances among the `kept` vertices, and the entry nearest to each.

    The matrix has an extra last row, which holds the distances from the entries.
    """
    backward = Adjacency(network.size, network.heads, network.tails)
    lengths = network.unblockable_lengths
    distances = np.empty((len(kept) + 1, len(kept)))
    nearest_entries = np.empty(len(kept), dtype=np.int64)
    for column in range(len(kept)):
        to_here = backward.distances(lengths, kept[column : column + 1])
        nearest_entries[column] = network.entries[to_here[network.entries].argmin()]
        distances[:, column] = to_here[np.append(kept, nearest_entries[column])]
    np.fill_diagonal(distances, np.inf)
    return distances, nearest_entries


def _drop_implied(distances: Floats) -> None:
    """Delete, in place, each shortcut that is no shorter than two others in a row.

    The middle vertices are tried one at a time, so that of two shortcuts that imply each other, one
    stays.
    """
    for via in range(distances.shape[1]):
        through_via = distances[:, via, None] + distances[via]
        distances[through_via <= distances + _ROUNDING] = np.inf
