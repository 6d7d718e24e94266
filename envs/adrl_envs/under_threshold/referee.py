"""Following a batch of ADBlock-v0 episodes, and saying what their thresholds allow.

The rules are the compiled ones of ADThreshold-v0. That env asks only about open choices, so each of
its episodes runs ahead to its next question, and waits there for the ADBlock-v0 episode.
"""

import math
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box, Space
from numpy.typing import NDArray

from adrl.arrays import Bools, Floats, Ints
from adrl.compiled import compiled
from adrl.errors import InputError
from adrl.game.paths import TIE
from adrl_envs.actions import BLOCK, KEEP, RESTART, WAIT
from adrl_envs.adblock.episodes import Episodes
from adrl_envs.checks import one_threshold_each
from adrl_envs.threshold.features import FEATURES, FLOW_FEATURES
from adrl_envs.threshold.graph import SweptGraph, table_of
from adrl_envs.threshold.observation import FieldLayout
from adrl_envs.threshold.parts import BLOCKED, IRRELEVANT, KEPT, UNDECIDED
from adrl_envs.threshold.state import allocate, copy_rows
from adrl_envs.threshold.stepping import Starts, advance, empty_outcome

Observations = NDArray[np.float32]

PATH_FEATURES = tuple(name for name in FEATURES if name not in FLOW_FEATURES)
"""The features of ADThreshold-v0 that need only shortest paths."""

_PATH_COLUMNS = np.array([FEATURES.index(name) for name in PATH_FEATURES])
_ADDED_FIELDS = ("can_keep", "can_block", "threshold", *PATH_FEATURES)
_ADDED_SIZE = len(_ADDED_FIELDS)
_MASK_OF_STATUS = np.ones((4, 2), np.bool_)
_MASK_OF_STATUS[BLOCKED, KEEP] = _MASK_OF_STATUS[[KEPT, IRRELEVANT], BLOCK] = False
_LONGEST = 700.0  # The success rate of a longer attack would round to 0.
_AUTOMATIC = math.nan


class Referee:
    """The masks, features and thresholds of `episodes`. Tell it of every restart and every step."""

    def __init__(self, episodes: Episodes, inner_space: Space[Any], threshold: Any) -> None:
        if not isinstance(inner_space, Box) or len(inner_space.shape) != 1:
            raise InputError(
                f"Under a threshold, observations must be flat vectors; got {inner_space}. "
                "Put wrappers that reshape them outside this one."
            )
        self._episodes, count = episodes, len(episodes.steps)
        self._moves_seen: int | None = None
        schedule = episodes.schedule
        self._budget = schedule.instance.budget
        self._graph = SweptGraph(schedule.network, schedule.tape.decisions)
        self._longest_limit = min(self._graph.ceiling - 2 * TIE, _LONGEST)
        self.lowest_threshold = math.exp(TIE - self._longest_limit)
        self.best_success_rate = math.exp(-self._graph.undefended_length)

        table = table_of([self._graph])
        self._starts = Starts(
            table.graphs, table.edges, np.zeros(count, np.int64), np.zeros(count), with_flow=False
        )
        self._state = allocate(
            count, table.most_vertices, max(table.most_edges, schedule.length + 1)
        )
        self._state.turns["status"] = IRRELEVANT  # This stays at places past the last decision.
        self._outcome = empty_outcome(count)
        self._slots, self._steps = np.arange(count), np.zeros(count, np.int64)
        self._status = np.full(count, IRRELEVANT)
        self._blocks = np.zeros(count, np.int64)
        self._thresholds = np.ones(count)
        self._default_limits = np.full(count, _AUTOMATIC)
        self._default_limits = self._wanted_limits = self.limits_for(threshold)

        added = dict.fromkeys(_ADDED_FIELDS, ())
        self.layout = FieldLayout({"plain": inner_space.shape, **added})
        self.observation_space = Box(
            np.append(inner_space.low, np.full(len(added), -1)).astype(np.float32),
            np.append(inner_space.high, np.ones(len(added))).astype(np.float32),
        )

    def limits_for(self, threshold: Any) -> Floats:
        """Each slot's threshold as a length. One that no defence can meet is refused."""
        if threshold is None:
            return self._default_limits
        thresholds = one_threshold_each(threshold, len(self._slots))
        return np.array([self._graph.limit_for(each) for each in thresholds])

    def restart(self, chosen: Bools, limits: Floats | None = None) -> None:
        """Follow a restart of the chosen slots. With no `limits`, each wants what it did before."""
        if limits is not None:
            self._wanted_limits = np.where(chosen, limits, self._wanted_limits)
        just_under_best = TIE - math.log(max(self.best_success_rate, math.exp(-_LONGEST)))
        automatic = min(just_under_best, self._longest_limit)
        slots = np.flatnonzero(chosen)
        wanted = np.nan_to_num(self._wanted_limits[slots], nan=automatic)
        self._starts.limits[slots] = wanted
        self._thresholds[slots] = np.minimum(1, np.exp(TIE - wanted))
        self._steps[slots] = self._blocks[slots] = 0
        # Starting is the dearest step, so slots with equal thresholds copy the first one's start.
        _, firsts, groups = np.unique(wanted, return_index=True, return_inverse=True)
        orders, sources = np.full(len(chosen), WAIT), self._slots.copy()
        orders[slots[firsts]], sources[slots] = RESTART, slots[firsts][groups]
        advance(self._state, self._starts, orders, self._outcome, 0, len(orders))
        copy_rows([*self._state, *self._outcome], sources)
        self._arrive()

    def check_in_step(self) -> None:
        if self._moves_seen is None:
            raise ResetNeeded("No episode has started: call reset() first.")
        if self._moves_seen != self._episodes.moves:
            raise ResetNeeded(
                "The env was stepped, reset, restored or copied past its threshold wrapper, which "
                "can no longer follow it. Call reset(). To branch an episode, deepcopy the wrapper."
            )

    def allow(self, orders: Ints) -> Bools:
        """Which slots block: those that must, and those that may and want to. Lend them budget."""
        blocks: Bools = np.where(
            self._status == UNDECIDED, orders == BLOCK, self._status == BLOCKED
        )
        blocks &= orders != RESTART
        self._episodes.lend_budget(blocks)
        return blocks

    def follow(self, blocks: Bools) -> None:
        """Follow one step of every slot. A slot that had ended stays as it is."""
        is_asked = self._status == UNDECIDED
        if is_asked.any():
            orders = np.where(is_asked, blocks, WAIT)
            advance(self._state, self._starts, orders, self._outcome, 0, len(orders))
        self._steps += self._steps < self._episodes.schedule.length
        self._blocks += blocks
        self._arrive()

    def note_results(self, terminated: Bools, success_rates: Floats) -> Bools:
        """Record the defences of the episodes that have terminated, and mark those in budget."""
        fits = terminated & (self._blocks <= self._budget)
        self.best_success_rate = float(success_rates[fits].min(initial=self.best_success_rate))
        return fits

    def masks(self) -> Bools:
        """For each slot, whether keeping and blocking are allowed."""
        masks: Bools = _MASK_OF_STATUS[self._status]
        return masks

    def describe(self, plain: Observations) -> tuple[Observations, dict[str, NDArray[Any]]]:
        """New arrays with each slot's whole observation, and with each value of its info."""
        masks = self.masks()
        observations = np.zeros((len(plain), self.layout.size), np.float32)
        observations[:, : plain.shape[1]] = plain
        _write_added_fields(masks, self._thresholds, self._outcome.observations, observations)
        return observations, {
            "action_mask": masks.view(np.int8),
            "threshold": self._thresholds.copy(),
            "lower_bound": self._outcome.lower_bounds.copy(),
        }

    def _arrive(self) -> None:
        self._status = self._state.turns["status"][self._slots, self._steps]
        self._moves_seen = self._episodes.moves


@compiled
def _write_added_fields(
    masks: Bools, thresholds: Floats, features: Observations, observations: Observations
) -> None:
    for slot in range(len(observations)):
        row = observations[slot, -_ADDED_SIZE:]
        row[0], row[1], row[2] = masks[slot, KEEP], masks[slot, BLOCK], thresholds[slot]
        if masks[slot, KEEP] and masks[slot, BLOCK]:
            for place, column in enumerate(_PATH_COLUMNS):
                row[3 + place] = features[slot, column]
