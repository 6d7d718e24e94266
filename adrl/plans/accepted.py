"""Accepted risks: the keep rules in force, and the exposure that each costs.

Suppose that everything is revoked that the rules allow, whatever the budget. A rule costs an entry
the success rate of the best attack left through what the rule keeps, less the rate that the entry
would have if no rule kept anything. The rule's exposure is the mean of that over the entries.
So two rules that each leave an attack open, or do so only together, both show its whole cost.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from adrl.arrays import Floats, Ints
from adrl.directory.build.scenario import Scenario
from adrl.game.attacker import entry_rates
from adrl.game.instance import Instance
from adrl.game.paths import TIE, length_of


class AcceptedRisk(NamedTuple):
    rule: str
    owner: str | None
    reason: str | None
    until: str | None
    """The rule's last day, as YYYY-MM-DD."""
    exposure: float | None
    """None if there was no time to work it out."""
    remark: str | None
    """Why the rule keeps nothing, if so."""


def accepted_risks(scenario: Scenario, seconds_left: Callable[[], float]) -> list[AcceptedRisk]:
    """Each keep rule in force. It takes two searches of the graph, and at most one more a rule."""
    if not scenario.kept:
        return []
    attacks = _AttacksLeft(scenario.instance, [each.edges for each in scenario.kept])
    risks = []
    for rule, owner, reason, until, edges, remark in scenario.kept:
        useful = attacks.leading_to_a_target(edges)
        exposure: float | None = 0.0
        if len(useful):
            exposure = attacks.exposure_through(useful) if seconds_left() > 0 else None
        last_day = until.isoformat() if until else None
        risks.append(AcceptedRisk(rule, owner, reason, last_day, exposure, remark))
    return risks


class _AttacksLeft:
    """The attacks that are left once every blockable edge is blocked."""

    def __init__(self, instance: Instance, kept: list[Ints]) -> None:
        self._instance = instance
        without_rules = instance.blockable.astype(np.float64)
        for edges in kept:
            without_rules[edges] = 1.0
        self._lowest_rates = entry_rates(instance, without_rules)
        self._lengths = length_of(instance.failure_rates)
        # An attack ends at the first target that it reaches.
        self._lengths[instance.blockable | instance.is_target[instance.tails]] = np.inf
        to_target = instance.backward.distances(self._lengths, instance.target_indices)
        self._onward = self._lengths + to_target[instance.heads]

    def leading_to_a_target(self, edges: Ints) -> Ints:
        return edges[np.isfinite(self._onward[edges])]

    def exposure_through(self, edges: Ints) -> float:
        rates = np.exp(-self._distances_through(edges))[self._instance.entry_indices]
        is_higher = rates * (1 - TIE) > self._lowest_rates
        return float(np.where(is_higher, rates - self._lowest_rates, 0.0).mean())

    def _distances_through(self, edges: Ints) -> Floats:
        """From each vertex to a target, by one of `edges`. One more vertex stands for the end."""
        instance, end = self._instance, len(self._instance.vertices)
        left = np.flatnonzero(np.isfinite(self._onward))
        heads = np.concatenate([instance.heads[left], np.full(len(edges), end)])
        tails = np.concatenate([instance.tails[left], instance.tails[edges]])
        lengths = np.concatenate([self._lengths[left], self._onward[edges]])
        # Built from its rows, the matrix does not add up parallel edges.
        order = np.argsort(heads, kind="stable")
        starts = np.searchsorted(heads[order], np.arange(end + 2))
        backward = csr_array((lengths[order], tails[order], starts), shape=(end + 1, end + 1))
        distances: Floats = dijkstra(backward, indices=[end])[0]
        return distances
