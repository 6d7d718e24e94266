"""Both observations equal the definitions in the env's docstring, worked out afresh at each step.

The plain game here takes only the network and its bags from adrl. A greedy packing depends on its
history, so that is read from the env, and is checked against its definition before it is used.
"""

import math
from collections import Counter, defaultdict
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest

import adrl
from adrl.generators.hard import grid, layered, tangle, vertex_cover
from adrl.reductions.network import TARGET
from adrl.reductions.preprocess import preprocess
from adrl_envs import ADThresholdEnv
from adrl_envs.threshold.parts import BLOCKED
from tests.helpers.reference import as_graph, random_graph
from tests.helpers.thresholds import graphs_with_thresholds

ENTRIES, TARGETS = "entries", "targets"
TIE = 1e-9


class Edge(NamedTuple):
    index: int
    tail: object
    head: object
    length: float


def distances(edges, origin, backwards=False):
    graph = nx.MultiDiGraph()
    graph.add_node(origin)
    for edge in edges:
        ends = (edge.head, edge.tail) if backwards else (edge.tail, edge.head)
        graph.add_edge(*ends, weight=edge.length)
    return defaultdict(lambda: math.inf, nx.single_source_dijkstra_path_length(graph, origin))


def before(edges):
    return distances(edges, ENTRIES)


def after(edges):
    return distances(edges, TARGETS, backwards=True)


def on_attacks(candidates, over, limit):
    """The candidates that lie on an attack within `limit` whose other edges are in `over`."""
    up_to, onwards = before(over), after(over)
    return {e for e in candidates if up_to[e.tail] + e.length + onwards[e.head] <= limit}


class Part(NamedTuple):
    limit: float
    vertices: set
    undecided: set
    kept: set
    blocked: set
    """The edges that the last change blocked."""

    @property
    def open(self):
        return self.undecided | self.kept

    def after_rules(self):
        forced = on_attacks(self.undecided, self.kept, self.limit)
        left = on_attacks(self.open - forced, self.open - forced, self.limit)
        return self._replace(
            undecided=self.undecided & left, kept=self.kept & left, blocked=self.blocked | forced
        )

    def after_action(self, edge, action):
        kept, blocked = (self.kept, {edge}) if action else (self.kept | {edge}, set())
        undecided = self.undecided - {edge}
        return self._replace(undecided=undecided, kept=kept, blocked=blocked).after_rules()

    def cut(self):
        costs = Counter()
        for edge in self.open:
            costs[edge.tail, edge.head] += 4 if edge in self.kept else 1
        graph = nx.DiGraph((*ends, {"capacity": cost}) for ends, cost in costs.items())
        return nx.maximum_flow_value(graph, ENTRIES, TARGETS) if costs else 0


def vertex_name(network, vertex):
    return ENTRIES if vertex in network.entries else TARGETS if vertex == TARGET else int(vertex)


def parts_at_reset(network, threshold):
    limit = TIE - math.log(threshold)
    rows = zip(network.edge_ids, network.tails, network.heads, network.lengths, strict=True)
    edges = [
        Edge(int(index), vertex_name(network, tail), vertex_name(network, head), float(length))
        for index, tail, head, length in rows
    ]
    blockable = {edge for edge, flag in zip(edges, network.blockable, strict=True) if flag}
    touching = nx.Graph()
    for edge in on_attacks(edges, edges, limit):
        touching.add_node(edge)
        touching.add_edges_from((edge, end) for end in {edge.tail, edge.head} - {ENTRIES, TARGETS})
    parts = []
    for members in nx.connected_components(touching):
        own = members & set(edges)
        parts.append(Part(limit, members - own, own & blockable, own - blockable, set()))
    return [part.after_rules() for part in parts]


def questions(env, graph, threshold, rng):
    """Play at random beside the plain game. Yield (observation, info, edge, its part, parts)."""
    observation, info = env.reset(options={"graph": graph, "threshold": threshold})
    parts = parts_at_reset(preprocess(adrl.load(graph)), threshold)
    unpaid, chance = sum(len(part.blocked) for part in parts), rng.choice([0.1, 0.3, 0.7])
    while env.edge is not None:
        ((place, edge),) = [
            (place, edge)
            for place, part in enumerate(parts)
            for edge in part.undecided
            if edge.index == env.edge
        ]
        yield observation, info, edge, parts[place], parts
        action = int(rng.random() < chance)
        parts[place] = parts[place].after_action(edge, action)
        observation, reward, _, _, info = env.step(action)
        assert -reward == unpaid + len(parts[place].blocked)
        unpaid = 0
    assert not any(part.undecided for part in parts)
    fields = vars(env.layout.read(observation))
    assert not any(values.any() for name, values in fields.items() if name != "threshold")


def cases(count):
    yield from graphs_with_thresholds(count)
    yield from graphs_with_thresholds(count, random_graph)
    for make in (
        lambda seed: grid(4, 2, seed),
        lambda seed: tangle(16, 2, seed),
        lambda seed: layered(4, 3, 2, seed, blocks=2),
        lambda seed: vertex_cover(4, 2, seed),
    ):
        yield from graphs_with_thresholds(12, lambda seed, make=make: as_graph(make(seed)))


def edges_in_order(env):
    return env._graph.network.edge_ids[env._graph.decisions].tolist()


def checked_packing(env, part, record, edge_records):
    """The undecided edges of each packed attack, once the packing proves valid and maximal."""
    order, undecided = edges_in_order(env), {edge.index: edge for edge in part.undecided}
    attacks = defaultdict(set)
    for row in edge_records:
        if row["turn"] >= 0 and order[row["turn"]] in undecided:
            for number in row["attacks"][: row["load"]]:
                attacks[number].add(undecided[order[row["turn"]]])
    assert len(attacks) == record["packed"]
    for attack in attacks.values():
        assert on_attacks(attack, part.kept | attack, part.limit) == attack
    loads = Counter(edge for attack in attacks.values() for edge in attack)
    assert all(load <= 3 for load in loads.values())
    assert before(edge for edge in part.open if loads[edge] < 3)[TARGETS] > part.limit
    return list(attacks.values())


def packing_now(env, part):
    if not part.undecided:
        return []
    state, turn = env._episodes._state, edges_in_order(env).index(min(part.undecided).index)
    record = state.parts[0, state.turns[0, turn]["part"]]
    edge_records = state.edges[0, record["start"] :][: record["edge_count"]]
    return checked_packing(env, part, record, edge_records)


def packing_after(env, outlook, action):
    state = env._episodes._state
    record = state.outlooks[0, action]
    edge_records = state.outlook_edges[0, action, : record["edge_count"]]
    return checked_packing(env, outlook, record, edge_records)


def s(number):
    return number / (abs(number) + 2)


def share(length, whole):
    return float(np.clip(length / whole, -1, 1))


def edge_features(edge, part):
    up_to, onwards = before(part.open), after(part.open)
    kept_up_to, kept_onwards = before(part.kept)[edge.tail], after(part.kept)[edge.head]
    lengths = {
        "slack": up_to[edge.tail] + edge.length + onwards[edge.head],
        "slack_if_kept_before": kept_up_to + edge.length + onwards[edge.head],
        "slack_if_kept_after": up_to[edge.tail] + edge.length + kept_onwards,
        "slack_if_kept_around": kept_up_to + edge.length + kept_onwards,
        "tail_slack": up_to[edge.tail] + onwards[edge.tail],
        "head_slack": up_to[edge.head] + onwards[edge.head],
    }
    best_slack = part.limit - up_to[TARGETS]
    features = {name: share(part.limit - length, best_slack) for name, length in lengths.items()}
    features["is_first"] = float(lengths["slack_if_kept_before"] <= part.limit)
    features["is_last"] = float(lengths["slack_if_kept_after"] <= part.limit)
    for status, others in (("undecided", part.undecided - {edge}), ("kept", part.kept)):
        for end, vertex in (("tail", edge.tail), ("head", edge.head)):
            features[f"{status}_into_{end}"] = s(sum(other.head == vertex for other in others))
            features[f"{status}_out_of_{end}"] = s(sum(other.tail == vertex for other in others))
    return features


def detours(edge, part, blocked):
    up_to, onwards = before(part.open), after(part.open)
    new_up_to, new_onwards = before(part.open - blocked), after(part.open - blocked)

    def lost(vertex, old, new):
        return share(new[vertex] - old[vertex], part.limit - up_to[vertex] - onwards[vertex])

    return {
        "detour": lost(TARGETS, up_to, new_up_to),
        "tail_detour": lost(edge.tail, onwards, new_onwards),
        "head_detour": lost(edge.head, up_to, new_up_to),
    }


def plain_features(env, edge, part):
    packing, cut = packing_now(env, part), part.cut()
    bound = len(packing) / 3
    features = edge_features(edge, part) | {
        "load": sum(edge in attack for attack in packing) / 3,
        "undecided": s(len(part.undecided) / 4),
        "bound": s(bound),
        "gap": s(cut - bound),
    }
    bounds, cuts = {}, {}
    for action, name in enumerate(("kept", "blocked")):
        outlook = part.after_action(edge, action)
        blocks = len(outlook.blocked)
        bounds[name] = blocks + len(packing_after(env, outlook, action)) / 3
        cuts[name] = blocks + outlook.cut()
        values = detours(edge, part, outlook.blocked) | {
            "blocks": s(blocks),
            "dropped": s(len(part.undecided - {edge} - outlook.undecided - outlook.blocked)),
            "undecided": s(len(outlook.undecided) / 4),
            "bound_change": s(2 * (bounds[name] - bound)),
            "cut_change": s(cuts[name] - cut),
        }
        features |= {f"if_{name}_{field}": value for field, value in values.items()}
    features["bound_gain"] = s(2 * (bounds["kept"] - bounds["blocked"]))
    features["cut_gain"] = s(cuts["kept"] - cuts["blocked"])
    return features


def test_the_features_equal_their_definitions():
    env, values, met = ADThresholdEnv(), defaultdict(set), Counter()
    for case in cases(200):
        for observation, _, edge, part, parts in questions(env, *case):
            expected = plain_features(env, edge, part)
            found = {
                name: float(value) for name, value in vars(env.layout.read(observation)).items()
            }
            assert found == pytest.approx(expected, abs=1e-5)
            for name, value in expected.items():
                values[name].add(round(value, 4))
            ends = [(other.tail, other.head) for other in part.open]
            met["a cycle"] += not nx.is_directed_acyclic_graph(nx.DiGraph(ends))
            met["parallel edges"] += len(set(ends)) < len(ends)
            met["a sure edge"] += edge.length == 0
            met["a tie"] += on_attacks(part.open, part.open, part.limit - 2 * TIE) != part.open
            met["several parts"] += sum(bool(other.undecided) for other in parts) > 1
    assert min(met.values()) > 50, met
    # Blocking an edge never forces another, so this is the one feature that cannot vary.
    assert [name for name, seen in values.items() if len(seen) < 2] == ["if_blocked_blocks"]


def can_be_met(part, blocks):
    """Whether this many more blocks can be enough, by trying both actions on every edge."""
    if blocks < 0 or not part.undecided:
        return blocks >= 0
    outlooks = (part.after_action(min(part.undecided), action) for action in (0, 1))
    return any(can_be_met(each, blocks - len(each.blocked)) for each in outlooks)


def test_the_bounds_add_up_to_lower_bound_and_none_exceeds_brute_force():
    env, tight = ADThresholdEnv(), 0
    for case in graphs_with_thresholds(60):
        for _, info, _, part, parts in questions(env, *case):
            blocked = len(env._episodes.edges_with(BLOCKED, 0))
            packed = sum(len(packing_now(env, each)) for each in parts)
            assert info["lower_bound"] == pytest.approx(blocked + packed / 3)
            needed = math.ceil(len(packing_now(env, part)) / 3)
            assert not can_be_met(part, needed - 1)
            tight += needed > 1 and can_be_met(part, needed)
    assert tight > 50


def plain_matrix(edges, vertices, side):
    matrix = np.zeros((side, side))
    for row, origin in enumerate(vertices):
        lengths = distances(edges, origin)
        matrix[row, : len(vertices)] = [math.exp(-lengths[vertex]) for vertex in vertices]
    return matrix


def test_the_matrices_equal_their_definitions():
    env, with_others = ADThresholdEnv(observation="matrix", bag_size=10), 0
    for graph, threshold, rng in cases(120):
        for observation, _, edge, part, _ in questions(env, graph, threshold, rng):
            bag = env._graph.bag_at(edges_in_order(env).index(edge.index))
            names = [vertex_name(env._graph.network, vertex) for vertex in bag]
            assert {edge.tail, edge.head} - {TARGETS} <= set(names)
            others = [name for name in names if name in part.vertices - {edge.tail, edge.head}]
            vertices = [ENTRIES, TARGETS, edge.tail, edge.head, *others]
            fields = env.layout.read(observation)
            for found, edges in ((fields.kept, part.kept), (fields.open, part.open)):
                np.testing.assert_allclose(found, plain_matrix(edges, vertices, 12), atol=1e-6)
            assert fields.edge_rate == pytest.approx(1 - env.instance.failure_rates[edge.index])
            assert fields.threshold == pytest.approx(threshold)
            with_others += bool(others)
    assert with_others > 200
