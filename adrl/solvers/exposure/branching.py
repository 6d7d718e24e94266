"""Branch and bound for exposure, over a relaxation that is tightened as the search goes."""

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

import numpy as np

from adrl.arrays import Bools, Floats, Ints
from adrl.game.paths import TIE
from adrl.solvers.exposure.equivalents import stand_ins
from adrl.solvers.exposure.relaxation import WHOLE, Relaxation, Relaxed
from adrl.solvers.exposure.state import ExposureSearch, same_exposure
from adrl.solvers.exposure.swaps import Swaps

_ROOT_ROUNDS, _BRANCH_ROUNDS = 60, 1  # How often a fractional optimum is tightened.
_TRIALS = 2  # How many edges with no record are tried both ways before a branching.
_PROMISING = 0.2  # Swaps try an edge once some optimum has blocked this much of it.


class _Branch(NamedTuple):
    """The defences that block some choices, may block others, and leave the rest open."""

    bound: float
    number: int
    is_free: Bools
    is_blocked: Bools
    cause: tuple[int, int, float] | None = None
    """The choice that was fixed last, its value, and how far that moved its share."""


class Branching:
    """Finds the least exposure, and raises the search's bound to it."""

    def __init__(self, search: ExposureSearch) -> None:
        self._search, graph = search, search.graph
        self._stand_ins = stand_ins(graph)
        self._choices = np.unique(self._stand_ins[graph.blockable])
        self._costs = graph.costs[self._choices]
        self._relaxation = Relaxation(graph, self._choices)
        self._numbers = count()
        # For opening and for blocking each choice: the bound's rises per share, and their count.
        self._rises, self._records = np.zeros((2, 2, len(self._choices)))
        self.start_again()

    def start_again(self) -> None:
        """Turn to the search's new budget. The relaxation holds for any, so it stays."""
        search = self._search
        affordable, nothing = self._costs <= search.budget, np.zeros(len(self._choices), np.bool_)
        self._open = [_Branch(search.bound, next(self._numbers), affordable, nothing)]
        self._least_with = np.full(len(self._choices), np.inf)
        self._swaps, self._is_promising = Swaps(search), nothing.copy()

    def rounds(self) -> Iterator[None]:
        """Tighten the bound without branching, and pause after each round."""
        search, root = self._search, self._open[0]
        for _ in range(_ROOT_ROUNDS):
            search.raise_bound(self._solve(root).bound)
            if search.proven or not self._relaxation.tighten():
                return
            yield
            self._swaps.take_turn(self._choices[self._is_promising])

    def prove(self, most_branches: int) -> bool:
        """Dive from the open branch with the lowest bound. Return whether none is left."""
        search, done = self._search, 0
        while self._open and done < most_branches:
            self._swaps.take_turn(self._choices[self._is_promising])
            branch = heappop(self._open)
            while True:
                search.raise_bound(min([branch, *self._open[:1]]).bound)
                done += 1
                if (halves := self._split(branch)) is None:
                    break
                branch, other = halves
                heappush(self._open, other)
        search.raise_bound(self._open[0].bound if self._open else search.exposure)
        return not self._open

    def in_some_optimum(self) -> Bools:
        """Mark the edges that the search has not ruled out of every optimal defence."""
        graph, possible = self._search.graph, self._least_with <= self._clearly_worse
        for branch in self._open:
            possible |= branch.is_free | branch.is_blocked
        marks = np.zeros(len(graph.tails), np.bool_)
        marks[self._choices] = possible
        marks[self._search.blocked] = True
        return (marks | marks[self._stand_ins]) & graph.blockable

    @property
    def _clearly_worse(self) -> float:
        return self._search.exposure * (1 + 1000 * TIE) + TIE

    def _split(self, branch: _Branch) -> tuple[_Branch, _Branch] | None:
        """The two halves of a branch, or None if it holds no better defence."""
        if branch.bound > self._clearly_worse:
            return None
        relaxed = self._solve(branch)
        self._record(branch, relaxed.bound)
        for done in count():
            is_enough = done >= _BRANCH_ROUNDS and len(_fractional(relaxed.shares))
            if self._is_beaten(relaxed) or is_enough or not self._relaxation.tighten():
                break
            relaxed = self._solve(branch)
        with_each = relaxed.bound + relaxed.penalties
        is_free = branch.is_free & (with_each <= self._clearly_worse)
        candidates = _fractional(relaxed.shares)
        if not len(candidates) and self._costs[relaxed.shares > 0.5].sum() > self._search.budget:
            candidates = np.flatnonzero(relaxed.shares > 0.5)  # Large costs hid in the tolerance.
        candidates = candidates[is_free[candidates]]
        if self._is_beaten(relaxed) or not len(candidates):
            with_each[~(is_free | branch.is_blocked)] = np.inf
            self._least_with = np.minimum(self._least_with, with_each)
            return None
        branch = branch._replace(bound=relaxed.bound, is_free=is_free)
        choice = self._choose(branch, candidates, relaxed.shares)
        return self._halves(branch, choice, relaxed.shares[choice])

    def _is_beaten(self, relaxed: Relaxed) -> bool:
        return same_exposure(self._search.exposure, relaxed.bound)

    def _solve(self, branch: _Branch) -> Relaxed:
        """Solve a branch's relaxation, and offer the defence that is nearest to its optimum."""
        search = self._search
        relaxed = self._relaxation.solve(
            search.budget, branch.is_free, branch.is_blocked, search.spend
        )
        self._is_promising |= relaxed.shares > _PROMISING
        used = np.flatnonzero(relaxed.shares > WHOLE)
        used = used[np.argsort(-relaxed.shares[used], kind="stable")]
        search.offer(np.sort(self._choices[used[self._costs[used].cumsum() <= search.budget]]))
        return relaxed

    def _halves(self, branch: _Branch, choice: int, share: float) -> tuple[_Branch, _Branch]:
        """The branch with a choice blocked, and with it open."""
        is_free, is_blocked = branch.is_free.copy(), branch.is_blocked.copy()
        is_free[choice], is_blocked[choice] = False, True
        affordable = is_free & (self._costs <= self._search.budget - self._costs[is_blocked].sum())
        bound, numbers = branch.bound, self._numbers
        return (
            _Branch(bound, next(numbers), affordable, is_blocked, (choice, 1, 1 - share)),
            _Branch(bound, next(numbers), is_free, branch.is_blocked, (choice, 0, share)),
        )

    def _choose(self, branch: _Branch, candidates: Ints, shares: Floats) -> int:
        """The candidate that is likely to raise the bounds of both halves most."""
        untried = candidates[self._records[:, candidates].min(axis=0) == 0]
        for choice in untried[np.argsort(-shares[untried], kind="stable")][:_TRIALS]:
            for half in self._halves(branch, choice, shares[choice]):
                self._record(half, self._solve(half).bound)
        rises = self._rises[:, candidates] / self._records[:, candidates].clip(1)
        rises *= [shares[candidates], 1 - shares[candidates]]
        return int(candidates[(rises + TIE * self._search.exposure).prod(axis=0).argmax()])

    def _record(self, branch: _Branch, bound: float) -> None:
        if branch.cause is not None:
            choice, value, moved = branch.cause
            rise = min(bound, self._search.exposure) - branch.bound
            self._rises[value, choice] += max(rise, 0) / max(moved, 0.01)
            self._records[value, choice] += 1


def _fractional(shares: Floats) -> Ints:
    return np.flatnonzero((shares > WHOLE) & (shares < 1 - WHOLE))
