"""Better defences from the policy, which replays one piece of a defence after another.

It aims at a success rate a little below the best so far, and keeps a *draft*: a defence that
reaches this aim, but may be over the budget. Each round unblocks some of the draft's edges and lets
the policy fill the gap. The result is kept in each part where it is no larger. Once the draft fits
the budget, it is the new best defence.
"""

import time
from typing import NamedTuple

import numpy as np

from adrl.arrays import Bools, Floats, Ints
from adrl.game.paths import TIE
from adrl_agents.anytime.playing import Player
from adrl_agents.anytime.shared import SharedSearch

# The stride from the best defence to the aim is a share of the length that this defence has gained.
_SMALLEST_STRIDE, _FIRST_STRIDE, _LONGEST_STRIDE = 0.005, 0.1, 0.4

# A round is idle if the draft gets no smaller. The stride shortens once the idle rounds in a row,
# times the share by which the draft is over the budget, reach `_PATIENCE`.
_PATIENCE = 0.3
_MOST_IDLE_ROUNDS = 40


class _Piece(NamedTuple):
    """A way to choose the edges to unblock."""

    share: float
    longest_run: int
    """They are taken in runs of edges that come up one after another, and so lie close together."""


_PIECES = (*(_Piece(share, run) for share in (0.2, 0.4, 0.7) for run in (1, 30)), _Piece(1.0, 1))


class Replayer:
    """The draft, and the aim that it reaches."""

    def __init__(self, shared: SharedSearch, player: Player, rng: np.random.Generator) -> None:
        self._shared, self._player, self._rng = shared, player, rng
        network = shared.network
        self._costs = network.costs[network.locate(player.edge_ids)]
        self._draft: Bools = np.zeros(len(player.edge_ids), np.bool_)
        self._aim = -np.inf
        self._stride = _FIRST_STRIDE
        self._idle_rounds = 0
        self._seconds = np.zeros(len(_PIECES))
        self._last_blocked: Floats = np.zeros(len(player.edge_ids))

    def play_round(self) -> None:
        if self._aim < self._shared.length:
            self._aim_beyond_best()
        else:
            self._shrink()
        excess = int(self._costs @ self._draft) / self._shared.budget - 1
        if excess <= 0:
            self._shared.offer_from("policy", self._player.edge_ids[self._draft])
        elif self._stride > _SMALLEST_STRIDE:
            if self._idle_rounds >= min(_PATIENCE / excess, _MOST_IDLE_ROUNDS):
                self._stride /= 2.5
                self._aim, self._idle_rounds = min(self._aim, self._next_aim()), 0
        elif self._idle_rounds >= _MOST_IDLE_ROUNDS:
            # A far aim and the way back from it lead to other drafts.
            self._stride, self._aim = _LONGEST_STRIDE, -np.inf

    def recent_edges(self, most: int) -> Ints:
        """The `edge_ids` of the edges that episodes blocked most recently."""
        latest = np.argsort(-self._last_blocked)[:most]
        return self._player.edge_ids[latest[self._last_blocked[latest] > 0]]

    def _next_aim(self) -> float:
        """The length up to which attacks are to be stopped."""
        shared = self._shared
        gained = shared.length - self._player.graph.undefended_length
        stride = self._stride if self._stride > _SMALLEST_STRIDE else 0.0
        reachable = min(shared.ceiling, self._player.graph.ceiling) - 2 * TIE
        return min(shared.length + stride * gained, reachable)

    def _aim_beyond_best(self) -> None:
        self._stride = min(2 * self._stride, _LONGEST_STRIDE)
        self._aim, self._idle_rounds = self._next_aim(), 0
        best = np.isin(self._player.edge_ids, self._shared.blocked)
        self._draft = best | self._player.play(self._aim, best).blocked
        self._last_blocked[self._draft] = time.monotonic()

    def _shrink(self) -> None:
        # Each kind of piece gets the same time, so the costly ones come up seldom.
        kind, started = int(self._seconds.argmin()), time.monotonic()
        kept = self._draft.copy()
        kept[self._choose(_PIECES[kind])] = False
        played = self._player.play(self._aim, kept)
        replayed = kept | played.blocked
        parts = played.parts + 1  # The edges that did not matter form part 0.
        growth = np.bincount(parts, self._costs * (replayed.astype(np.int64) - self._draft))
        self._draft = np.where(growth[parts] <= 0, replayed, self._draft)
        self._idle_rounds = 0 if growth.min() < 0 else self._idle_rounds + 1
        self._last_blocked[replayed | self._draft] = time.monotonic()
        self._seconds[kind] += time.monotonic() - started

    def _choose(self, piece: _Piece) -> Ints:
        """Some of the draft's edges."""
        edges = np.flatnonzero(self._draft)
        run = min(piece.longest_run, 1 + int(piece.share * len(edges)))
        runs = (np.arange(len(edges)) + self._rng.integers(run)) // run
        order = np.argsort(self._rng.random(len(edges) + 1)[runs], kind="stable")
        return edges[order[: 1 + int(piece.share * len(edges))]]
