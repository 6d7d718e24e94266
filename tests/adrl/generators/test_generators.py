import dataclasses
import hashlib
import json
import os
import subprocess
import sys
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

import adrl
from adrl.cli import main
from adrl.formats.nodelink import node_link_text
from adrl.generators.domain import MAX_SIZE, MIN_SIZE, generate
from adrl.generators.draws import Draws
from adrl.generators.examples import parallel_paths
from adrl.generators.presets import PRESETS, SERIES, series_trial
from adrl.generators.protocol import draw_trial
from tests.helpers.reference import SHARED, brute_force, needs_shared, same_rate, success_rate

FINGERPRINTS = {
    "r500": "9319b4a0ec55c95b",
    "r2000": "ddf7c277c2e323c1",
    "r4000": "5c62501a4d82ab70",
    "ads10": "80638c3dc7f347a2",
    "figure-1": "847139cb5dba507c",
    "star-40": "d5a01f63174c1150",
}

# The edges of an optimal defence, from an integer program. The tests compute its success rate.
BEST_DEFENSES = {
    "r500": [1505, 1508, 1879, 2421, 2628],
    "r2000": [8899, 24031, 24084, 24129, 26892],
    "r4000": [56448, 56702, 60278, 61264, 61428],
    "ads10": [3166, 5412, 6315, 12656, 13616, 13632, 13874, 14057, 14100, 14178],
}

# Mean and standard deviation over 30 seeds of the real tools.
REAL_FIGURES = {
    ("dbcreator", 2000): {
        "merged vertices": (5996, 2),
        "merged edges": (18731, 130),
        "reaching vertices": (352, 50),
        "reaching edges": (461, 85),
        "most hops": (12, 3),
        "splitting vertices": (71, 19),
    },
    ("adsimulator", 1000): {
        "merged vertices": (3015, 1),
        "merged edges": (12828, 71),
        "reaching vertices": (498, 39),
        "reaching edges": (1561, 162),
        "most hops": (13, 2),
        "splitting vertices": (194, 26),
    },
}


def edge_ends(instance):
    ends = zip(instance.tails.tolist(), instance.heads.tolist(), strict=True)
    return [(instance.vertices[tail], instance.vertices[head]) for tail, head in ends]


def as_graph(instance):
    graph = nx.MultiDiGraph(
        entries=instance.entries, targets=instance.targets, budget=instance.budget
    )
    for ends, rate, blockable in zip(
        edge_ends(instance), instance.failure_rates, instance.blockable, strict=True
    ):
        graph.add_edge(*ends, failure_rate=rate, blockable=blockable)
    return graph


def from_pairs(edges, targets):
    graph = nx.MultiDiGraph()
    graph.add_edges_from(edges, failure_rate=0.1, blockable=True)
    return adrl.load(graph, entries=targets, targets=targets)


def fingerprint(text):
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def figures(instance):
    """The figures of `REAL_FIGURES`, with all targets merged into the vertex "DA"."""
    targets = set(instance.targets)
    merged = {
        (tail, "DA" if head in targets else head)
        for tail, head in edge_ends(instance)
        if tail not in targets
    }
    hops, layer, depth = {}, {"DA"}, 0
    while layer:
        hops.update(dict.fromkeys(layer, depth))
        layer = {tail for tail, head in merged if head in layer and tail not in hops}
        depth += 1
    successors = Counter(tail for tail, head in merged if head in hops)
    return {
        "merged vertices": len(instance.vertices) - len(targets) + 1,
        "merged edges": len(merged),
        "reaching vertices": len(hops),
        "reaching edges": successors.total(),
        "most hops": max(hops.values()),
        "splitting vertices": sum(count > 1 for count in successors.values()),
    }


def rate_after_blocking(instance, blocked):
    assert len(blocked) <= instance.budget
    assert instance.blockable[blocked].all()
    edges = edge_ends(instance)
    return success_rate(as_graph(instance), [(*edges[edge], 0) for edge in blocked])


@pytest.mark.parametrize(("style", "size"), REAL_FIGURES)
def test_means_are_within_a_deviation_of_the_real_tools(style, size):
    draws = [figures(generate(style, size, seed=seed)) for seed in range(30)]
    for name, (mean, deviation) in REAL_FIGURES[style, size].items():
        assert np.mean([draw[name] for draw in draws]) == pytest.approx(mean, abs=deviation), name


@pytest.mark.parametrize(("style", "targets"), [("dbcreator", 7), ("adsimulator", 43)])
def test_edges_join_the_right_kinds_of_vertex_at_the_papers_rates(style, targets):
    instance = generate(style, 1000)
    edges = edge_ends(instance)
    assert len(set(edges)) == len(edges)
    assert len(instance.targets) == targets
    for (tail, head), kind, rate in zip(edges, instance.kinds, instance.failure_rates, strict=True):
        assert tail != head
        assert rate == (0.2 if kind == "HasSession" else 0.05)
        assert (kind == "HasSession") == head.startswith("USER0")
        assert (kind == "AdminTo") == head.startswith(("COMP0", "DC0"))


@pytest.mark.parametrize("style", ["dbcreator", "adsimulator"])
@pytest.mark.parametrize("size", [MIN_SIZE, 11, 32, 100, 101])
def test_small_domains_can_be_attacked(style, size):
    for seed in range(10):
        assert 0 < success_rate(as_graph(generate(style, size, seed=seed))) < 1


def test_every_ordered_pick_is_equally_likely():
    draws = Draws(0)
    counts = Counter(tuple(draws.pick("abcd", 2)) for _ in range(12_000))
    assert len(counts) == 12
    assert all(first != second for first, second in counts)
    assert all(880 < count < 1120 for count in counts.values())
    assert sorted(draws.pick("abcd", 9)) == list("abcd")


@needs_shared
@pytest.mark.parametrize("family", ["r2000", "r4000-like", "ads10-like"])
@pytest.mark.parametrize("trial", range(10))
def test_the_protocol_reproduces_the_reference_trials(family, trial):
    folder = SHARED / "instances" / family
    expected = adrl.load(folder / f"trial-{trial}.json")
    drawn = draw_trial(adrl.load(folder / f"trial-{(trial + 1) % 10}.json"), trial)
    assert set(drawn.entries) == set(expected.entries)
    assert np.array_equal(drawn.blockable, expected.blockable)


def test_the_protocol_handles_loops_parallel_edges_dead_ends_and_mixed_ids():
    live = [("a", "t"), ("b", 0), ("c", "a"), ("c", "a"), ("c", "b"), ((1, 2), "b"), ("a", "c")]
    never_blockable = [("t", "a"), ("t", 0), ("c", "c"), ("c", "nowhere")]
    instance = from_pairs(live + never_blockable, targets=["t", 0])
    trials = [draw_trial(instance, seed) for seed in range(400)]
    assert {len(trial.entries) for trial in trials} == {2}
    assert {entry for trial in trials for entry in trial.entries} == {"a", "b", "c", (1, 2)}
    assert (edge_ends(trials[0]), trials[0].keys) == (edge_ends(instance), instance.keys)
    shares = np.mean([trial.blockable for trial in trials], axis=0)
    for edge, share in zip(edge_ends(instance), shares, strict=True):
        if edge in never_blockable:
            assert share == 0
        elif edge[0] in ("a", "b"):  # These are one hop from a target, and the others are two.
            assert share == pytest.approx(0.5, abs=0.1)
        else:
            assert share == 1
    assert instance.blockable.all()


def test_the_protocol_needs_a_way_to_a_target():
    assert draw_trial(from_pairs([(1, 0)], targets=[0]), 0).entries == (1,)
    with pytest.raises(adrl.InputError, match="No edge leads to a target"):
        draw_trial(from_pairs([(0, 1)], targets=[0]), 0)


@pytest.mark.parametrize("name", PRESETS)
def test_presets_never_change(name):
    assert fingerprint(node_link_text(adrl.load(name))) == FINGERPRINTS[name]


def test_another_process_writes_the_same_preset():
    command = [sys.executable, "-m", "adrl", "generate", "ads10"]
    environment = {**os.environ, "PYTHONHASHSEED": "7"}
    output = subprocess.check_output(command, env=environment, text=True)
    assert fingerprint(output) == FINGERPRINTS["ads10"]


@pytest.mark.parametrize("name", SERIES)
def test_defence_matters_and_greedy_is_not_optimal(name):
    instance = adrl.load(name)
    best = rate_after_blocking(instance, BEST_DEFENSES[name])
    assert adrl.solve(instance, "greedy").success_rate > best + 0.01
    if name in ("r500", "r2000"):  # The others are too wide for a quick test.
        assert adrl.solve(instance, "tdcycle").success_rate == same_rate(best)


def test_trials_of_a_series_share_its_graph():
    first, second = series_trial("r500", 0), series_trial("r500", 1)
    assert edge_ends(first) == edge_ends(second)
    assert first.entries != second.entries
    assert not np.array_equal(first.blockable, second.blockable)
    with pytest.raises(adrl.InputError, match="did you mean 'r500'"):
        series_trial("r50", 0)


def test_the_examples_have_the_papers_values():
    figure = as_graph(adrl.load("figure-1"))
    assert brute_force(figure) == same_rate(0.76)
    mixed = {(2, 1, 0): 0.675, (4, 1, 0): 0.634, (5, 1, 0): 0.691}
    assert success_rate(figure, mixed) == pytest.approx(0.279, abs=5e-4)
    star = adrl.load("star-40")
    assert success_rate(as_graph(star)) == same_rate(40 / 41)
    assert rate_after_blocking(star, list(range(0, 40, 2))) == same_rate(1 / 41)


def test_parallel_paths_are_stopped_only_by_blocking_every_path():
    instance = parallel_paths(6, budget=3)
    assert (len(instance.vertices), len(instance.tails)) == (6, 8)
    assert brute_force(as_graph(instance)) == same_rate(0.95**2)
    assert brute_force(as_graph(instance), budget=4) == 0


def test_the_command_writes_what_the_library_builds(tmp_path):
    path = tmp_path / "new" / "domain.json"
    options = ["--size", "60", "--seed", "2", "--trial", "3", "--budget", "0", "--out", str(path)]
    result = CliRunner().invoke(main, ["generate", "adsimulator", *options])
    assert (result.exit_code, result.stdout) == (0, "")
    expected = generate("adsimulator", 60, seed=2, trial=3, budget=0)
    assert node_link_text(adrl.load(path)) == node_link_text(expected)

    result = CliRunner().invoke(main, ["generate", "R500", "--trial", "4", "--budget", "2"])
    expected = dataclasses.replace(series_trial("r500", 4), budget=2)
    assert json.loads(result.stdout) == json.loads(node_link_text(expected))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("dbcreater", "did you mean 'dbcreator'"),
        (f"dbcreator --size {MAX_SIZE + 1}", f"at most {MAX_SIZE}"),
        ("dbcreator --size 0", f"{MIN_SIZE} or more"),
        ("dbcreator --seed -1", "The seed must be"),
        ("r500 --trial -1", "The trial must be"),
        ("r500 --budget -1", "The budget must be"),
        ("r500 --seed 0", "name a generator"),
        ("star-40 --trial 0", "Leave out --trial"),
    ],
)
def test_the_command_explains_bad_input(arguments, message):
    result = CliRunner().invoke(main, ["generate", *arguments.split()])
    assert (result.exit_code, result.stdout) == (1, "")
    assert message in result.stderr
