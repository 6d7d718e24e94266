"""`exact`, from NetworkX graph to answer, against one HiGHS program over every live edge."""

import math
import sys
from functools import partial

import highspy
import networkx as nx
import numpy as np
from common import best_seconds, paper_rows, parser, verdict

import adrl
from adrl.formats.edges import edges_of, graph_attributes
from adrl.generators.hard import layered, vertex_cover


def to_networkx(instance):
    graph = nx.MultiDiGraph(**graph_attributes(instance))
    graph.add_edges_from(edges_of(instance))
    return graph


def plain_program(graph):
    """The paper's program with no kernel: r[v] is the attacker's success rate from v."""
    entries, targets = graph.graph["entries"], set(graph.graph["targets"])
    live = nx.multi_source_dijkstra_path_length(graph.reverse(copy=False), targets).keys()
    live &= nx.multi_source_dijkstra_path_length(graph, entries).keys()
    column = {vertex: place for place, vertex in enumerate(sorted(live), 1)}  # 0 is the objective.
    rows = [{0: 1, column[entry]: -1} for entry in entries if entry in live]
    blocks = []
    for tail, head, edge in graph.subgraph(live).edges(data=True):
        if tail not in targets and tail != head:
            rows.append({column[tail]: 1, column[head]: edge["failure_rate"] - 1})
            if edge["blockable"]:
                blocks.append(1 + len(column) + len(blocks))
                rows[-1][blocks[-1]] = 1
    lower = np.zeros(1 + len(column) + len(blocks))
    lower[[column[target] for target in targets & live]] = 1
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.addVars(len(lower), lower, np.ones(len(lower)))
    highs.changeColCost(0, 1.0)
    highs.changeColsIntegrality(len(blocks), blocks, np.ones(len(blocks), dtype=np.uint8))
    starts = np.cumsum([0, *map(len, rows)])
    columns, values = zip(*(cell for row in rows for cell in row.items()), strict=True)
    bounds = np.zeros(len(rows)), np.full(len(rows), np.inf)
    highs.addRows(len(rows), *bounds, starts[-1], starts[:-1], columns, values)
    highs.addRow(0, graph.graph["budget"], len(blocks), blocks, np.ones(len(blocks)))
    highs.run()
    return highs.getObjectiveValue()


def ours(graph):
    defense = adrl.solve(adrl.load(graph))
    assert defense.optimal
    return defense.success_rate


def compare(name, instances):
    totals = np.zeros(2)
    for graph in map(to_networkx, instances):
        assert math.isclose(ours(graph), plain_program(graph), abs_tol=1e-5)
        totals += best_seconds(partial(ours, graph), partial(plain_program, graph), rounds=1)
    print(f"{name} ({len(instances)}): exact {totals[0]:.2f} s, plain program {totals[1]:.2f} s")
    return totals[1] / totals[0]


def cut_misses(instances):
    return [i for i in instances if adrl.solve(i, "cut").success_rate > ours(to_networkx(i)) + 1e-9]


if __name__ == "__main__":
    rows = [instance for _, instance in paper_rows(parser(__doc__).parse_args().trials)]
    ratio = compare("The paper's settings", rows)
    print(f"cut is not optimal on {len(cut_misses(rows))} of them")
    for name, family in (
        ("Layered", [layered(6, 3, 12, seed, blocks=3) for seed in range(10)]),
        ("Vertex cover", [vertex_cover(10, 15, seed) for seed in range(10)]),
    ):
        print(f"  ratio {compare(f'{name}, where cut is not optimal', cut_misses(family)):.1f}")
    sys.exit(not verdict("plain program / exact", ratio, at_least=10))
