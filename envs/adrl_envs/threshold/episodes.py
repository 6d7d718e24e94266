"""A batch of episodes of ADThreshold-v0. The single env and the vector env each hold one."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box, Space
from numpy.typing import NDArray

from adrl.arrays import Bools, Ints
from adrl.compiled import in_threads
from adrl.errors import InputError, whole_number
from adrl.game.defense import Defense, score
from adrl.game.paths import TIE
from adrl.solvers.exact.fewest import fewest_blocks
from adrl_envs.actions import BLOCK, KEEP, RESTART
from adrl_envs.checks import check_choice, one_threshold_each
from adrl_envs.snapshots import Settings
from adrl_envs.threshold.draws import Draws
from adrl_envs.threshold.graph import GRAPH, GRAPH_EDGE, PreparedGraph
from adrl_envs.threshold.matrices import fill_matrices
from adrl_envs.threshold.observation import feature_layout, matrix_layout
from adrl_envs.threshold.parts import BLOCKED, UNDECIDED
from adrl_envs.threshold.source import Graphs, GraphSource
from adrl_envs.threshold.state import allocate, copy_rows, enlarged, restore_slot, save_slot
from adrl_envs.threshold.stepping import Starts, advance, empty_outcome
from adrl_envs.threshold.whole_graph import (
    GraphLayout,
    GraphObservation,
    batch_of,
    graph_space,
    observe_graph,
)

OBSERVATIONS = ("features", "matrix", "graph")
DEFAULT_BAG_SIZE = 16
_MAX_BAG_SIZE = 128
_SLOTS_PER_THREAD = 48  # With fewer slots, waking a thread takes longer than its work.


class SavedEpisode(NamedTuple):
    """A copy of one slot. It shares its graph, which never changes."""

    graph: PreparedGraph
    threshold: float
    state: tuple[bytes, ...]
    outcome: tuple[Any, ...]
    answered: Bools


class Episodes:
    """The state of `count` episodes, each with a graph and a threshold of its own."""

    def __init__(self, count: int, graphs: Graphs, observation: str, bag_size: int) -> None:
        check_choice("observation", observation, OBSERVATIONS)
        self._bag_size = whole_number("bag_size", bag_size, minimum=2)
        if self._bag_size > _MAX_BAG_SIZE:
            raise InputError(f"bag_size can be at most {_MAX_BAG_SIZE}; got {bag_size}.")
        self._shows_matrices, self._shows_graph = observation == "matrix", observation == "graph"
        self.layout, self.observation_space = _layout_and_space(observation, self._bag_size)
        self.settings: Settings = {"observation": observation, "bag_size": self._bag_size}
        self._source = GraphSource(graphs)
        self._state = allocate(count, 0, 0)
        self._answered = np.zeros((count, 0), np.bool_)
        """Marks the turns that each slot was asked about. Only the graph observation keeps it."""
        self._starts = Starts(
            np.zeros(0, GRAPH), np.zeros(0, GRAPH_EDGE), np.zeros(count, np.int64), np.zeros(count)
        )
        self.graphs: NDArray[Any] = np.full(count, None)
        """The `PreparedGraph` in each slot."""
        self.thresholds = np.zeros(count)
        self.own_generators: dict[int, np.random.Generator] = {}
        """The generator of each slot that has a seed of its own."""
        self.outcome = empty_outcome(count)
        """The result of the last `advance`, which the next one overwrites."""

    def advance(self, orders: Ints, rng: np.random.Generator, options: Mapping[str, Any]) -> None:
        """Carry out one order (KEEP, BLOCK, RESTART or WAIT) for each episode.

        An episode that restarts draws whichever of its graph and threshold `options` leaves out.
        It draws from `rng`, unless its slot has a generator of its own.
        """
        restarting = (orders == RESTART).nonzero()[0]
        if len(restarting):
            self._choose_starts(restarting, rng, options)
        if self._shows_graph:
            self._note_answers(orders)
        work = partial(advance, self._state, self._starts, orders, self.outcome)
        in_threads(work, len(orders), len(orders) // _SLOTS_PER_THREAD)

    def save(self, slot: int) -> SavedEpisode:
        graph = self.graphs[slot]
        state = save_slot(self._state, slot, graph.vertex_count)
        outcome = tuple(array[slot : slot + 1].copy() for array in self.outcome)
        answered = self._answered[slot, : len(graph.decisions)].copy()
        return SavedEpisode(graph, self.thresholds.item(slot), state, outcome, answered)

    def restore(self, slot: int, saved: SavedEpisode) -> None:
        self._make_room(saved.graph.vertex_count, len(saved.graph.edges))
        restore_slot(self._state, slot, saved.state)
        self._answered[slot, : len(saved.answered)] = saved.answered
        self.graphs[slot], self.thresholds[slot] = saved.graph, saved.threshold
        outcome: tuple[NDArray[Any], ...] = self.outcome
        for array, values in zip(outcome, saved.outcome, strict=True):
            array[slot : slot + 1] = values

    def copy_slots(self, sources: Ints) -> None:
        """Make each episode `i` a copy of what episode `sources[i]` was."""
        arrays = [*self._state, *self.outcome, self.graphs, self.thresholds, self._answered]
        copy_rows(arrays, sources)

    def offers(self, graph: PreparedGraph) -> bool:
        """Whether a slot is playing `graph`, or could draw it from the list."""
        playing = any(graph.fingerprint == each.fingerprint for each in self.graphs)
        return playing or self._source.lists(graph)

    def observations(self) -> Any:
        """A new batch of all the observations, as a vector env returns it."""
        observations = self.observations_by_slot()
        return batch_of(observations) if self._shows_graph else observations

    def observations_by_slot(self) -> Any:
        """A new array or list, with the observation of each episode as a single env returns it."""
        if self._shows_graph:
            return self._whole_graphs()
        return self._matrices() if self._shows_matrices else self.outcome.observations.copy()

    def _whole_graphs(self) -> list[GraphObservation]:
        statuses, turns = self._state.turns["status"], self._state.episodes["turn"].tolist()
        return [
            observe_graph(
                graph,
                self.thresholds[slot],
                statuses[slot, : len(graph.decisions)],
                self._answered[slot, : len(graph.decisions)],
                turns[slot],
            )
            for slot, graph in enumerate(self.graphs)
        ]

    def _matrices(self) -> NDArray[np.float32]:
        observations = np.zeros((len(self.graphs), self.layout.size), np.float32)
        fields = self.layout.read(observations)  # Views, so that filling them fills the array.
        fields.threshold[:] = self.thresholds
        for slot in np.flatnonzero(self.outcome.asking).tolist():
            graph, turn = self.graphs[slot], self.turn(slot)
            number = self._state.turns[slot, turn]["part"]
            part = self._state.parts[slot, number]
            edges = self._state.edges[slot, part["start"] :][: part["edge_count"]]
            bag = self._state.vertices[slot, graph.numbers[graph.bag_at(turn)]]
            fields.edge_rate[slot], all_fit = fill_matrices(
                edges, part["vertex_count"], turn, bag, number, fields.kept[slot], fields.open[slot]
            )
            if not all_fit:
                warnings.warn(
                    f"A bag has more than {self._bag_size} vertices in its part, so the matrices "
                    "leave some out. Raise bag_size to show them all.",
                    stacklevel=1,
                )
        return observations

    def masks(self) -> NDArray[np.int8]:
        """For each episode, whether keeping and blocking are possible."""
        masks = np.ones((len(self.graphs), 2), np.int8)
        masks[:, 1] = self.outcome.asking
        return masks

    def turn(self, slot: int) -> int:
        """The position of the edge in question among its graph's `decisions`."""
        return int(self._state.episodes[slot]["turn"])

    def edges_with(self, status: int, slot: int) -> Ints:
        """The block-worthy edges of a slot's network that have this status."""
        decisions: Ints = self.graphs[slot].decisions
        found: Ints = decisions[self._state.turns[slot, : len(decisions)]["status"] == status]
        return found

    def defense(self, slot: int) -> Defense:
        """The defence that a finished episode built. Its budget is its size."""
        graph, blocked = self.graphs[slot], self.edges_with(BLOCKED, slot)
        defense = score(graph.instance, "episode", graph.network.edge_ids[blocked])
        return replace(defense, budget=len(blocked))

    def best_completion(self, slot: int) -> set[int]:
        """The `edge_ids` of the fewest undecided edges whose blocking meets the threshold."""
        network = self.graphs[slot].network
        undecided = np.zeros_like(network.blockable)
        undecided[self.edges_with(UNDECIDED, slot)] = True
        lengths = network.lengths_without(self.edges_with(BLOCKED, slot))
        rest = replace(network, lengths=lengths, blockable=undecided)
        return set(fewest_blocks(rest, self._state.episodes[slot]["limit"] - TIE).tolist())

    def _note_answers(self, orders: Ints) -> None:
        answering = np.flatnonzero(self.outcome.asking & ((orders == KEEP) | (orders == BLOCK)))
        self._answered[answering, self._state.episodes["turn"][answering]] = True
        self._answered[orders == RESTART] = False

    def _make_room(self, vertex_count: int, edge_count: int) -> None:
        self._state = enlarged(self._state, vertex_count, edge_count)
        if self._shows_graph and (lacking := edge_count - self._answered.shape[1]) > 0:
            self._answered = np.pad(self._answered, ((0, 0), (0, lacking)))

    def _choose_starts(
        self, slots: Ints, rng: np.random.Generator, options: Mapping[str, Any]
    ) -> None:
        """Choose a graph and a threshold for each of `slots`. Nothing changes if one is refused."""
        draws = Draws(slots, rng, self.own_generators)
        if options.get("graph") is None:
            table, choices = self._source.draw(draws, lazily=len(self.graphs) == 1)
        else:
            table, choices = self._source.given(options["graph"]), np.zeros_like(slots)
        graphs = table.prepared[choices]
        if options.get("threshold") is None:
            # Only here, because on a large graph with a large budget they take a minute to find.
            ranges = np.array([graph.drawn_lengths for graph in graphs])
            lengths = ranges[:, 0] + draws.fractions() * (ranges[:, 1] - ranges[:, 0])
            thresholds, limits = np.exp(-lengths), lengths + TIE
        else:
            thresholds = one_threshold_each(options["threshold"], len(self.graphs))[slots]
            pairs = zip(graphs, thresholds, strict=True)
            limits = np.array([graph.limit_for(threshold) for graph, threshold in pairs])
        self._make_room(table.most_vertices, table.most_edges)
        self._starts = self._starts._replace(graphs=table.graphs, graph_edges=table.edges)
        self.graphs[slots], self.thresholds[slots] = graphs, thresholds
        self._starts.choices[slots], self._starts.limits[slots] = choices, limits


def _layout_and_space(observation: str, bag_size: int) -> tuple[Any, Space[Any]]:
    if observation == "graph":
        return GraphLayout(), graph_space()
    layout, lowest = (
        (matrix_layout(bag_size), 0.0) if observation == "matrix" else (feature_layout(), -1.0)
    )
    return layout, Box(lowest, 1.0, (layout.size,), np.float32)
