"""Smaller networks for a game with few blockable edges.

A defence made of the edges left blockable has the same success rate before and after.
"""

from dataclasses import replace

import numpy as np

from adrl.arrays import Bools, Floats, Ints
from adrl.game.paths import Adjacency
from adrl.reductions.network import MADE_UP, TARGET, Network
from adrl.reductions.preprocess import live_part, simplify

_ROUNDING = 1e-12  # Far below TIE, since one path can meet many such roundings.


def worth_deciding(network: Network) -> Bools:
    """The blockable edges that no unblockable path makes needless to the attacker."""
    return network.blockable & _gains(network, network.tails, network.heads, network.lengths)


def restrict(network: Network, edge_ids: Ints) -> Network:
    """`network` with only these edges blockable, less whatever then stops mattering."""
    network = replace(network, blockable=np.isin(network.edge_ids, edge_ids))
    network = network.subgraph(~network.blockable | worth_deciding(network))
    return simplify(network.within(network.distance(network.unblockable_lengths)))


def contract(network: Network) -> Network:
    """Keep the target and the blockable edges, joined by the shortest unblockable distances.

    Each way in starts at its own copy of the nearest entry, since a shared one would sit in most
    bags. It costs a shortest-path search for each vertex kept.
    """
    if not len(network.entries):
        return network
    edges = np.flatnonzero(network.blockable)
    kept = np.unique(np.concatenate(([TARGET], network.tails[edges], network.heads[edges])))
    distances, nearest_entries = _unblockable_distances(network, kept)
    # The ways in and the ways to the target all stay for now: they stand in for what goes here.
    between = distances[:-1, 1:]
    between[~_gains(network, kept[:, None], kept[1:], between)] = np.inf
    _drop_implied(distances)

    is_entry = np.isin(kept, network.entries)
    distances[-1, is_entry] = np.inf
    tails, heads = np.nonzero(np.isfinite(distances))
    lengths = distances[tails, heads]
    ways_in = tails == len(kept)
    copies = len(kept) + np.arange(ways_in.sum())
    tails[ways_in] = copies
    contracted = Network(
        tails=np.append(tails, np.searchsorted(kept, network.tails[edges])),
        heads=np.append(heads, np.searchsorted(kept, network.heads[edges])),
        lengths=np.append(lengths, network.lengths[edges]),
        blockable=np.arange(len(tails) + len(edges)) >= len(tails),
        edge_ids=np.append(np.full(len(tails), MADE_UP), network.edge_ids[edges]),
        entries=np.append(np.flatnonzero(is_entry), copies),
        vertex_ids=network.vertex_ids[np.append(kept, nearest_entries[heads[ways_in]])],
    )
    return live_part(contracted)


def _gains(network: Network, tails: Ints, heads: Ints, lengths: Floats) -> Bools:
    """Whether a step can beat the unblockable ways to its head, from its tail, and past both."""
    before, after = network.from_entries(network.lengths), network.to_target(network.lengths)
    sure_before = network.from_entries(network.unblockable_lengths)
    sure_after = network.to_target(network.unblockable_lengths)
    lengths = lengths + _ROUNDING
    gains: Bools = (
        (before[tails] + lengths < sure_before[heads])
        & (lengths + after[heads] < sure_after[tails])
        & (before[tails] + lengths + after[heads] < sure_before[TARGET])
    )
    return gains


def _unblockable_distances(network: Network, kept: Ints) -> tuple[Floats, Ints]:
    """Distances among `kept`, with a last row from the entries; and each one's nearest entry."""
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
    """Remove links that two others equal, a vertex at a time so that ties spare one of them."""
    for via in range(distances.shape[1]):
        distances[distances[:, via, None] + distances[via] <= distances + _ROUNDING] = np.inf
