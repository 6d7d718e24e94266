"""The graph network's learned layers, which pass messages between edges that share a vertex.

PyTorch Geometric does not serve here. Its layers gather and scatter, which is not deterministic on
CUDA, and a policy would need torch to play. A neighbourhood is so small that a dense product does
the same work, and one function then serves both torch in training and NumPy in play.
"""

from collections.abc import Sequence
from typing import Any

from adrl_agents.defending.neighbourhood import EDGES, ENDS

_WAYS = ENDS * ENDS  # Either end of one edge can be either end of another.
SOURCES = 1 + _WAYS
"""A round's inputs for an edge: its own values, and a sum for each way in which edges meet it."""


def pass_messages(layers: Sequence[tuple[Any, Any]], tables: Any) -> Any:
    """One number for the edge in question in each neighbourhood. It takes arrays or tensors.

    The first layer reads each edge alone, and the last reads only the edge in question. Each layer
    between them is a round of messages. Far edges have little to add in later rounds, so each round
    keeps only the nearer half of the edges.
    """
    (weights, biases), *rounds, last = layers
    values = (tables[..., ENDS:] @ weights + biases).clip(min=0)
    shares = _shares(tables)
    for number, (weights, biases) in enumerate(rounds, start=1):
        *batch, senders, width = values.shape
        receivers = 1 if number == len(rounds) else max(1, senders // 2)
        sums = shares[..., : _WAYS * receivers, :senders] @ values
        own = values[..., :receivers, :] @ weights[:width]
        values = (own + sums.reshape(*batch, receivers, -1) @ weights[width:] + biases).clip(min=0)
    weights, biases = last
    return (values[..., 0, :] @ weights + biases)[..., 0]


def _shares(tables: Any) -> Any:
    """The weight of each message: a row for each receiver and way, and a column for each sender."""
    ends = tables[..., :ENDS]
    gaps = ends[..., : EDGES // 2, :, None, None] - ends.swapaxes(-1, -2)[..., None, None, :, :]
    meets = (1 - abs(gaps)).clip(min=0).reshape(*tables.shape[:-2], -1, EDGES)
    # A plain sum would grow without limit at a hub, and a mean could not count.
    return meets * meets.sum(-1)[..., None].clip(min=1) ** -0.5
