"""Episodes of `ADThreshold-v0` that start from some blocks.

Our own policies are compiled into the loop. A loop in Python would wait for the GIL at every step.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from adrl.arrays import Bools, Floats, Ints
from adrl.compiled import compiled
from adrl.game.instance import Instance
from adrl.game.paths import TIE
from adrl_agents.defending.policy import ThresholdPolicy
from adrl_agents.policies import player
from adrl_envs.actions import BLOCK, KEEP, RESTART
from adrl_envs.checks import check_action
from adrl_envs.threshold.graph import PreparedGraph, table_of
from adrl_envs.threshold.parts import BLOCKED
from adrl_envs.threshold.state import allocate
from adrl_envs.threshold.stepping import Outcome, Starts, advance, advance_plain, empty_outcome

# Each episode draws the scale of its noise from this range. Training uses 1. Less gives smaller
# defences as a rule, and more gets past a mistake that the policy is sure of.
_NOISE = (0.4, 1.2)
_WORK_BETWEEN_CHECKS = 500_000  # Steps times edges. It takes some tens of milliseconds.


class Played(NamedTuple):
    """What an episode did with each of a player's `edge_ids`."""

    blocked: Bools
    """The edges that it added to those that it started from."""
    parts: Ints
    """Each edge's part, or -1 if the edge did not matter. No attack uses two parts."""


class Player:
    """A policy on one graph. A defence is given as a mark for each of `edge_ids`."""

    def __init__(
        self,
        instance: Instance,
        policy: Any,
        rng: np.random.Generator,
        check_time: Callable[[], None],
    ) -> None:
        self._policy, self._rng, self._check_time = policy, rng, check_time
        self.graph = graph = PreparedGraph(instance)
        self.edge_ids: Ints = graph.network.edge_ids[graph.decisions]
        """The edges that it can block, in the order in which they come up."""
        table = table_of([graph])
        self._state = allocate(1, table.most_vertices, table.most_edges)
        self._starts = Starts(table.graphs, table.edges, np.zeros(1, np.int64), np.zeros(1))
        self._outcome = empty_outcome(1)
        self._layers = _stacked(policy) if isinstance(policy, ThresholdPolicy) else None
        self._sweep_order = np.argsort(graph.numbers[graph.network.tails], kind="stable")

    def play(self, length: float, start: Bools) -> Played:
        """Add blocks to `start` until every attack up to `length` is stopped.

        Each of those attacks must have a blockable edge.
        """
        network = self.graph.network
        lengths = network.lengths_without(self.graph.decisions[start])
        before, after = network.from_entries(lengths), network.to_target(lengths)
        through = before[network.tails] + lengths + after[network.heads]
        self._starts.graph_edges["through"] = through[self._sweep_order]
        self._starts.limits[0] = length + TIE
        self._order(RESTART)
        if self._layers is None:
            self._ask_to_end()
        else:
            self._sample_to_end(*self._layers)
        turns = self._state.turns[0, : len(self.edge_ids)]
        return Played(turns["status"] == BLOCKED, turns["part"].astype(np.int64))

    def action_masks(self) -> Bools:
        """A policy is asked only about an edge that it may keep or block."""
        return np.ones(2, np.bool_)

    def _order(self, order: int) -> None:
        advance(self._state, self._starts, np.array([order], np.int64), self._outcome, 0, 1)

    def _ask_to_end(self) -> None:
        act = player(self._policy, self)
        while self._outcome.asking[0]:
            self._check_time()
            action = act(self._outcome.observations[0].copy())
            check_action(action)
            self._order(action)

    def _sample_to_end(self, stack: NDArray[np.float32], widths: Ints) -> None:
        arrays = tuple(self._state), tuple(self._starts), tuple(self._outcome)
        largest_part = int(self._state.parts[0]["edge_count"].max())
        steps = 1 + _WORK_BETWEEN_CHECKS // (1000 + largest_part)
        scale = self._rng.uniform(*_NOISE)
        while self._outcome.asking[0]:
            self._check_time()
            _play(*arrays, stack, widths, self._rng.logistic(scale=scale, size=steps))


def _stacked(policy: ThresholdPolicy) -> tuple[NDArray[np.float32], Ints]:
    """All the weights in one array, with each layer's biases as its last row, and the widths.

    Policies of any depth then have the same type, and share one compiled loop.
    """
    widths = np.array([len(policy.layers[0].weights), *(len(b) for _, b in policy.layers)])
    stack = np.zeros((len(policy.layers), widths.max() + 1, widths.max()), np.float32)
    for layer, (weights, biases) in zip(stack, policy.layers, strict=True):
        layer[: len(weights), : len(biases)], layer[-1, : len(biases)] = weights, biases
    return stack, widths


@compiled
def _play(
    state: tuple[Any, ...],
    starts: tuple[Any, ...],
    plain_outcome: tuple[Any, ...],
    stack: NDArray[np.float32],
    widths: Ints,
    noise: Floats,
) -> None:
    """Take a step for each sample of `noise`, or until the episode ends."""
    outcome, orders = Outcome(*plain_outcome), np.zeros(1, np.int64)
    slot = len(orders) - 1  # Numba would compile the step again for a literal 0.
    for sample in noise:
        if not outcome.asking[0]:
            return
        orders[0] = BLOCK if _logit(stack, widths, outcome.observations[0]) + sample > 0 else KEEP
        advance_plain(state, starts, orders, plain_outcome, slot, slot + 1)


@compiled
def _logit(stack: NDArray[np.float32], widths: Ints, values: NDArray[np.float32]) -> float:
    """`ThresholdPolicy.logit` of one observation, in a form that compiled code can call."""
    for layer in range(len(stack)):
        sums = stack[layer, -1].copy()
        for row in range(widths[layer]):
            value = values[row]
            if layer == 0 or value > 0:  # The ReLU.
                for column in range(widths[layer + 1]):
                    sums[column] += value * stack[layer, row, column]
        values = sums
    return float(values[0])
