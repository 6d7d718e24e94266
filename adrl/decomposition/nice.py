"""The nice form of a tree decomposition (Cygan et al., 2015)."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from adrl.decomposition.elimination import TreeDecomposition


class NiceNode(NamedTuple):
    """A leaf holds `vertex` alone. The others change the last node, or join the last two."""

    kind: Literal["leaf", "introduce", "forget", "join"]
    vertex: int
    """The vertex introduced or forgotten. For a join, the one whose bag both sides hold."""


def nice_nodes(decomposition: TreeDecomposition) -> Iterator[NiceNode]:
    """The nodes in post-order. The last one's bag holds the root alone."""
    for vertex in decomposition.post_order():
        bag = decomposition.bags[vertex]
        if not decomposition.children[vertex]:
            yield NiceNode("leaf", bag[0])
            yield from (NiceNode("introduce", new) for new in bag[1:])
        if vertex == decomposition.root:
            return
        yield NiceNode("forget", vertex)
        parent = decomposition.parent(vertex)
        missing = (new for new in decomposition.bags[parent] if new not in bag)
        yield from (NiceNode("introduce", new) for new in missing)
        if vertex != decomposition.children[parent][0]:
            yield NiceNode("join", parent)
