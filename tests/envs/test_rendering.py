import pickle
import subprocess
import sys

import matplotlib
import networkx as nx
import numpy as np
import pytest

import adrl
from adrl.reductions.preprocess import preprocess
from adrl.text import printable
from adrl_envs.rendering import Renderer, Scene
from tests.helpers.reference import random_graph

ORANGE, RED, YELLOW = (245, 124, 0), (209, 36, 47), (253, 230, 138)


def renderer_of(edges, entries, targets):
    graph = nx.DiGraph(entries=entries, targets=targets, budget=2)
    graph.add_nodes_from([*targets, *entries])
    graph.add_edges_from(edges, failure_rate=0.25, blockable=True, kind="AdminTo")
    instance = adrl.load(graph)
    return Renderer(instance, preprocess(instance))


def fork(left="ann", right="bob"):
    """A renderer for two entries that each have an edge to the target.

    Edge 0 leaves vertex 1, and edge 1 leaves vertex 2. Edge 0 is drawn below edge 1.
    """
    return renderer_of([(left, "da"), (right, "da")], [left, right], ["da"])


def scene(bag=(), edge=None, blocked=(), kept=(), success_rate=None):
    bag, blocked, kept = (np.array(part, dtype=np.int64) for part in (bag, blocked, kept))
    step = len(blocked) + len(kept)
    progress = f"Decided {step} of 2, budget left {2 - len(blocked)} of 2"
    return Scene(progress, bag, edge, blocked, kept, success_rate)


def rows_with(color, image):
    """The row of each pixel of this color, between the captions and the legend."""
    return 90 + np.nonzero((image[90:660] == color).all(axis=2))[0]


def test_text_shows_the_graph_the_bag_and_the_edge_in_question():
    assert fork().text(scene(bag=[0, 2], edge=1, blocked=[0])).splitlines() == [
        "Decided 1 of 2, budget left 1 of 2",
        "Graph: vertices 3, edges 2, block-worthy 2 (after preprocessing)",
        "Entries: ann, bob",
        "Bag: da, bob",
        "Block bob -> da (AdminTo, failure rate 0.25)?",
        "Edges at the bag:",
        "  in question  bob -> da (AdminTo, failure rate 0.25)",
        "  blocked      ann -> da (AdminTo, failure rate 0.25)",
        "Blocked:",
        "  blocked      ann -> da (AdminTo, failure rate 0.25)",
    ]


@pytest.mark.parametrize("rate", [0, 0.75])
def test_text_ends_with_the_success_rate(rate):
    assert f"success rate is {rate}\n" in fork().text(scene(success_rate=float(rate)))


def test_an_edge_into_merged_targets_names_its_own_target():
    text = renderer_of([("a", "y")], ["a"], ["x", "y"]).text(scene(bag=[0, 1], edge=0))
    assert "Bag: 2 targets, a" in text
    assert "Block a -> y" in text


def test_image_marks_the_bag_and_the_edges_where_they_are():
    renderer = fork()
    plain = renderer.image(scene())
    assert not any(len(rows_with(color, plain)) for color in (ORANGE, RED, YELLOW))
    image = renderer.image(scene(bag=[2], edge=1, blocked=[0]))
    middle = image.shape[0] / 2
    assert rows_with(YELLOW, image).max() < middle
    assert rows_with(ORANGE, image).mean() < middle < rows_with(RED, image).mean()


def test_each_frame_is_a_new_array_and_ignores_the_users_matplotlib_settings():
    renderer, moment = fork(), scene(bag=[0, 1], edge=0)
    first = renderer.image(moment)
    expected = first.copy()
    first[:] = 0
    with matplotlib.rc_context({"text.usetex": True, "figure.facecolor": "black"}):
        assert np.array_equal(renderer.image(moment), expected)
    assert np.array_equal(pickle.loads(pickle.dumps(renderer)).image(moment), expected)


def test_parallel_edges_are_told_apart():
    graph = nx.MultiDiGraph(entries=["a"], targets=["t"])
    graph.add_edges_from([("a", "t")] * 2, failure_rate=0.1, blockable=True)
    instance = adrl.load(graph)
    renderer = Renderer(instance, preprocess(instance))
    first, second = (rows_with(ORANGE, renderer.image(scene(edge=i))).mean() for i in (0, 1))
    assert abs(first - second) > 10
    assert "Block a -> t (key 1," in renderer.text(scene(edge=1))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("entries", [["alone"], ["t"]], ids=["no path", "entry is target"])
def test_nothing_to_decide(entries):
    renderer = renderer_of([("a", "t")], entries, ["t"])
    assert "Nothing to decide" in renderer.text(scene(bag=[0]))
    assert len(rows_with(YELLOW, renderer.image(scene(bag=[0]))))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(8))
def test_random_graphs_give_frames_of_one_size(seed):
    instance = adrl.load(random_graph(seed))
    network = preprocess(instance)
    image = Renderer(instance, network).image(scene(bag=range(network.size)))
    assert (image.shape, image.dtype) == ((720, 1280, 3), np.uint8)


@pytest.mark.parametrize("shape", ["wide", "deep"])
def test_large_graphs_stay_readable(shape):
    edges = [(i, 0 if shape == "wide" else i - 1) for i in range(1, 3000)]
    renderer = renderer_of(edges, list(range(1, 3000)) if shape == "wide" else [2999], [0])
    moment = scene(bag=range(100), edge=50, blocked=range(40))
    lines = renderer.text(moment).splitlines()
    assert len(lines) < 40
    assert max(map(len, lines)) < 100
    assert "  and 28 more" in lines
    assert len(rows_with(ORANGE, renderer.image(moment)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name", [r"$\bad{$", "\x1b[2J\r\n\u202e", "管理者", "\ud800", "", "x" * 300]
)
def test_odd_vertex_names_are_shown_as_plain_text(name):
    renderer, moment = fork(left=name), scene(bag=[0, 1], edge=0)
    lines = renderer.text(moment).split("\n")
    assert len(lines) == len(fork().text(moment).split("\n"))
    assert all(line.isprintable() and len(line) < 200 for line in lines)
    assert len(rows_with(ORANGE, renderer.image(moment)))


def test_printable_escapes_only_what_cannot_be_seen():
    assert printable("CORP\\Zoë 管理\x1b[0m\n\x9b\u202e") == r"CORP\Zoë 管理\x1b[0m\n\x9b\u202e"
    assert printable((1, 2)) == "(1, 2)"


def test_matplotlib_loads_for_the_first_frame_and_pyplot_never():
    script = """
import sys, adrl, networkx as nx, numpy as np
from adrl.reductions.preprocess import preprocess
from adrl_envs.rendering import Renderer, Scene
instance = adrl.load(nx.empty_graph(2, nx.DiGraph), entries=[1], targets=[0])
renderer, none = Renderer(instance, preprocess(instance)), np.arange(0)
scene = Scene("Decided 0 of 1", none, None, none, none, None)
renderer.text(scene)
assert "matplotlib" not in sys.modules
renderer.image(scene)
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
