"""Edge lists and GraphML."""

import networkx as nx
import pytest

from adrl.directory.model.collected import EdgeNote
from adrl.errors import InputError
from tests.helpers.graph_samples import SAMPLES, apoc_node, graphml, lines, named_edges, read

HEADER = "source,target,kind,failure_rate,blockable\n"


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "a,b,Owns,0.07,true",
        HEADER + "a,b,Owns,7%,1\r\r",
        HEADER + '\n,,,,\n "a", b ,Owns,"0,07",Yes,\n\n',
        HEADER + '"""a""","""b""",Owns,7e-2,y\n',
        "sep=;\r\nFROM;TO;Edge Type;Failure Rate;Blockable\r\na;b;Owns;0,07;TRUE\r\n",
        "sep=^\nsrc^dst^label^failure^revocable\na^b^Owns^7,0 %^WAHR\n",
        "[Draft], May\n:START_ID\t:END_ID\t:TYPE\tFailure rate (%)\tblockable\na\tb\tOwns\t7\t1",
        ",blockable,failure_rate,type,kind,target,source\n0,True,.07,Directed,Owns,b,a\n",
    ],
)
def test_an_edge_list_as_people_save_it(tmp_path, text):
    directory = read(tmp_path, text)
    assert named_edges(directory) == [("a", "Owns", "b")]
    assert directory.notes == {0: EdgeNote(failure_rate=0.07, blockable=True)}


def test_what_an_edge_list_leaves_out_is_counted(tmp_path):
    header = "Source,Target,Type,failure_rte\n"
    directory = read(tmp_path, f'Title\n{header}a,"b, c",Directed,1\n{header}A,d,,\n')
    assert named_edges(directory) == [("a", "", "b, c"), ("a", "", "d")]
    assert not directory.notes
    for word in ("above", "failure_rte", "repeats", "letter case"):
        assert [count for text, count in directory.warnings.items() if word in text] == [1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "\na,b,Owns,5,true", "line 3: failure_rate"),
        (HEADER + "a,b,Owns,nan,true", "line 2: failure_rate"),
        (HEADER + "a,b,Owns,0.1,maybe", "line 2: blockable"),
        (HEADER + "a,b,Owns,0,05,true", "line 2: the header has 5 cells, but this row has 6"),
        (HEADER + "a,b,Owns", "line 2: .* has 3"),
        (HEADER + "a,,Owns,0,0", "line 2: the target is empty"),
        (HEADER + 'a,"b,Owns,0,0\nc,d,Owns,0,0', "line 2 .* quotation"),
        (HEADER + 'a,"b,Owns,0,0\nc,d",Owns,0,0', "line 2: .* quotation"),
        (HEADER + "a,b,Undirected,0,0", "line 2: .* undirected"),
        (HEADER, "no edge"),
        ("source,target,failure_rate,\na,b,0,05", "line 2: .* no heading"),
        ("source,target,failure_rate,note\na,b,0.1,x\na,b,0,05,", "line 3: .* has 5"),
        ("from,start,to\na,b,c", "line 1: .* could each be the source"),
    ],
)
def test_an_ambiguous_edge_list_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_an_edge_list_attaches_by_name_or_sid(tmp_path):
    directory = read(tmp_path, "source,target\nzoë@lab,s-1-5-21-1-512", SAMPLES["apoc"])
    assert named_edges(directory)[-1] == ("ZOË@LAB", "", "ADMINS@LAB")
    twins = lines(apoc_node(1, name="twin"), apoc_node(2, name="twin"))
    with pytest.raises(InputError, match="file0: line 2: 2 objects are named 'twin'"):
        read(tmp_path, "source,target\ntwin,b", twins)


@pytest.mark.parametrize("encoding", ["utf-8", "iso-8859-1", "cp1252", "utf-16"])
def test_graphml_from_networkx(tmp_path, encoding):
    graph = nx.MultiDiGraph(edge_default={"failure_rate": 0.2, "blockable": False}, budget=2)
    graph.add_edge("é", "b", kind="Owns", failure_rate=1e-5, blockable=True)
    graph.add_edge("é", "b")
    graph.add_node("b", kind="Group", highvalue=True)
    nx.write_graphml_xml(graph, tmp_path / "written", encoding=encoding)
    directory = read(tmp_path, (tmp_path / "written").read_bytes())
    assert named_edges(directory) == [("é", "Owns", "b"), ("é", "", "b")]
    assert directory.notes == {
        0: EdgeNote(failure_rate=1e-5, blockable=True),
        1: EdgeNote(failure_rate=0.2, blockable=False),
    }
    assert directory.objects[1].types == ("Group",)
    assert directory.objects[1].facts == {"highvalue": True}
    assert ["budget" in warning for warning in directory.warnings] == [True]


def test_graphml_names_merge_but_database_ids_do_not(tmp_path):
    named, labelled = graphml('<node id="n0"/>'), graphml('<node id="n0" labels=":User"/>')
    assert len(read(tmp_path, named, named).objects) == 1
    assert len(read(tmp_path, labelled, labelled).objects) == 2


EDGE = '<edge source="a" target="b"/>'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (graphml(EDGE, default="undirected"), "line 4: .* undirected"),
        (graphml(EDGE.replace("/", ' directed="false"/')), "line 4: .* undirected"),
        (graphml(EDGE).replace("\n", '\n<!DOCTYPE graphml [<!ENTITY a "b">]>', 1), "entity"),
        (graphml("<hyperedge/>"), "hyperedges"),
        (graphml('<edge source="a"/>'), "no target"),
        (graphml(EDGE[:-2] + '><data key="failure_rate">2</data></edge>'), "line 4: failure_rate"),
        (graphml(EDGE[:-2] + '><data key="d0">0.5</data></edge>'), "no <key>"),
        (graphml(EDGE)[:-12], "cut short"),
        (graphml(EDGE).replace("UTF-8", "rot13"), "unknown encoding"),
    ],
)
def test_graphml_that_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
