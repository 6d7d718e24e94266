"""A mixed defence within `MIXED_GAP` of the best, with a proof.

The price of adding length to an edge is concave. Tangents overstate it, so a linear program over
them turns a defence into a better one that is still affordable. Chords understate it, so if even
at their prices a length is out of reach, no defence reaches it. Where it is in reach, the
solution is a new start for the tangents, and the chords are split at it.
"""

import math

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.reductions.preprocess import simplify
from adrl.solvers.lengths_program import (
    MARGIN,
    LengthsProgram,
    Spending,
    linear_spending,
    piecewise_spending,
    price_of,
)
from adrl.solvers.pure.exact import exact
from adrl.solvers.search import MIXED_GAP, Search

_RELATIVE_GAP = 0.05  # Without it any defence would do against an attacker who seldom succeeds.
_STAGES = (30, 6, 1)  # Multiples of the gap. A wide one is proven sooner, in case time ends.
_POLISH_REACH = 0.5
_NEAR = 1e-6


def mixed(search: Search) -> None:
    pure = Search(search.network, search.budget, search.deadline, search.memory_limit)
    try:
        exact(pure)
    finally:
        pure.drop_needless_edges()
        search.offer(pure.blocked)
    if not search.budget:
        search.bound(search.length)
    for multiple in _STAGES:
        _close_gap(search, multiple)


def _close_gap(search: Search, multiple: float) -> None:
    """Improve the defence until none can beat it by `multiple` times the gap."""
    splits: dict[int, list[float]] = {}
    while not search.proven and (goal := _goal(search, multiple)) + MARGIN < search.ceiling:
        program = _program(search, goal)
        spending = _chords(program, splits)
        solution = program.cheapest(spending, search.budget + MARGIN, goal, mip_rel_gap=0.01)
        if solution.bound == np.inf:
            search.bound(goal + MARGIN)
        if solution.values is None:
            solution.raise_if_stopped()
            return
        extras = spending.extras @ solution.values
        program.offer(extras)
        solution.raise_if_stopped()
        _polish(search, program.edge_ids, program.affordable(extras))
        if not _split(program, splits, extras) and _goal(search, multiple) == goal:
            return


def _goal(search: Search, multiple: float) -> float:
    """The length whose success rate is a little less than the gap below ours."""
    share = min(multiple * MIXED_GAP * math.exp(search.length), _RELATIVE_GAP * multiple**0.5)
    return search.length - math.log1p(-share) - 2 * MARGIN


def _program(search: Search, cap: float) -> LengthsProgram:
    return LengthsProgram(search, simplify(search.network.within(cap)), cap)


def _chords(program: LengthsProgram, splits: dict[int, list[float]]) -> Spending:
    edges: list[int] = []
    ends: list[tuple[float, float]] = []
    for edge, (origin, useful) in enumerate(zip(program.edge_ids, program.useful, strict=True)):
        inner = sorted(point for point in splits.get(origin, []) if point < useful - _NEAR)
        edges += [edge] * (len(inner) + 1)
        ends += zip([0.0, *inner], [*inner, useful], strict=True)
    extras = np.array(ends)
    return piecewise_spending(np.array(edges), price_of(extras), extras)


def _split(program: LengthsProgram, splits: dict[int, list[float]], extras: Floats) -> bool:
    """Make the chords exact at `extras`. Return whether they were not already."""
    changed = False
    for edge in np.flatnonzero((extras > _NEAR) & (extras < program.useful - _NEAR)):
        points = splits.setdefault(program.edge_ids[edge], [])
        if all(abs(extras[edge] - point) > _NEAR for point in points):
            points.append(extras[edge])
            changed = True
    return changed


def _polish(search: Search, edge_ids: Ints, extras: Floats) -> None:
    """Climb from an affordable defence to a local optimum."""
    network = search.network
    added = np.zeros(len(network.tails))
    added[network.locate(edge_ids)] = extras
    length = network.distance(network.lengths + added)
    while not search.proven:
        program = LengthsProgram(search, network, min(length + _POLISH_REACH, search.ceiling))
        edges = network.locate(program.edge_ids)
        start = np.minimum(added[edges], program.useful)
        slopes = np.exp(-start)
        left = search.budget - float((price_of(start) - slopes * start).sum())
        solution = program.longest(linear_spending(program.useful, slopes), left)
        previous = length
        if solution.values is not None:
            length = program.offer(solution.values)
            added[:] = 0
            added[edges] = program.affordable(solution.values)
        solution.raise_if_stopped()
        if length < previous + _NEAR:
            return
