"""Graphs on which a minimum cut is often not the best defence.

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


def grid(size: int, budget: int, seed: int) -> Instance:
    """A square grid of the kind used in network interdiction, with `size` rows and columns.

    The first column holds the entries, and the last one leads to Domain Admin. Each other vertex
    has an edge to its three neighbours in the next column, and to the two in its own.
    """
    draw = random.Random(seed).random

    def vertex(row: int, column: int) -> int:
        return 1 + row * size + column

    edges: Edges = [(vertex(row, size - 1), 0, 0.0, False) for row in range(size)]
    for column, row in itertools.product(range(size - 1), range(size)):
        steps = [(row - 1, column + 1), (row, column + 1), (row + 1, column + 1)]
        if column:  # Moving between entries would gain the attacker nothing.
            steps += [(row - 1, column), (row + 1, column)]
        for next_row, next_column in steps:
            if 0 <= next_row < size:
                failure_rate = round(0.005 + 0.095 * draw(), 4)
                edges.append(
                    (vertex(row, column), vertex(next_row, next_column), failure_rate, True)
                )
    return numbered_instance(
        size * size + 1, edges, [vertex(row, 0) for row in range(size)], budget
    )


def tangle(size: int, budget: int, seed: int) -> Instance:
    """A random graph on a line of `size` vertices, with no regular shape and with cycles.

    Each vertex has two or three edges to vertices at most eight places nearer Domain Admin, and
    sometimes one that leads away. The farthest fifth of the vertices are the entries.
    """
    draw = random.Random(seed).random
    edges: Edges = []
    for tail in range(1, size + 1):
        heads = [max(0, tail - 1 - int(8 * draw())) for _ in range(2 + int(2 * draw()))]
        if draw() < 0.25:
            heads.append(min(size, tail + 1 + int(4 * draw())))
        for head in dict.fromkeys(heads):
            failure_rate = round(0.6 * draw() ** 3, 3)
            if head != tail:
                edges.append((tail, head, failure_rate, draw() < 0.75))
    return numbered_instance(size + 1, edges, range(size - size // 5, size + 1), budget)
