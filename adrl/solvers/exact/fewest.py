"""The fewest blocks that stop every attack within a threshold.

Without its entries and its target, a threshold's subgraph falls into parts that no attack connects.
Each part is solved by itself, and the answers add up. With costs, an edge counts as that many
blocks.
"""

from collections.abc import Generator
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from adrl.arrays import Bools, Ints
from adrl.game.paths import TIE
from adrl.reductions.network import TARGET, Network
from adrl.solvers.exact.routes.part import Part, Route, Work, path_work
from adrl.solvers.exact.routes.race import race
from adrl.solvers.interrupts import timed
from adrl.solvers.packing import beyond_budget
from adrl.solvers.search import Search, StopSearchError, run_to_end

Answer: TypeAlias = Generator[float, None, Ints | None]
"""Yields its work as a route does, and returns the `edge_ids` of a defence, or None."""


def fewest_blocks(network: Network, threshold: float) -> Ints:
    """The `edge_ids` of the fewest edges that stop every attack no longer than `threshold`.

    Each of those attacks must have a blockable edge.
    """
    search = Search(network, len(network.tails))
    edge_ids: Ints | None = run_to_end(Thresholds(search).meet(threshold, fewest=True), search)
    if edge_ids is None:
        raise RuntimeError("An attack within the threshold has no blockable edge.")
    return edge_ids


class Thresholds:
    """Tries to meet thresholds within a search's budget. Each must be at least the one before.

    A higher threshold only adds attacks, so what a part was proven to need carries over.
    """

    def __init__(self, search: Search, route: Route = race) -> None:
        self._search, self._route = search, route
        edge_count = len(search.network.tails)
        self._needed = np.zeros(edge_count, np.int64)
        """Over the edges of any part, this adds up to a lower bound on the part's blocks."""
        self._chosen: Bools = np.zeros(edge_count, np.bool_)

    def meet(self, threshold: float, *, fewest: bool = False) -> Answer:
        """A defence that stops every attack no longer than `threshold`, or None if there is none.

        It starts from the search's best defence. If `fewest`, no smaller defence meets it.
        """
        search, budget = self._search, self._search.budget
        self._chosen = search.blocking > 0
        parts = self._split(threshold)
        met = self._already_met(parts, threshold)
        yield 8 * path_work(search.network)
        networks = {}
        at_least = np.array([self._needed[edges].sum() for edges in parts], dtype=np.int64)
        sizes = np.array([self._spent_on(edges) for edges in parts], dtype=np.int64)
        for number in np.flatnonzero(~met | (at_least < sizes)):
            network = networks[number] = search.network.subgraph(parts[number])
            packed = [cost for *_, cost in timed(beyond_budget(network, threshold, budget), search)]
            at_least[number] = max([at_least[number], *packed])
            yield (len(packed) + 2) * path_work(network)
            if at_least.sum() > budget:
                return None

        # The parts that are not met come first. The others matter only if blocks must be saved.
        for number in sorted(networks, key=lambda each: (met[each], len(parts[each]))):
            if met.all() and sizes.sum() <= budget and not fewest:
                break
            most = budget - (at_least.sum() - at_least[number])
            if met[number]:
                most = min(most, sizes[number] - 1)
            part = Part(search, networks[number], threshold, int(at_least[number]), int(most))
            # With costs, proving a defence cheapest is slow. Any that completes the whole will do.
            has_costs = search.network.block_costs is not None
            if has_costs and not fewest and np.delete(met, number).all():
                part.enough = int(budget - (sizes.sum() - sizes[number]))
            yield from self._settle(part, parts[number])
            at_least[number] = part.at_least
            if at_least.sum() > budget:
                return None
            met[number], sizes[number] = True, self._spent_on(parts[number])
        edges = np.concatenate([np.zeros(0, np.int64), *parts])
        return np.sort(search.network.edge_ids[edges[self._chosen[edges]]])

    def _spent_on(self, edges: Ints) -> int:
        return int(self._search.network.costs[edges] @ self._chosen[edges])

    def _settle(self, part: Part, edges: Ints) -> Work:
        """Solve a part, and note the result. `edges` are its positions in the search's network."""
        work = self._route(part)
        while not part.settled and (done := next(work, None)) is not None:
            yield done
        if not part.settled:  # Every route has given up, which only a lack of memory makes one do.
            raise StopSearchError("memory_limit")
        self._needed[edges], self._needed[edges[0]] = 0, part.at_least
        if part.defense is not None:
            self._chosen[edges] = np.isin(part.network.edge_ids, part.defense)

    def _split(self, threshold: float) -> list[Ints]:
        """The positions of each part's edges."""
        network = self._search.network
        edges = np.flatnonzero(network.through <= threshold + TIE)
        if not len(edges):
            return []
        # Give each edge an end of its own in place of an entry or the target.
        shared = np.zeros(network.size, np.bool_)
        shared[network.entries] = shared[TARGET] = True
        own = network.size + np.arange(len(edges))
        tails, heads = (
            np.where(shared[ends[edges]], own, ends[edges])
            for ends in (network.tails, network.heads)
        )
        shape = (own[-1] + 1, own[-1] + 1)
        links = coo_array((np.ones(len(edges)), (tails, heads)), shape=shape)
        labels = connected_components(links, directed=False)[1][tails]
        order = np.argsort(labels, kind="stable")
        return np.split(edges[order], np.flatnonzero(np.diff(labels[order])) + 1)

    def _already_met(self, parts: list[Ints], threshold: float) -> Bools:
        """For each part, whether the chosen edges stop all its attacks."""
        network = self._search.network
        lengths = np.where(self._chosen, np.inf, network.lengths)
        on_attack = replace(network, lengths=lengths).through <= threshold + TIE
        return np.array([not on_attack[edges].any() for edges in parts], dtype=np.bool_)
