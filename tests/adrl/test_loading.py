"""Loading instances from NetworkX graphs and node-link files, and writing them back."""

import codecs
import copy
import json
import math

import networkx as nx
import numpy as np
import pytest

import adrl
from adrl.formats.files import atomic_write, write_text
from adrl.formats.nodelink import write_node_link
from adrl.generators.presets import PRESETS
from tests.helpers.reference import random_graph


def chain(entry="zoë", middle="pc", target="da", **first_edge):
    graph = nx.DiGraph(entries=[entry], targets=[target], budget=1)
    graph.add_edge(entry, middle, **{"failure_rate": 0.2, "blockable": True, **first_edge})
    graph.add_edge(middle, target, failure_rate=0.05, blockable=False, kind="AdminTo")
    return graph


def document_of(graph):
    return nx.node_link_data(graph, edges="edges")


def contents(instance):
    arrays = instance.tails, instance.heads, instance.failure_rates, instance.blockable
    ends = instance.entries, instance.targets
    edges = [array.tolist() for array in arrays], instance.kinds, instance.keys
    return instance.vertices, edges, ends, instance.budget


@pytest.fixture
def path(tmp_path):
    return tmp_path / "graph.json"


@pytest.fixture(params=["graph", "file"])
def source_of(request, path):
    """Gives a graph to `load` directly or as a saved file, since both obey the same rules."""

    def saved(graph):
        path.write_text(json.dumps(document_of(graph)))
        return path

    return saved if request.param == "file" else lambda graph: graph


def refusal(source, **overrides):
    with pytest.raises(adrl.InputError) as caught:
        adrl.load(source, **overrides)
    return str(caught.value)


def test_every_attribute_is_read(source_of):
    assert contents(adrl.load(source_of(chain()))) == (
        ("zoë", "pc", "da"),
        ([[0, 1], [1, 2], [0.2, 0.05], [True, False]], (None, "AdminTo"), None),
        (("zoë",), ("da",)),
        1,
    )


def test_arguments_replace_the_sources_own(source_of):
    source = source_of(chain())
    for start in (source, adrl.load(source)):
        instance = adrl.load(start, 0, entries="pc", targets=iter(["zoë", "da", "da"]))
        assert contents(instance)[2:] == ((("pc",), ("zoë", "da")), 0)
        assert adrl.load(start).budget == 1


def test_the_budget_is_five_unless_given(source_of):
    graph = chain()
    del graph.graph["budget"]
    assert adrl.load(source_of(graph)).budget == 5


def test_a_stored_budget_may_have_a_decimal_point(source_of):
    graph = chain()
    graph.graph["budget"] = 2.0
    assert adrl.load(source_of(graph)).budget == 2


def test_digits_name_a_numbered_vertex_unless_a_vertex_has_that_text():
    assert adrl.load(chain(7, 8, 9), entries=["8"]).entries == (8,)
    assert adrl.load(chain("8", 8, 9), entries=["8"]).entries == ("8",)


def test_a_preset_is_found_by_name_unless_a_file_has_it(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(PRESETS, "three-hosts", lambda: adrl.load(chain()))
    assert adrl.load("Three-Hosts", budget=3).budget == 3
    assert "did you mean 'three-hosts'?" in refusal("three-host")
    write_node_link(adrl.load(chain(entry="other")), tmp_path / "three-hosts")
    assert adrl.load("three-hosts").entries == ("other",)


@pytest.mark.parametrize("rate", [-0.01, 1.01, math.nan, math.inf, 10**400, "0.2", True, None, []])
def test_a_bad_rate_is_refused_with_its_edge(source_of, rate):
    message = refusal(source_of(chain(failure_rate=rate)))
    assert "edge 1 ('zoë' -> 'pc'): failure_rate must be a number from 0 to 1" in message


@pytest.mark.parametrize("flag", ["false", "", 2, 0.5, None])
def test_a_bad_blockable_flag_is_refused(source_of, flag):
    assert "blockable must be true or false" in refusal(source_of(chain(blockable=flag)))


@pytest.mark.parametrize("budget", [-1, 1.5, math.nan, "2", True])
def test_a_bad_budget_is_refused(source_of, budget):
    graph = chain()
    assert "budget must be a whole number" in refusal(source_of(graph), budget=budget)
    graph.graph["budget"] = budget
    assert "budget must be a whole number" in refusal(source_of(graph))


@pytest.mark.parametrize(("role", "plural"), [("entry", "entries"), ("target", "targets")])
def test_unknown_or_missing_ends_are_refused(source_of, role, plural):
    graph = chain()
    assert f"{role} 'eve' is not a vertex" in refusal(source_of(graph), **{plural: ["pc", "eve"]})
    assert f"no {plural}" in refusal(source_of(graph), **{plural: []})
    graph.graph[plural] = ["eve"]
    assert f"{role} 'eve' is not a vertex" in refusal(source_of(graph))
    del graph.graph[plural]
    assert f"no {plural}" in refusal(source_of(graph))


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_an_undirected_graph_is_refused(source_of, kind):
    assert "undirected" in refusal(source_of(kind(chain())))


@pytest.mark.parametrize("source", [None, 7, {"nodes": []}, b"graph.json"])
def test_other_sources_are_refused(source):
    assert f"Cannot load a {type(source).__name__}" in refusal(source)


def test_a_missing_file_or_a_folder_is_named(path):
    assert refusal(path).startswith(f"{path}: no such file")
    assert refusal(path.parent).startswith(f"{path.parent}: ")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        pytest.param(b" \n", "empty", id="empty"),
        pytest.param(b'{"nodes": [{"id', "cut short", id="cut short"),
        pytest.param(b'{\n"nodes": [,]}', "line 2, column 11", id="stray comma"),
        pytest.param(b'{\n\n"zo\xeb": 1}', "line 3 is not valid UTF-8", id="code page"),
        pytest.param(b'\xef\xbb\xbf{\n\n"\xeb": 1}', "line 3 is not", id="code page after a mark"),
        pytest.param('{"\u010a":\n1}'.encode("utf-16")[:-1], "line 2 is not", id="half of UTF-16"),
        pytest.param(b"\x80\x04\x95", "Python pickle", id="pickle"),
        pytest.param(b"// ours\n{}", "found '/'", id="comment"),
        pytest.param(b"[]", "format is unknown", id="list"),
        pytest.param(b"[" * 100_000, "nested too deeply", id="deep"),
        pytest.param(b"9" * 10_000, "too many digits", id="long number"),
    ],
)
def test_a_broken_file_is_refused_with_its_name_and_the_cause(path, data, cause):
    path.write_bytes(data)
    place, _, message = refusal(path).partition(": ")
    assert place == str(path)
    assert cause in message


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"directed": "true"}, "without quotes"),
        ({"graph": []}, "'graph' must be an object"),
        ({"graph": {"format_version": 3}}, "Upgrade adrl"),
        ({"nodes": {}}, "'nodes' must be a list"),
        ({"nodes": [{"id": 1}, 2]}, "item 2 of 'nodes'"),
        ({"nodes": [{"id": {}}]}, "id must be text"),
        ({"nodes": [{"id": json.loads("[" * 600 + "]" * 600)}]}, "nested too deeply"),
        ({"nodes": [{"id": "zoë"}, {"id": "pc"}]}, "'da' is not among the nodes"),
        ({"nodes": [{"id": 0}], "edges": [{"source": "0", "target": 0}]}, "'0' is written 0"),
        ({"edges": None}, "'edges' must be a list"),
        ({"edges": [{"source": "pc"}]}, "item 1 of 'edges'"),
        ({"links": [{"source": "zoë", "target": "da"}]}, "both 'edges' and 'links'"),
    ],
)
def test_a_misshapen_document_is_refused(path, change, cause):
    path.write_text(json.dumps(document_of(chain()) | change))
    assert cause in refusal(path)


@pytest.mark.parametrize("marked", [False, True])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_any_unicode_encoding_reads_the_same(path, encoding, marked):
    text = json.dumps(document_of(chain()), ensure_ascii=False, indent=1).replace("\n", "\r\n")
    if marked:
        text = codecs.BOM_UTF8.decode() + text
    path.write_bytes(text.encode(encoding))
    assert contents(adrl.load(path)) == contents(adrl.load(chain()))


def test_the_older_name_for_edges_is_read(path):
    path.write_text(json.dumps(nx.node_link_data(chain(), edges="links")))
    assert contents(adrl.load([str(path)])) == contents(adrl.load(chain()))


def test_a_repeated_edge_is_a_separate_permission(path):
    document = document_of(chain())
    document["edges"].append(document["edges"][0])
    path.write_text(json.dumps(document))
    assert adrl.load(path).keys == (0, 0, 1)


@pytest.mark.parametrize(
    "vertices", [(0, "0", (0,)), (frozenset("ab"), object(), b"x"), ("", -1.5, ((1, 2), "a"))]
)
def test_any_hashable_is_a_vertex(vertices):
    instance = adrl.load(chain(*vertices))
    assert instance.vertices == vertices
    assert (instance.entries, instance.targets) == (vertices[:1], vertices[2:])


def test_the_graph_and_the_instance_leave_each_other_alone():
    graph = random_graph(1)
    before = copy.deepcopy(graph)
    instance = adrl.load(graph, 9, entries=[2], targets=[1])
    assert nx.utils.graphs_equal(graph, before)
    graph.clear()
    assert contents(instance) == contents(adrl.load(before, 9, entries=[2], targets=[1]))
    with pytest.raises(ValueError, match="read-only"):
        instance.failure_rates[0] = 0


@pytest.mark.parametrize(
    "graph", [*map(random_graph, range(20)), chain(), chain(((1, 2), "a"), np.int64(0), "0")]
)
def test_a_written_file_reads_back_here_and_in_networkx(path, graph):
    instance = adrl.load(graph)
    write_node_link(instance, path)
    assert contents(adrl.load(path)) == contents(instance)
    if instance.keys is not None:
        theirs = nx.node_link_graph(json.loads(path.read_text()), edges="edges")
        assert nx.to_dict_of_dicts(theirs) == nx.to_dict_of_dicts(graph)


def test_a_vertex_that_json_cannot_hold_is_refused_before_writing(path):
    with pytest.raises(adrl.InputError, match="JSON cannot hold"):
        write_node_link(adrl.load(chain(frozenset("a"))), path)
    assert not path.exists()


def test_a_file_is_replaced_only_when_complete(tmp_path):
    path = tmp_path / "new" / "result.json"
    write_text(path, "old")
    with atomic_write(path) as stream:
        stream.write(b"new")
        stream.flush()
        assert path.read_text() == "old"
    assert path.read_text() == "new"


def test_an_interrupted_write_leaves_only_the_old_file(path):
    def interrupted():
        with atomic_write(path) as stream:
            stream.write(b"half")
            raise KeyboardInterrupt

    write_text(path, "old")
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_a_place_that_cannot_be_written_is_named(path):
    path.mkdir()
    with pytest.raises(adrl.InputError, match=path.name):
        write_text(path, "text")
    assert list(path.parent.iterdir()) == [path]
