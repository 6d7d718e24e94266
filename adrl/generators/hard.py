"""Narrow graphs on which a minimum cut is often the wrong defence. Vertex 0 is Domain Admin.

Only `random.Random.random` is drawn from, since Python keeps its sequence across versions.
"""

import itertools
import random

from adrl.game.instance import Instance
from adrl.generators.examples import Edges, numbered_instance


def layered(depth: int, width: int, budget: int, seed: int, *, blocks: int = 1) -> Instance:
    """`blocks` separate ladders of `depth` layers, each from its entries to Domain Admin.

    An edge is either nearly sure or risky, and some skip a layer. So an attack that mixes the
    edges of two good ones can be poor, and a cut pays to stop it all the same.
    """
    draw = random.Random(seed).random
    edges: Edges = []
    entries: list[int] = []
    vertices = itertools.count(1)

    def connect(tail: int, head: int, risky: float, blockable: float) -> None:
        failure = 0.25 + 0.3 * draw() if draw() < risky else 0.08 * draw()
        edges.append((tail, head, round(failure, 3), draw() < blockable))

    for _ in range(blocks):
        layers = [[next(vertices) for _ in range(width)] for _ in range(depth)]
        entries += layers[0]
        for level, layer in enumerate(layers[:-1]):
            for place, tail in enumerate(layer):
                connect(tail, layers[level + 1][place], 0.15, 0.8)
                beside = (place + (1 if draw() < 0.5 else -1)) % width
                connect(tail, layers[level + 1][beside], 0.7, 0.5)
                if level + 2 < depth and draw() < 0.5:
                    connect(tail, layers[level + 2][place], 1.0, 0.2)
        edges += [(tail, 0, 0.0, False) for tail in layers[-1]]
    return numbered_instance(next(vertices), edges, entries, budget)


def vertex_cover(size: int, budget: int, seed: int) -> Instance:
    """The paper's NP-hardness gadget, on a random graph of `size` vertices and treewidth 2.

    Forcing every attack over two broken edges takes `size` blocks plus a minimum vertex cover.
    Rates vary a little around the paper's, so that defences differ by more than three values.
    """
    draw = random.Random(seed).random
    entry = 6 * size + 1

    def sound() -> float:
        return round(0.05 * draw(), 3)

    def broken() -> float:
        return round(0.35 + 0.1 * draw(), 3)

    edges: Edges = []
    for gadget in range(size):
        v1, v2, v3, v4, v5, v6 = range(6 * gadget + 1, 6 * gadget + 7)
        edges += [(*ends, sound(), True) for ends in ((v1, v3), (v3, v4), (v4, v6))]
        edges += [(*ends, broken(), False) for ends in ((v1, v2), (v4, v5))]
        edges += [(*ends, 0.0, False) for ends in ((entry, v1), (v2, v3), (v5, v6), (v6, 0))]
        earlier = [other for other in (gadget - 1, gadget - 2) if other >= 0 and draw() < 0.6]
        for other in earlier:
            edges.append((v3, 6 * other + 4, broken(), False))
            edges.append((6 * other + 3, v4, broken(), False))
    return numbered_instance(entry + 1, edges, [entry], budget)
