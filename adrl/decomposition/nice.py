"""The nice form of a tree decomposition (Cygan et al., 2015)."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from adrl.decomposition.elimination import TreeDecomposition


class NiceNode(NamedTuple):
    """One node of a nice tree decomposition, in a list that is read like a stack program.

    A leaf starts a new bag that holds only `vertex`. An introduce node adds `vertex` to the latest
    bag, and a forget node removes it. A join node merges the latest two bags, which are equal.
    """

    kind: Literal["leaf", "introduce", "forget", "join"]
    vertex: int
    """The vertex added or removed. For a join, the vertex whose bag both sides hold."""


def nice_nodes(decomposition: TreeDecomposition) -> Iterator[NiceNode]:
    """Yield the nodes in post-order. The last node's bag holds only the root."""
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
