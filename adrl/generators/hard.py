"""Graphs of small treewidth on which a minimum cut is often not the best defence.

Vertex 0 is Domain Admin. Every draw uses `random.Random.random`, because Python keeps its
sequence across versions.
"""

import itertools
import random

from adrl.game.instance import Instance
from adrl.generators.examples import Edges, numbered_instance


def layered(depth: int, width: int, budget: int, seed: int, *, blocks: int = 1) -> Instance:
    """Ladders that lead from entries to Domain Admin. `blocks` is the number of separate ladders.

    A ladder has `depth` layers of `width` vertices, and its first layer holds its entries. An edge
    is either almost sure to work or risky, and some edges skip a layer. An attack that mixes the
    edges of two good attacks can therefore be poor, yet a cut still spends budget to stop it.
    """
    draw = random.Random(seed).random
    edges: Edges = []
    entries: list[int] = []
    vertices = itertools.count(1)

    def connect(tail: int, head: int, *, risky_chance: float, blockable_chance: float) -> None:
        is_risky = draw() < risky_chance
        failure_rate = 0.25 + 0.3 * draw() if is_risky else 0.08 * draw()
        blockable = draw() < blockable_chance
        edges.append((tail, head, round(failure_rate, 3), blockable))

    for _ in range(blocks):
        layers = [[next(vertices) for _ in range(width)] for _ in range(depth)]
        entries += layers[0]
        for level, layer in enumerate(layers[:-1]):
            next_layer = layers[level + 1]
            for place, tail in enumerate(layer):
                connect(tail, next_layer[place], risky_chance=0.15, blockable_chance=0.8)
                sideways = 1 if draw() < 0.5 else -1
                diagonal = next_layer[(place + sideways) % width]
                connect(tail, diagonal, risky_chance=0.7, blockable_chance=0.5)
                if level + 2 < depth and draw() < 0.5:
                    connect(tail, layers[level + 2][place], risky_chance=1.0, blockable_chance=0.2)
        edges += [(tail, 0, 0.0, False) for tail in layers[-1]]
    return numbered_instance(next(vertices), edges, entries, budget)


def vertex_cover(size: int, budget: int, seed: int) -> Instance:
    """The paper's NP-hardness gadget, on a random graph of `size` vertices and treewidth 2.

    Each vertex of that graph becomes a gadget of six vertices. A sound edge rarely fails and is
    blockable; a broken edge often fails and is unblockable. To make every attack cross two broken
    edges, the defender must block `size` edges plus as many as a minimum vertex cover has vertices.

    The failure rates vary a little around the paper's. With the paper's own rates, a defence could
    have only three different success rates.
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
        # Linking a gadget only to the two before it keeps the random graph's treewidth at 2.
        neighbours = [other for other in (gadget - 1, gadget - 2) if other >= 0 and draw() < 0.6]
        for other in neighbours:
            other_v3, other_v4 = 6 * other + 3, 6 * other + 4
            edges.append((v3, other_v4, broken(), False))
            edges.append((other_v3, v4, broken(), False))
    return numbered_instance(entry + 1, edges, [entry], budget)
