"""The less usual layouts of collectors and exports, and what is said when something is missing."""

import json
import pickle

import pytest
from click.testing import CliRunner

from adrl.cli.inspect import command as inspect
from adrl.directory.model.collected import EdgeNote
from adrl.errors import InputError
from tests.helpers.collector_samples import (
    DOMAIN,
    EDGES,
    PC,
    ZOE,
    edges,
    file,
    record,
    ref,
    texts,
    warned,
    zipped,
)
from tests.helpers.graph_samples import (
    CE_GRAPH,
    NAMED_EDGES,
    NODES,
    RECORDS,
    apoc_edge,
    apoc_node,
    graphml,
    lines,
    named_edges,
    properties,
    read,
)

UNKNOWN_FILES = {
    "printers.json": json.dumps(file("printers", record("P", "P"))),
    "settings.json": '{"data": [1, 2], "meta": "none"}',
    "state.json": '{"data": {"last": 3}}',
    "tool.cache": pickle.dumps({}),
    "tool.db": b"SQLite format 3\0\xff",
    "run.out": "[*] Starting\n",
    "events.jsonl": '{"level": 1}\n{"level": 2}\n',
    "hosts.csv": "host,address\npc,none\n",
    "book.xlsx": zipped({"xl/workbook.xml": ""}),
    "launch.json": '{"configurations": [{"type": "node", "request": "launch"}]}',
    "lock": "",
}


@pytest.mark.parametrize("name", UNKNOWN_FILES)
def test_an_unknown_file_is_left_out_of_a_collection_but_refused_alone(tmp_path, name):
    directory = read(tmp_path, zipped(texts() | {name: UNKNOWN_FILES[name]}))
    assert set(named_edges(directory)) == EDGES
    assert warned(directory, name) == 1
    with pytest.raises(InputError):
        read(tmp_path, UNKNOWN_FILES[name])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("more", texts()["users.json"][:-9]),
        ("more", json.dumps({"data": [record(ZOE)]})),
        ("more", json.dumps({"data": [record(ZOE)], "meta": {}})),
        ("more", json.dumps([record(ZOE)])),
        ("more", lines(*RECORDS)[:-9]),
        ("more", "# Exported on Monday\n" + lines(*RECORDS)),
        ("more", "source,target\na,"),
        ("more.zip", b"\0\0" + zipped(texts())[2:]),
    ],
)
def test_a_damaged_file_of_a_known_type_stops_the_reading(tmp_path, name, content):
    with pytest.raises(InputError, match=name):
        read(tmp_path, zipped(texts() | {name: content}))


def test_a_site_leads_from_its_policy_to_its_server(tmp_path):
    assert edges(
        tmp_path,
        file("gpos", record("G", "POLICY")),
        file("sites", record("S", "SITE", Links=[{"GUID": "G"}])),
        file("siteservers", record("V", "SERVER", ContainedBy=ref("S"), ServerIs=ref(PC))),
        file("sitesubnets", record("N", "NET", ContainedBy=ref("S"))),
        file("computers", record(PC, "PC.LAB")),
    ) == {
        ("POLICY", "GPLink", "SITE"),
        ("SITE", "Contains", "SERVER"),
        ("SITE", "Contains", "NET"),
        ("SERVER", "ServerIs", "PC.LAB"),
    }
    assert warned(read(tmp_path, file("siteservers", record("V", ServerIs=None))), "no computer")


@pytest.mark.parametrize(("beside", "inside"), [(True, None), (True, False), (False, True)])
def test_a_property_beside_properties_counts(tmp_path, beside, inside):
    stated = {"unconstraineddelegation": inside}
    computer = record(PC, "PC.LAB", stated, UnconstrainedDelegation=beside, HasLAPS=False)
    directory = read(tmp_path, file("computers", computer))
    assert named_edges(directory) == [("PC.LAB", "CoerceToTGT", DOMAIN)]
    assert directory.objects[0].facts["haslaps"] is False


TEMPLATE = {
    "type": "Certificate Template",
    "Client Authentication": True,
    "Enrollee Supplies Subject": True,
    "Requires Manager Approval": False,
    "Authorized Signatures Required": 2,
    "Certificate Authorities": ["Main-CA"],
}
AUTHORITY = {"type": "Enrollment Service", "DNS Name": "pc.lab"}


@pytest.mark.parametrize("layout", ["gpos", "own types", "export"])
def test_certificates_as_legacy_tools_write_them(tmp_path, layout):
    template, authority = record("T", "WEB@LAB", TEMPLATE), record("A", "MAIN-CA@LAB", AUTHORITY)
    files = {
        "gpos": [file("gpos", template, authority)],
        "own types": [file("templates", template), file("cas", authority)],
        "export": [
            lines(
                apoc_node("T", "GPO", **template["Properties"]),
                apoc_node("A", "CA", **authority["Properties"]),
            )
        ],
    }[layout]
    directory = read(tmp_path, *files, file("computers", record(PC, "PC.LAB")))
    assert [known.types for known in directory.objects[:2]] == [
        ("CertTemplate",),
        ("EnterpriseCA",),
    ]
    assert directory.objects[0].facts == {
        "domain": "LAB",
        "authenticationenabled": True,
        "enrolleesuppliessubject": True,
        "requiresmanagerapproval": False,
        "authorizedsignatures": 2,
    }
    assert ("WEB@LAB", "PublishedTo", "MAIN-CA@LAB") in named_edges(directory)
    if layout != "export":
        assert ("PC.LAB", "HostsCAService", "MAIN-CA@LAB") in named_edges(directory)
    assert warned(directory, "certificate templates not checked") == 1


PATHS = [
    {"p": {"length": 1, "rels": [RECORDS[3 + n]], "nodes": RECORDS[n : n + 2]}} for n in range(2)
]
ROWS = [{"n": RECORDS[n], "r": RECORDS[3 + n], "m": RECORDS[n + 1]} for n in range(2)]
APOC_TABLE = (
    "_id,_labels,name,objectid,_start,_end,_type,isinherited\n"
    + "".join(f"{n},:Base:{kind},{name},{sid},,,,\n" for n, (sid, kind, name) in enumerate(NODES))
    + ",,,,0,1,AdminTo,\n,,,,1,2,GenericAll,false\n"
)


def keyed_graphml(node_key, edge_key, prefix):
    return graphml(
        "".join(
            f'<node id="n{n}"><data key="{node_key}">{prefix}{kind}</data>'
            f'<data key="name">{name}</data><data key="objectid">{sid}</data></node>'
            for n, (sid, kind, name) in enumerate(NODES)
        )
        + "".join(
            f'<edge source="n{n}" target="n{n + 1}"><data key="{edge_key}">{kind}</data></edge>'
            for n, (_, kind, _) in enumerate(NAMED_EDGES)
        )
    )


LAYOUTS = {
    "ids as keys": {"nodes": dict(enumerate(RECORDS[:3])), "rels": dict(enumerate(RECORDS[3:]))},
    "rows": lines(*ROWS),
    "rows in a list": ROWS,
    "paths": lines(*PATHS),
    "one row": lines({"paths": [row["p"] for row in PATHS]}),
    "objectsid": lines(*RECORDS).replace("objectid", "objectsid"),
    "table": APOC_TABLE,
    "table from pandas": APOC_TABLE.replace(",0,1,", ",0.0,1.0,"),
    "typed table": APOC_TABLE.replace("_id,_labels", "_id:id,_labels:label").replace(
        "_start,_end,_type", "_start:id,_end:id,_type:label"
    ),
    "tinkerpop": keyed_graphml("labelV", "labelE", ""),
    "gephi": keyed_graphml("TYPE", "TYPE", ":"),
    "panel": {
        **{
            str(n): {"label": {"text": name}, "data": {"nodetype": kind, **properties(n)}}
            for n, (_, kind, name) in enumerate(NODES)
        },
        **{
            f"rel_{n}": {"id1": str(n), "id2": str(n + 1), "label": {"text": kind}}
            for n, (_, kind, _) in enumerate(NAMED_EDGES)
        },
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_directory(tmp_path, layout):
    directory = read(tmp_path, LAYOUTS[layout])
    assert named_edges(directory) == NAMED_EDGES
    assert [(known.id, *known.types, known.name) for known in directory.objects] == NODES
    assert not directory.warnings


@pytest.mark.parametrize("row", ["7,:User", "1E+11,,,,,,,", ",,,,0,,AdminTo,", "7,,,,0,1,AdminTo,"])
def test_a_damaged_row_of_an_apoc_table_is_refused(tmp_path, row):
    with pytest.raises(InputError, match="line 7"):
        read(tmp_path, APOC_TABLE + row)


@pytest.mark.parametrize("content", [lines(*ROWS), json.dumps(LAYOUTS["ids as keys"])])
def test_a_record_with_a_damaged_type_is_refused(tmp_path, content):
    with pytest.raises(InputError, match="type"):
        read(tmp_path, content.replace('"node"', '"nod"', 1))


def test_objectid_wins_over_objectsid(tmp_path):
    directory = read(tmp_path, lines(apoc_node(1, "User", objectsid="AQUAAA", objectid=ZOE)))
    assert directory.objects[0].id == ZOE


@pytest.mark.parametrize("key", ["properties", "data"])
def test_a_ce_edge_has_its_properties_under_either_key(tmp_path, key):
    edge = CE_GRAPH["edges"][0] | {key: {"isprimarygroup": True, "isinherited": True}}
    notes = read(tmp_path, CE_GRAPH | {"edges": [edge]}).notes
    assert notes == {0: EdgeNote(inherited=True, primary_group=True)}


@pytest.mark.parametrize(
    "content",
    [
        {"nodes": {"1": {"isTierZero": True}}, "edges": []},
        {"nodes": {"1": {"kinds": ["Tag_Tier_Zero"]}}, "edges": []},
        {"nodes": {"1": {"data": {"system_tags": "admin_tier_0"}}}, "edges": []},
        {"1": {"label": {"text": "A"}, "data": {"isTierZero": True}}},
        {"graph": {"nodes": [{"id": "A", "properties": {"isTierZero": True}}]}},
        lines(apoc_node(1, highvalue=False, isTierZero=True)),
        graphml('<node id="a"><data key="tier_zero">true</data></node>'),
        file("users", record(ZOE, IsTierZero=True)),
    ],
)
def test_a_tier_zero_mark_is_read_wherever_it_stands(tmp_path, content):
    assert read(tmp_path, content).objects[0].facts["tierzero"] is True


def test_empty_types_kinds_and_properties_are_counted(tmp_path):
    nodes = '<node id="a" labels=":User"/><node id="b"><data key="name">B</data></node>'
    directory = read(tmp_path, graphml(nodes + '<edge source="a" target="b"/>'))
    for words in ("no stated type", "no stated kind", "without their properties"):
        assert warned(directory, words) == 1


def test_inspect_shows_what_was_read_when_there_is_no_target(tmp_path):
    path = tmp_path / "export.jsonl"
    path.write_text(lines(apoc_node(1, "User", name="A"), apoc_edge(1, "Owns", 2)))
    result = CliRunner().invoke(inspect, [str(path)])
    assert result.exit_code == 0
    for words in ("APOC export", "2 (User 1, unknown 1)", "1 (Owns 1)", "no target", "Warning"):
        assert words in result.output
    facts = json.loads(CliRunner().invoke(inspect, [str(path), "--json", "--target", "2"]).stdout)
    assert facts["edges_by_kind"] == {"Owns": 1}
    assert CliRunner().invoke(inspect, [str(path), "--target", "nobody"]).exit_code == 1


def test_inspect_shows_what_was_read_when_there_is_no_entry(tmp_path):
    path = tmp_path / "export.jsonl"
    path.write_text(lines(RECORDS[2]))
    facts = json.loads(CliRunner().invoke(inspect, [str(path), "--json"]).stdout)
    assert facts["objects_by_type"] == {"Group": 1}
    assert "no entry" in facts["missing"]
