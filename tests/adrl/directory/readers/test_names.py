"""The ways of writing an account, in an edge list and in an option."""

import pytest

from adrl.directory.model.names import Names
from adrl.directory.readers.detect import read_directory
from adrl.errors import InputError
from tests.helpers.collector_samples import warned
from tests.helpers.graph_samples import apoc_node, lines, named_edges, read

GUID = "AAAAAAAA-0000-4000-8000-00000000000A"
EXPORT = lines(
    apoc_node(0, "User", name="ZOË@LAB.TEST", distinguishedname="CN=ZOE,DC=LAB,DC=TEST"),
    apoc_node(1, "Computer", name="PC.LAB.TEST", objectid="S-1-5-21-1-2-3-1105"),
    apoc_node(2, "Group", objectid="LAB.TEST-S-1-5-32-544"),
    apoc_node(3, "Group", name="STAFF@LAB.TEST"),
    apoc_node(4, "OU", name="STAFF@LAB.TEST", objectid=GUID),
    apoc_node(5, "User", name="BOB@LAB.TEST", samaccountname="robert"),
    apoc_node(6, "User", name="BOB@AD.OTHER.TEST"),
    apoc_node(7, "Domain", name="AD.OTHER.TEST", netbios="OTHER"),
)
SPELLINGS = {
    0: ["zoë", "ZOE\u0308", "zoë@lab.test", "zoë@lab", "LAB\\zoë", "cn=zoe,dc=lab,dc=test"],
    1: ["pc", "PC$", "pc.lab.test", "lab\\pc$", "pc$@lab.test", "s-1-5-21-1-2-3-1105"],
    2: ["Administrators", "BUILTIN\\Administrators", "S-1-5-32-544"],
    3: ["LAB\\Staff"],
    4: ["{" + GUID.lower() + "}"],
    5: ["lab.test\\bob", "LAB\\robert"],
    6: ["OTHER\\bob"],
}


@pytest.mark.parametrize(
    ("position", "name"), [(position, n) for position, names in SPELLINGS.items() for n in names]
)
def test_an_edge_list_and_an_option_match_alike(tmp_path, position, name):
    directory = read(tmp_path, f"source;target;kind\n{name};pc;Owns", EXPORT)
    assert directory.tails == [position]
    assert Names(directory.objects).find(name, "entry") == position
    assert not directory.warnings


@pytest.mark.parametrize("name", ["carol", "OTHER\\zoë", "zoë@other.test", "zoë$", "BUILTIN\\bob"])
def test_a_name_that_matches_nothing_is_counted(tmp_path, name):
    directory = read(tmp_path, f"source,target,kind\n{name},pc,Owns\npc,{name},Owns", EXPORT)
    assert directory.tails[0] == 8
    assert warned(directory, "match nothing") == 1


def test_a_short_name_that_fits_two_domains_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 2: 2 objects are named 'bob'"):
        read(tmp_path, "source,target\nbob,pc", EXPORT)


def test_one_list_may_write_an_account_in_several_ways(tmp_path):
    directory = read(tmp_path, "source,target\nann,x\nLAB\\ann,b@one\nann@lab.test,b@two\nx,b")
    tails = [tail for tail, _, _ in named_edges(directory)]
    assert tails == ["ann@lab.test"] * 3 + ["x"]
    assert warned(directory, "taken as short") == 2
    assert warned(directory, "kept apart") == 1


@pytest.mark.parametrize("missing", ["null", "NULL", "#N/A"])
def test_a_missing_name_is_not_an_object(tmp_path, missing):
    with pytest.raises(InputError, match=r"line 2: the target is .* objectid"):
        read(tmp_path, f"source,target\na,{missing}\n{missing},b")


def test_a_table_with_other_headings_gets_advice(tmp_path):
    (tmp_path / "export.csv").write_text("u.name,type(r),g.name\na,Owns,b\n")
    with pytest.raises(InputError, match=r"'u\.name', 'type\(r\)', 'g\.name'.*AS source"):
        read_directory([tmp_path / "export.csv"])
