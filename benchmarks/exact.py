"""Time the method `exact` against one HiGHS integer program over every live edge.

An edge is live if it lies on a walk from an entry to a target. Both solvers start from a NetworkX
graph, so the time of `exact` includes loading.
"""

import math
import sys
from functools import partial

import highspy
import networkx as nx
import numpy as np
from common import best_seconds, check_target, paper_cases, trials_parser

import adrl
from adrl.formats.edges import edges_of, graph_attributes
from adrl_envs import family


def to_networkx(instance):
    graph = nx.MultiDiGraph(**graph_attributes(instance))
    graph.add_edges_from(edges_of(instance))
    return graph


def plain_program(graph):
    """Solve the paper's integer program without first reducing the graph.

    Column 0 is the objective. Then each live vertex has a column for the attacker's success rate
    from that vertex, and each blockable edge has a binary column that is 1 if it is blocked. A row
    maps columns to coefficients, and its sum must be at least 0.
    """
    entries, targets = graph.graph["entries"], set(graph.graph["targets"])
    live = nx.multi_source_dijkstra_path_length(graph.reverse(copy=False), targets).keys()
    live &= nx.multi_source_dijkstra_path_length(graph, entries).keys()
    column = {vertex: place for place, vertex in enumerate(sorted(live), 1)}
    rows = [{0: 1, column[entry]: -1} for entry in entries if entry in live]
    block_columns = []
    for tail, head, edge in graph.subgraph(live).edges(data=True):
        if tail not in targets and tail != head:
            rows.append({column[tail]: 1, column[head]: edge["failure_rate"] - 1})
            if edge["blockable"]:
                block_columns.append(1 + len(column) + len(block_columns))
                rows[-1][block_columns[-1]] = 1
    lower_bounds = np.zeros(1 + len(column) + len(block_columns))
    lower_bounds[[column[target] for target in targets & live]] = 1
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.addVars(len(lower_bounds), lower_bounds, np.ones(len(lower_bounds)))
    highs.changeColCost(0, 1.0)
    highs.changeColsIntegrality(
        len(block_columns), block_columns, np.ones(len(block_columns), dtype=np.uint8)
    )
    starts = np.cumsum([0, *map(len, rows)])
    columns, values = zip(*(cell for row in rows for cell in row.items()), strict=True)
    bounds = np.zeros(len(rows)), np.full(len(rows), np.inf)
    highs.addRows(len(rows), *bounds, starts[-1], starts[:-1], columns, values)
    highs.addRow(
        0, graph.graph["budget"], len(block_columns), block_columns, np.ones(len(block_columns))
    )
    highs.run()
    return highs.getObjectiveValue()


def solve_exactly(graph):
    defense = adrl.solve(adrl.load(graph))
    assert defense.optimal
    return defense.success_rate


def compare(name, instances):
    """Print both solvers' total times, and return how many times faster `exact` is."""
    totals = np.zeros(2)
    for graph in map(to_networkx, instances):
        assert math.isclose(solve_exactly(graph), plain_program(graph), abs_tol=1e-5)
        totals += best_seconds(
            partial(solve_exactly, graph), partial(plain_program, graph), rounds=1
        )
    exact_seconds, plain_seconds = totals
    print(
        f"{name} ({len(instances)}): exact {exact_seconds:.2f} s, "
        f"plain program {plain_seconds:.2f} s"
    )
    return plain_seconds / exact_seconds


if __name__ == "__main__":
    folder = trials_parser(__doc__).parse_args().trials
    paper = [instance for _, instance in paper_cases(folder)]
    met = [check_target("plain program / exact", compare("The paper's", paper), at_least=40)]
    for name in (
        "ladders/test/6",
        "covers/test/6",
        "covers/test/10",
        "grids/test/6",
        "tangles/test/45",
    ):
        ratio = compare(name, family(name)[:10])
        met.append(check_target("plain program / exact", ratio, at_least=1))
    sys.exit(not all(met))
