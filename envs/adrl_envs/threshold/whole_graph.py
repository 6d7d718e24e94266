"""The third observation: the episode's whole graph, with the status of each edge."""

from types import SimpleNamespace
from typing import Any, NamedTuple, TypedDict
from weakref import WeakKeyDictionary

import numpy as np
from gymnasium.spaces import Box, Dict, Graph, GraphInstance
from numpy.typing import NDArray

from adrl.arrays import Bools, Ints
from adrl.errors import InputError
from adrl_envs.threshold.graph import PreparedGraph
from adrl_envs.threshold.parts import BLOCKED, IRRELEVANT, KEPT, UNDECIDED

VERTEX_FIELDS = ("is_entry", "is_target")
EDGE_FIELDS = (
    "success_rate",
    "undecided",
    "kept",
    "blocked",
    "unblockable",
    "forced",
    "in_question",
)

# An edge's code is its status in the episode, plus `_ANSWERED` if the agent was asked about it.
_ANSWERED = 4
_UNBLOCKABLE, _NOT_WORTHY, _IN_QUESTION = range(2 * _ANSWERED, 2 * _ANSWERED + 3)
_FLAGS = {
    UNDECIDED: {"undecided"},
    BLOCKED: {"blocked", "forced"},
    IRRELEVANT: {"kept", "forced"},
    _ANSWERED + KEPT: {"kept"},
    _ANSWERED + BLOCKED: {"blocked"},
    _ANSWERED + IRRELEVANT: {"kept"},
    _UNBLOCKABLE: {"unblockable"},
    _NOT_WORTHY: {"kept"},
    _IN_QUESTION: {"undecided", "in_question"},
}
_ROW_OF_CODE = np.array(
    [[name in _FLAGS.get(code, ()) for name in EDGE_FIELDS] for code in range(max(_FLAGS) + 1)],
    np.float32,
)


class GraphObservation(TypedDict):
    graph: GraphInstance
    threshold: NDArray[np.float32]


class GraphLayout:
    """The named columns of a graph observation. An env has one as `layout`."""

    vertex_fields = VERTEX_FIELDS
    edge_fields = EDGE_FIELDS

    def read(self, observation: Any) -> Any:
        """Split an observation into an attribute for each field. A batch gives a list of those."""
        check_graph_observation(observation)
        graphs, thresholds = observation["graph"], observation["threshold"]
        if isinstance(graphs, GraphInstance):
            return _fields(graphs, thresholds)
        return [_fields(*pair) for pair in zip(graphs, thresholds, strict=True)]


def check_graph_observation(observation: Any) -> None:
    if not isinstance(observation, dict) or not observation.keys() >= {"graph", "threshold"}:
        raise InputError(
            "A graph observation is a dict with the keys 'graph' and 'threshold'; "
            f"got {observation!r:.60}."
        )


def _fields(graph: Any, threshold: NDArray[np.float32]) -> SimpleNamespace:
    columns = dict(zip(VERTEX_FIELDS + EDGE_FIELDS, [*graph.nodes.T, *graph.edges.T], strict=True))
    flags = {name: column == 1 for name, column in columns.items() if name != "success_rate"}
    tails, heads = graph.edge_links.T
    return SimpleNamespace(**columns | flags, tails=tails, heads=heads, threshold=threshold.item())


def graph_space() -> Dict:
    def unit_box(size: int) -> Box:
        return Box(0.0, 1.0, (size,), np.float32)

    graph = Graph(unit_box(len(VERTEX_FIELDS)), unit_box(len(EDGE_FIELDS)))
    return Dict({"graph": graph, "threshold": unit_box(1)})


def observe_graph(
    graph: PreparedGraph, threshold: float, statuses: Ints, answered: Bools, turn: int
) -> GraphObservation:
    """A new observation. `statuses` and `answered` have a value for each of the graph's turns."""
    fixed = _fixed_parts(graph)
    codes = fixed.codes.copy()
    codes[fixed.edge_of_turn] = statuses + _ANSWERED * answered
    if turn < len(statuses):
        codes[fixed.edge_of_turn[turn]] = _IN_QUESTION
    edges = _ROW_OF_CODE.take(codes, axis=0)
    edges[:, EDGE_FIELDS.index("success_rate")] = fixed.success_rates
    return {
        "graph": GraphInstance(fixed.vertices.copy(), edges, fixed.ends.copy()),
        "threshold": np.array([threshold], np.float32),
    }


def batch_of(observations: list[GraphObservation]) -> dict[str, Any]:
    """The form that Gymnasium's own vector envs give to several observations."""
    return {
        "graph": tuple(each["graph"] for each in observations),
        "threshold": np.array([each["threshold"] for each in observations]),
    }


class _FixedParts(NamedTuple):
    """What all the observations of one graph have in common."""

    vertices: NDArray[np.float32]
    ends: Ints
    success_rates: NDArray[np.float32]
    codes: Ints
    """The code of each edge that never comes up."""
    edge_of_turn: Ints


_FIXED_PARTS: WeakKeyDictionary[PreparedGraph, _FixedParts] = WeakKeyDictionary()


def _fixed_parts(graph: PreparedGraph) -> _FixedParts:
    if (fixed := _FIXED_PARTS.get(graph)) is None:
        instance = graph.instance
        vertices = np.zeros((len(instance.vertices), len(VERTEX_FIELDS)), np.float32)
        vertices[instance.entry_indices, VERTEX_FIELDS.index("is_entry")] = 1
        vertices[instance.target_indices, VERTEX_FIELDS.index("is_target")] = 1
        fixed = _FIXED_PARTS[graph] = _FixedParts(
            vertices=vertices,
            ends=np.stack((instance.tails, instance.heads), axis=1, dtype=np.int64),
            success_rates=(1 - instance.failure_rates).astype(np.float32),
            codes=np.where(instance.blockable, _NOT_WORTHY, _UNBLOCKABLE),
            edge_of_turn=graph.network.edge_ids[graph.decisions],
        )
    return fixed
