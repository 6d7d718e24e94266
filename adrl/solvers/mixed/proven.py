"""The method `mixed`, which finds a mixed defence and proves it within `MIXED_GAP` of the best.

The price of adding length to an edge is a concave function, which is approximated in two ways.

Tangents overstate the price. A linear program over tangents therefore turns a defence into a better
one that is still affordable.

Chords understate the price. If a length is out of reach even at the chords' prices, no defence
reaches it, and that is the proof. If the length is in reach, the solution becomes a new start for
the tangents, and the chords are split at the solution to make them more exact.
"""

import math

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.reductions.preprocess import simplify
from adrl.solvers.exact.method import exact
from adrl.solvers.lengths_program import MARGIN, LengthsProgram, Spending
from adrl.solvers.methods import MIXED_GAP
from adrl.solvers.mixed.spending import (
    affordable,
    linear_spending,
    offer_extras,
    piecewise_spending,
    price_of,
)
from adrl.solvers.search import Search

# The gap is also at most this share of the success rate. Otherwise any defence would count as
# optimal against an attacker who seldom succeeds.
_RELATIVE_GAP = 0.05
# Multiples of the gap, proven in turn. A wide gap is quick to prove, in case time runs out.
_STAGES = (30, 6, 1)
_POLISH_REACH = 0.5
_NEAR = 1e-6


def mixed(search: Search) -> None:
    """Start from the optimal pure defence, and close the gap in stages."""
    pure = Search(search.network, search.budget, search.deadline, search.memory_limit)
    try:
        exact(pure)
    finally:
        search.compiling = pure.compiling
        pure.drop_needless_edges()
        search.offer(pure.blocked)
    if not search.budget:
        search.bound(search.length)
    for multiple in _STAGES:
        _close_gap(search, multiple)


def _close_gap(search: Search, multiple: float) -> None:
    """Improve the defence until none can beat it by `multiple` times the gap."""
    splits: dict[int, list[float]] = {}  # By edge id, the extras at which its chords meet.
    while not search.proven:
        goal = _goal(search, multiple)
        if goal + MARGIN >= search.ceiling:
            return
        program = _program(search, goal)
        spending = _chords(program, splits)
        solution = program.cheapest(spending, search.budget + MARGIN, goal, mip_rel_gap=0.01)
        if solution.bound == np.inf:
            search.bound(goal + MARGIN)
        if solution.values is None:
            solution.raise_if_stopped()
            return
        extras = spending.extras @ solution.values
        offer_extras(search, program.edge_ids, extras)
        solution.raise_if_stopped()
        _polish(search, program.edge_ids, affordable(extras, search.budget))
        if not _split(program, splits, extras) and _goal(search, multiple) == goal:
            return


def _goal(search: Search, multiple: float) -> float:
    """The length to reach or rule out: it beats the best defence by just under this stage's gap."""
    share = min(multiple * MIXED_GAP * math.exp(search.length), _RELATIVE_GAP * multiple**0.5)
    return search.length - math.log1p(-share) - 2 * MARGIN


def _program(search: Search, cap: float) -> LengthsProgram:
    return LengthsProgram(search, simplify(search.network.within(cap)), cap)


def _chords(program: LengthsProgram, splits: dict[int, list[float]]) -> Spending:
    """The spending that prices each edge by chords between its split points."""
    edges: list[int] = []
    ends: list[tuple[float, float]] = []
    for edge, (edge_id, useful) in enumerate(zip(program.edge_ids, program.useful, strict=True)):
        inner = sorted(point for point in splits.get(edge_id, []) if point < useful - _NEAR)
        edges += [edge] * (len(inner) + 1)
        ends += zip([0.0, *inner], [*inner, useful], strict=True)
    extras = np.array(ends)
    return piecewise_spending(np.array(edges), price_of(extras), extras)


def _split(program: LengthsProgram, splits: dict[int, list[float]], extras: Floats) -> bool:
    """Split the chords so that they are exact at `extras`. Return whether any chord changed."""
    changed = False
    for edge in np.flatnonzero((extras > _NEAR) & (extras < program.useful - _NEAR)):
        points = splits.setdefault(program.edge_ids[edge], [])
        if all(abs(extras[edge] - point) > _NEAR for point in points):
            points.append(extras[edge])
            changed = True
    return changed


def _polish(search: Search, edge_ids: Ints, extras: Floats) -> None:
    """Climb from an affordable defence to a local optimum, by linear programs over tangents."""
    network = search.network
    added = np.zeros(len(network.tails))
    added[network.locate(edge_ids)] = extras
    length = network.distance(network.lengths + added)
    while not search.proven:
        program = LengthsProgram(search, network, min(length + _POLISH_REACH, search.ceiling))
        edges = network.locate(program.edge_ids)
        start = np.minimum(added[edges], program.useful)
        slopes = np.exp(-start)
        budget_left = search.budget - float((price_of(start) - slopes * start).sum())
        solution = program.longest(linear_spending(program.useful, slopes), budget_left)
        previous = length
        if solution.values is not None:
            length = offer_extras(search, program.edge_ids, solution.values)
            added[:] = 0
            added[edges] = affordable(solution.values, search.budget)
        solution.raise_if_stopped()
        if length < previous + _NEAR:
            return
