"""The paper's six preprocessing steps.

No step changes the optimum. Any defence made of the edges that stay blockable has the same success
rate before and after each step.
"""

from dataclasses import replace

import numpy as np

from adrl.arrays import Bools, Ints
from adrl.errors import InputError
from adrl.game.instance import Instance
from adrl.game.paths import Adjacency, length_of
from adrl.reductions.chains import Chains, follow, only_ways_out
from adrl.reductions.network import MADE_UP, TARGET, Network

# Each round can enable more deletions. The cap is for contrived graphs that lose one edge a round.
_MAX_ROUNDS = 16
_LENGTH_DECIMALS = 12  # Equal paths must compare equal, in whatever order they were summed.


def preprocess(instance: Instance) -> Network:
    """Turn an instance into its network, by all six steps. Every edge must cost the same."""
    check_equal_costs(instance)
    return simplify(merge_targets(instance))


def preprocess_with_costs(instance: Instance) -> Network:
    """Like `preprocess`, for the methods that honour costs."""
    return simplify(replace(merge_targets(instance), block_costs=instance.block_costs))


def check_equal_costs(instance: Instance) -> None:
    if instance.block_costs is not None:
        raise InputError(
            "The environments and most methods cannot honour an edge's block_cost, or a policy's "
            "block_costs. Use the method exact or adrl plan, or remove the costs."
        )


def merge_targets(instance: Instance) -> Network:
    """Step 1: merge the targets into one vertex, and delete the edges that leave them."""
    entries_on_target = instance.entry_indices[instance.is_target[instance.entry_indices]]
    if len(entries_on_target):
        # The attacker starts on a target. One unblockable edge of length 0 is the same game.
        return Network(
            tails=np.array([1]),
            heads=np.array([TARGET]),
            lengths=np.zeros(1),
            blockable=np.zeros(1, dtype=np.bool_),
            edge_ids=np.array([MADE_UP]),
            entries=np.array([1]),
            vertex_ids=np.array([MADE_UP, entries_on_target[0]]),
        )
    return with_one_target(instance)


def with_one_target(instance: Instance) -> Network:
    """Step 1 for any objective. Each entry that is a target stays in `entries`, as `TARGET`."""
    is_target = instance.is_target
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
    """Steps 2 to 4: keep only the edges that an attack could use.

    This deletes loops, edges into an entry, edges that no entry reaches, and edges from which the
    target cannot be reached.
    """
    return network.subgraph(_Reach(network).live_edges())


def simplify(network: Network) -> Network:
    """Steps 2 to 6, repeated while they find something to delete."""
    reach = _Reach(network)
    live = reach.live_edges()
    network, chains = _mark_block_worthy(network.subgraph(live))
    for _ in range(_MAX_ROUNDS):
        unused = _never_preferred(network, chains)
        if not unused.any():
            break
        # Step 6 leaves every vertex a way to the target, but perhaps none from the entries.
        edges = np.flatnonzero(live)
        live[edges[unused]] = False
        live = reach.from_entries(live)
        network, chains = _mark_block_worthy(network.subgraph(live[edges]))
    return network


class _Reach:
    """Finds the edges of one network that an attack could use, as more and more are deleted."""

    def __init__(self, network: Network) -> None:
        self._network = network
        # The entries count as one added vertex, so that one search starts from them all.
        self._start = network.size
        self._tails = np.where(network.is_entry[network.tails], self._start, network.tails)
        self._forward = Adjacency(network.size + 1, self._tails, network.heads)

    def from_entries(self, usable: Bools) -> Bools:
        """Mark the `usable` edges that the attacker can get to over `usable` edges."""
        return usable & self._forward.reached(usable, self._start)[self._tails]

    def live_edges(self) -> Bools:
        """Mark the edges that steps 2 to 4 keep."""
        network = self._network
        tails, heads = network.tails, network.heads
        usable = np.isfinite(network.lengths) & ~network.is_entry[heads] & (tails != heads)
        leads_to_target = Adjacency(network.size, heads, tails).reached(usable, TARGET)
        return self.from_entries(usable & leads_to_target[heads])


def _mark_block_worthy(network: Network) -> tuple[Network, Chains]:
    """Step 5: of the blockable edges on a non-splitting path, only the last is worth blocking.

    With costs, an earlier one may be cheaper, so they all stay.
    """
    chains = follow(network, only_ways_out(network))
    if network.block_costs is not None:
        return network, chains
    worthy = network.blockable & ~chains.blockable[network.heads]
    return replace(network, blockable=worthy), chains


def _never_preferred(network: Network, chains: Chains) -> Bools:
    """Step 6: mark the edges that start a non-splitting path which the attacker never needs.

    A path is not needed if an unblockable one with the same two ends is at least as short, or if it
    returns to the vertex that it left.
    """
    ends = chains.ends[network.heads]
    lengths = np.round(network.lengths + chains.lengths[network.heads], _LENGTH_DECIMALS)
    blockable = network.blockable | chains.blockable[network.heads]
    pairs = network.tails * network.size + ends
    # Group the paths by their two ends, shortest first. A path is beaten if an unblockable one
    # comes before it in its group.
    order = np.lexsort((blockable, lengths, pairs))
    unblockable = ~blockable[order]
    unblockable_before: Ints = np.cumsum(unblockable) - unblockable
    pairs = pairs[order]
    first_of_pair = pairs.searchsorted(pairs)
    beaten = np.empty(len(order), dtype=np.bool_)
    beaten[order] = unblockable_before > unblockable_before[first_of_pair]
    unused: Bools = beaten | (ends == network.tails)
    return unused
