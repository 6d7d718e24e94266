"""What all export formats have in common, and the details of the JSON formats."""

import copy
import json

import pytest

from adrl.directory.model.collected import EdgeNote
from adrl.errors import InputError
from tests.helpers.collector_samples import warned
from tests.helpers.graph_samples import (
    CE_GRAPH,
    DOCUMENTS,
    NAMED_EDGES,
    NODES,
    RECORDS,
    SAMPLES,
    SECRET,
    apoc_edge,
    apoc_node,
    browser_node,
    lines,
    named_edges,
    read,
)

COLLECTED = {
    "data": [{"ObjectIdentifier": "S-1-5-21-1-7", "Properties": {"name": "BOB@LAB"}}],
    "meta": {"type": "users", "version": 6, "count": 1},
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("name", SAMPLES)
def test_every_format_gives_the_same_graph(tmp_path, name, encoding):
    directory = read(tmp_path, ("\n" + SAMPLES[name]).replace("\n", "\r\n").encode(encoding))
    assert sorted(named_edges(directory)) == sorted(NAMED_EDGES)
    assert SECRET not in repr(vars(directory))
    if name != "csv":
        assert {(o.id, *o.types, o.name) for o in directory.objects} == set(NODES)
        assert all(found.facts["enabled"] is True for found in directory.objects)
        assert not directory.warnings


@pytest.mark.parametrize("name", SAMPLES)
def test_a_legacy_code_page_is_refused_with_the_line(tmp_path, name):
    with pytest.raises(InputError, match=r"line \d+ .* code page"):
        read(tmp_path, SAMPLES[name].encode("cp1252"))


def test_all_formats_merge_into_the_same_objects(tmp_path):
    directory = read(tmp_path, *reversed(SAMPLES.values()))
    assert len(directory.objects) == 3
    assert sorted(named_edges(directory)) == sorted(NAMED_EDGES * len(SAMPLES))


def test_repeated_and_missing_objectids_stay_apart(tmp_path):
    first = lines(
        apoc_edge(1, "MEMBER_OF", 2),
        apoc_node(1, objectid="x"),
        apoc_node(2, objectid="X"),
        apoc_node(3),
        apoc_node(4, objectid="3"),
    )
    directory = read(tmp_path, first, lines(apoc_node(1), apoc_edge(1, "Owns", 9)))
    assert [found.id for found in directory.objects] == ["1", "2", "3#2", "3", "1#2", "9"]
    assert named_edges(directory) == [("1", "MEMBER_OF", "2"), ("1#2", "Owns", "9")]
    assert (warned(directory, "does not describe"), warned(directory, "kept apart")) == (1, 2)


def test_known_types_are_read_in_any_letter_case(tmp_path):
    node = apoc_node(1, "BASE", " user ", "gpo", "tag_owned", "MSSQL_Login")
    (found,) = read(tmp_path, lines(node)).objects
    assert (found.types, found.facts) == (("User", "GPO", "MSSQL_Login"), {"owned": True})


def test_two_exports_in_one_file_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 2: .* two different objects"):
        read(tmp_path, lines(apoc_node(1, objectid="a"), apoc_node(1, objectid="b")))


def test_relationships_may_carry_their_nodes(tmp_path):
    edge = {**apoc_edge(0, "AdminTo", 1), "start": RECORDS[0], "end": RECORDS[1]}
    assert named_edges(read(tmp_path, lines(edge))) == NAMED_EDGES[:1]


def test_notes_keep_their_edges_across_blocks_files_and_parsers(tmp_path):
    edges = [apoc_edge(0, "Owns", 1, isInherited=n % 1000 == 7) for n in range(3000)]
    edges[1500] = apoc_edge(0, "MemberOf", 2, isprimarygroup="true", weight=float("nan"))
    directory = read(tmp_path, SAMPLES["apoc"], lines(*RECORDS[:3], *edges))
    assert len(directory.kinds) == 3002
    inherited = dict.fromkeys((9, 1009, 2009), EdgeNote(inherited=True))
    assert directory.notes == {**inherited, 1502: EdgeNote(primary_group=True)}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (json.dumps(RECORDS[0])[:-25], "cut short"),
        (json.dumps(RECORDS[0]).replace(f'"{SECRET}', SECRET), "not valid JSON"),
        (json.dumps({**RECORDS[0], "labels": SECRET}), "labels"),
        (json.dumps({**RECORDS[3], "end": None}), "end"),
        (json.dumps({**RECORDS[3], "label": ""}), "label"),
        (json.dumps(apoc_edge(0, "Owns", 1, isinherited=SECRET)), "isinherited"),
        (json.dumps(apoc_node(8, name={"a": SECRET})), "name"),
    ],
)
def test_a_bad_line_is_named_and_not_quoted(tmp_path, line, cause):
    with pytest.raises(InputError, match=f"file0: line 3001: .*{cause}") as error:
        read(tmp_path, SAMPLES["apoc"] * 600 + line)
    assert SECRET not in str(error.value)


def test_json_lines_of_another_kind_are_explained(tmp_path):
    with pytest.raises(InputError, match=r"line 2.* only APOC"):
        read(tmp_path, lines({"type": "vertex"}, *RECORDS))


def by(**properties):
    matchers = [{"key": k, "operator": "equals", "value": v} for k, v in properties.items()]
    return {"match_by": "property", "property_matchers": matchers}


def opengraph(end):
    nodes = [
        {"id": "a", "kinds": ["Repo"], "properties": {"name": "twin", "Mail": "m", "stars": 1}},
        {"id": "b", "kinds": ["Team"], "properties": {"name": "twin", "mail": "m", "stars": 2}},
    ]
    edge = {"kind": "K", "start": {"value": "a"}, "end": end, "properties": {"traversable": False}}
    return {"graph": {"edges": [edge]}}, {"graph": {"nodes": nodes}}, COLLECTED


@pytest.mark.parametrize(
    ("end", "expected"),
    [
        ({"value": "s-1-5-21-1-7"}, "S-1-5-21-1-7"),
        ({"match_by": "name", "value": "bob@lab", "kind": "User"}, "S-1-5-21-1-7"),
        (by(objectid="S-1-5-21-1-7"), "S-1-5-21-1-7"),
        ({"match_by": "name", "value": "twin", "kind": "Team"}, "B"),
        (by(mail="m", stars=2), "B"),
        ({"value": "elsewhere"}, "ELSEWHERE"),
    ],
)
def test_opengraph_ends_are_found_in_later_files(tmp_path, end, expected):
    directory = read(tmp_path, *opengraph(end))
    edge = directory.kinds.index("K")
    assert directory.objects[directory.heads[edge]].id == expected
    assert directory.notes[edge].traversable is False
    assert any("OpenGraph" in text for text in directory.warnings) == (expected == "ELSEWHERE")


@pytest.mark.parametrize(
    ("end", "warning"),
    [
        (by(mail="m"), "several objects by mail"),
        (by(mail="m", stars=3), "no object by mail and stars"),
        ({"value": "b", "kind": "Repo"}, "no object by id and kind"),
    ],
)
def test_an_unmatched_opengraph_edge_is_counted(tmp_path, end, warning):
    directory = read(tmp_path, *opengraph(end))
    assert "K" not in directory.kinds
    assert [count for text, count in directory.warnings.items() if warning in text] == [1]


@pytest.mark.parametrize("end", [{}, {"value": []}, {"match_by": "property"}, {"match_by": "x"}])
def test_the_error_for_a_bad_opengraph_end_says_where_it_is(tmp_path, end):
    with pytest.raises(InputError, match=r"graph\.edges\[0\]\.end"):
        read(tmp_path, *opengraph(end))


def test_a_later_file_can_mark_an_object_as_owned_or_high_value(tmp_path):
    export = copy.deepcopy(CE_GRAPH)
    export["nodes"]["0"]["isOwnedObject"] = True
    export["nodes"]["1"]["kinds"] = ["Tag_Tier_Zero"]
    export["nodes"]["2"]["isTierZero"] = True
    unmarked = lines(apoc_node(0, objectid=NODES[0][0], owned=False))
    objects = read(tmp_path, unmarked, export).objects
    marks = [(found.facts.get("owned"), found.facts.get("tierzero")) for found in objects]
    assert marks == [(True, None), (None, True), (None, True)]


def test_a_legacy_bundle_is_replaced_by_the_nodes_folded_into_it(tmp_path):
    folded = {key: DOCUMENTS["legacy"][key] for key in ("nodes", "edges")}
    bundle = {"id": 9, "type": "Computer", "groupedNode": True, "folded": folded}
    drawn = {"source": 0, "target": 9, "label": "AdminTo"}
    directory = read(tmp_path, {"nodes": [bundle], "edges": [drawn], "spotlight": {}})
    assert sorted(named_edges(directory)) == sorted(NAMED_EDGES)
    assert directory.warnings.total() == 1


def test_browser_rows_of_nodes_relationships_and_values(tmp_path):
    edge = {"identity": 0, "type": "AdminTo", "start": 0, "end": 1}
    row = {"identity": browser_node(0), "r": [edge], "m": {"x": browser_node(1)}, "count": 4}
    directory = read(tmp_path, [row])
    assert named_edges(directory) == NAMED_EDGES[:1]
    assert directory.warnings.total() == 1
