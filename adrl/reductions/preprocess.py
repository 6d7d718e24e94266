"""The paper's six preprocessing steps.

None changes the optimum, and a defence made of the edges left blockable has the same success
rate before and after.
"""

from dataclasses import replace

import numpy as np

from adrl.arrays import Bools, Ints
from adrl.game.instance import Instance
from adrl.game.paths import length_of
from adrl.reductions.chains import Chains, follow, only_ways_out
from adrl.reductions.network import MADE_UP, TARGET, Network

# Each round can enable more deletions. A contrived graph yields one a round, so stop somewhere.
_MAX_ROUNDS = 16
_LENGTH_DECIMALS = 12  # Equal paths must compare equal, in whatever order they were summed.


def preprocess(instance: Instance) -> Network:
    return simplify(merge_targets(instance))


def merge_targets(instance: Instance) -> Network:
    """Step 1: make the targets one vertex, with no way out."""
    is_target = np.zeros(len(instance.vertices), dtype=np.bool_)
    is_target[instance.target_indices] = True
    already_there = instance.entry_indices[is_target[instance.entry_indices]]
    if len(already_there):
        return Network(
            tails=np.array([1]),
            heads=np.array([TARGET]),
            lengths=np.zeros(1),
            blockable=np.zeros(1, dtype=np.bool_),
            edge_ids=np.array([MADE_UP]),
            entries=np.array([1]),
            vertex_ids=np.array([MADE_UP, already_there[0]]),
        )
    renumbered = np.where(is_target, TARGET, np.cumsum(~is_target))
    edge_ids = np.flatnonzero(~is_target[instance.tails])
    return Network(
        tails=renumbered[instance.tails[edge_ids]],
        heads=renumbered[instance.heads[edge_ids]],
        lengths=length_of(instance.failure_rates[edge_ids]),
        blockable=instance.blockable[edge_ids],
        edge_ids=edge_ids,
        entries=np.sort(renumbered[instance.entry_indices]),
        vertex_ids=np.append(MADE_UP, np.flatnonzero(~is_target)),
    )


def live_part(network: Network) -> Network:
    """Steps 2 to 4: keep only edges that lead from an entry towards the target."""
    useless = np.isin(network.heads, network.entries) | (network.tails == network.heads)
    network = network.subgraph(~useless)
    return network.subgraph(np.isfinite(network.through))


def simplify(network: Network) -> Network:
    """Steps 2 to 6, repeated while they find something to delete."""
    network, chains = _mark_block_worthy(live_part(network))
    for _ in range(_MAX_ROUNDS):
        unused = _never_preferred(network, chains)
        if not unused.any():
            break
        network, chains = _mark_block_worthy(live_part(network.subgraph(~unused)))
    return network


def _mark_block_worthy(network: Network) -> tuple[Network, Chains]:
    """Step 5: of the blockable edges on a non-splitting path, only the last is worth blocking."""
    chains = follow(network, only_ways_out(network))
    worthy = network.blockable & ~chains.blockable[network.heads]
    return replace(network, blockable=worthy), chains


def _never_preferred(network: Network, chains: Chains) -> Bools:
    """Step 6: edges whose non-splitting path is no better than an unblockable one beside it.

    A path that returns to the vertex it left is of no use either.
    """
    ends = chains.ends[network.heads]
    lengths = np.round(network.lengths + chains.lengths[network.heads], _LENGTH_DECIMALS)
    blockable = network.blockable | chains.blockable[network.heads]
    pairs = network.tails * network.size + ends
    order = np.lexsort((blockable, lengths, pairs))
    safe = ~blockable[order]
    safe_before: Ints = np.cumsum(safe) - safe
    first_of_pair = np.searchsorted(pairs[order], pairs[order])
    beaten = np.empty(len(order), dtype=np.bool_)
    beaten[order] = safe_before > safe_before[first_of_pair]
    unused: Bools = beaten | (ends == network.tails)
    return unused
