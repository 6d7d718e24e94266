"""A revocation is done only on evidence, and real work is recognised."""

import copy
import json
import random

import networkx as nx
import pytest

import adrl
from adrl.directory.attacks import ATTACKS
from adrl.directory.attacks.settings import SETTINGS
from adrl.plans.comparison.lists import FIELD_OF
from tests.helpers.collected_records import carry_out, read_documents
from tests.helpers.collector_samples import ref
from tests.helpers.comparisons import Earlier, documents_of, inherit, office, without
from tests.helpers.forest_samples import collected
from tests.helpers.random_forests import GROUPS, USERS, RandomForest
from tests.helpers.reference import SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LOGON = "pc HasSession adm1; server HasSession adm2"
NO_SESSIONS = {"keep": ["*,HasSession,*"]}
_FROM_THE_HOST = ("Sessions", "SmbInfo", "IsWebClientRunning", "NTLMRegistryData")


def switch_off(computer):
    failed = {"Collected": False, "FailureReason": "PortNotOpen"}
    computer |= {key: dict(failed) for key in _FROM_THE_HOST if key in computer}
    computer["LocalGroups"] = [
        {"ObjectIdentifier": group["ObjectIdentifier"], "Results": [], **failed}
        for group in computer.get("LocalGroups", ())
    ]
    computer["DCRegistryData"] = None


def damaged(documents, draw):
    """The files in another order, without some files, records, lists and computers."""
    documents, loss = copy.deepcopy(documents), draw.choice((0, 0.1, 0.3))
    documents = [each for each in documents if draw.random() >= loss / 2]
    draw.shuffle(documents)
    for document in documents:
        records = document["data"] = [each for each in document["data"] if draw.random() >= loss]
        document["meta"]["count"] = len(records)
        draw.shuffle(records)
        for record in records if document["meta"]["type"] != "deleted" else ():
            if draw.random() < loss:
                record["Aces"] = []
            if draw.random() < loss:
                record.pop(draw.choice(("Members", "CARegistryData", "GPOChanges")), None)
            if document["meta"]["type"] == "computers" and draw.random() < 2 * loss:
                switch_off(record)
    return documents


def random_forest(seed):
    """A random forest whose administrators also inherit rights, from known and unknown places."""
    forest, draw = RandomForest(seed), random.Random(seed)
    forest.add("ous", "OU", ContainedBy=ref(forest.id("LAB")))
    forest.add_user("admin2")
    forest.link("admin2", "MemberOf", "DA")
    for name in ("admin", "admin2"):
        forest.records[name]["ContainedBy"] = ref(forest.id("OU"))
    known, unknown = draw.sample((*USERS, *GROUPS), 2)
    forest.link(known, "WriteDacl", "OU")
    inherit(forest, known, "WriteDacl", "admin", "admin2")
    return inherit(forest, unknown, "ForceChangePassword", "admin", "admin2")


def carried_out(earlier, documents):
    blocked = (edge.index for edge in earlier.plan.defense.blocked)
    documents = carry_out(documents, list(map(earlier.plan.scenario.revocation, blocked)))
    for record in (record for document in documents for record in document["data"]):
        if record.get("HttpEnrollmentEndpoints") == []:  # SharpHound lists closed ones too.
            record["HttpEnrollmentEndpoints"] = [collected(Result={"ADCSWebEnrollmentHTTP": False})]
    return documents


def assert_never_done(earlier, documents, draw, trials):
    compared = 0
    for _ in range(trials):
        try:
            since = earlier.since(damaged(documents, draw))
        except adrl.InputError:  # No entry or no target is left.
            continue
        compared += 1
        assert since.done == []
        assert all(each.reason for each in since.missing)
    assert compared


def assert_all_done(earlier, documents):
    since = earlier.since(carried_out(earlier, documents))
    assert [each for each in since.missing if each.right != "HasSession"] == []
    assert since.still_open == []
    return since


@pytest.mark.parametrize("seed", range(12))
def test_lost_data_makes_nothing_done_and_the_work_makes_everything_done(seed, tmp_path):
    documents = documents_of(random_forest(seed))
    earlier = Earlier(tmp_path, documents, budget=30)
    assert len(earlier.since(documents).still_open) == len(earlier.plan.revocations) > 0
    assert_never_done(earlier, documents, random.Random(seed), trials=8)
    assert assert_all_done(earlier, documents).done


@needs_shared
@pytest.mark.parametrize("name", ["v5-bloodhoundpy-tombwatcher", "v6-goad-sharphound"])
def test_the_same_holds_on_real_collections(name, tmp_path):
    documents = read_documents(SHARED / "collections" / name)
    earlier = Earlier(tmp_path, documents)
    assert_never_done(earlier, documents, random.Random(0), trials=4)
    assert assert_all_done(earlier, documents).done


def test_an_offline_computer_leaves_only_its_own_step_in_doubt(tmp_path):
    before = office(f"{LOGON}; ann AdminTo pc; bob AdminTo server; cy GenericAll DA")
    earlier, after = Earlier(tmp_path, before, **NO_SESSIONS), office(LOGON)
    switch_off(after.records["server"])
    assert earlier.verdicts(after) == {
        "ann AdminTo pc": "done",
        "cy GenericAll DA": "done",
        "bob AdminTo server": "missing",
    }
    assert "local groups of server" in earlier.since(after).missing[0].reason


def test_a_collection_that_shows_no_permission_at_all_confirms_none(tmp_path):
    """Every real object has an owner, so this is what a failure to read them looks like."""
    before = office("ann GenericAll DA; adm1 Owns pc")
    earlier = Earlier(tmp_path, before.documents())
    assert earlier.verdicts(office("adm1 Owns pc").documents()) == {"ann GenericAll DA": "done"}
    assert earlier.verdicts(office().documents()) == {"ann GenericAll DA": "missing"}


def test_objects_are_matched_by_id(tmp_path):
    earlier = Earlier(tmp_path, office("ann GenericAll DA; cy Owns DA"))
    since = earlier.since(
        office('cy Owns DA; cy.name = "ann"; ann.name = "x"; bob WriteDacl DA'), 10
    )
    assert [each.right for each in (*since.done, *since.still_open)] == ["GenericAll", "Owns"]
    assert [each.holder.name for each in since.new] == ["bob"]


def test_a_session_that_is_absent_is_not_ended(tmp_path):
    earlier = Earlier(tmp_path, office(f"{LOGON}; ann AdminTo pc"))
    (missing,) = earlier.since(office("server HasSession adm2; ann AdminTo pc")).missing
    assert missing.right == "HasSession"
    assert "may log on there again" in missing.reason


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ("", {"policy": {"failure_rates": {"DCSync": 1}}}),
        ("", {"targets": ["DA"]}),
        ("not ann GetChanges LAB", {}),
        ("not ann GetChangesAll LAB; ann GenericAll LAB", {}),
    ],
)
def test_a_right_that_gives_no_edge_or_has_grown_is_still_open(changes, options, tmp_path):
    rights = "ann GetChanges LAB; ann GetChangesAll LAB"
    verdicts = Earlier(tmp_path, office(rights)).verdicts(office(f"{rights}; {changes}"), **options)
    assert verdicts == {"ann GetChangesAll LAB": "still_open"}


def test_an_inherited_right_is_judged_on_its_heirs(tmp_path):
    def set_on(place, *heirs):
        return inherit(office(f"ann WriteDacl {place}"), "ann", "WriteDacl", *heirs)

    before = set_on("INNER", "adm1", "adm2")
    earlier = Earlier(tmp_path, before)
    for after, state in (
        (office(), "done"),
        (set_on("OUTER", "INNER", "adm1", "adm2"), "still_open"),
        (inherit(office(), "ann", "WriteDacl", "adm2"), "still_open"),
        (office("ann WriteDacl adm2"), "still_open"),
        (without(documents_of(office()), before.id("adm2")), "missing"),
        (without(documents_of(office()), before.id("INNER")), "missing"),
    ):
        assert earlier.verdicts(after) == {"ann WriteDacl INNER": state}


def test_an_heir_that_leads_nowhere_may_keep_the_right(tmp_path):
    before = inherit(office("ann WriteDacl OUTER"), "ann", "WriteDacl", "INNER", "adm1", "pc")
    before.records["pc"]["ContainedBy"] = ref(before.id("OUTER"))
    after = inherit(office(), "ann", "WriteDacl", "pc")
    assert Earlier(tmp_path, before).verdicts(after) == {"ann WriteDacl OUTER": "done"}


def test_each_of_a_holders_rights_has_its_own_verdict(tmp_path):
    earlier = Earlier(tmp_path, office("ann GenericAll DA; ann WriteDacl DA"))
    assert earlier.verdicts(office("ann GenericAll DA")) == {
        "ann GenericAll DA": "still_open",
        "ann WriteDacl DA": "done",
    }


def test_a_membership_that_became_the_primary_group_is_still_open(tmp_path):
    rights, keep = "IT GenericAll DA", ["IT,*,*"]
    earlier = Earlier(tmp_path, office(f"{rights}; ann MemberOf IT"), keep=keep)
    primary = office(f"{rights}; ann.PrimaryGroupSID = $IT")
    assert earlier.verdicts(office(rights)) == {"ann MemberOf IT": "done"}
    assert earlier.verdicts(primary) == {"ann MemberOf IT": "still_open"}
    lost = without(documents_of(primary), primary.id("ann"))
    assert earlier.verdicts(lost) == {"ann MemberOf IT": "missing"}


def test_a_right_by_group_policy_needs_the_policy_and_its_computers(tmp_path):
    def granting(admins, computers):
        forest = office(LOGON)
        forest.records["OUTER"]["GPOChanges"] = {
            "LocalAdmins": [ref(forest.id(name)) for name in admins],
            "AffectedComputers": [ref(forest.id(name)) for name in computers],
        }
        return forest

    earlier = Earlier(tmp_path, granting(["ann"], ["pc"]), **NO_SESSIONS)
    for after, state in (
        (granting([], ["pc"]), "done"),
        (granting(["adm1"], ["pc"]), "done"),
        (granting(["ann"], ["server"]), "still_open"),
        (granting(["ann"], []), "missing"),
        (office(LOGON), "missing"),
    ):
        assert earlier.verdicts(after) == {"ann AdminTo OUTER": state}


def test_data_from_before_the_plan_confirms_nothing(tmp_path):
    def collected_on(day, changes):
        paths = []
        for document in documents_of(office(changes)):
            paths.append(tmp_path / f"202603{day}120000_{document['meta']['type']}.json")
            paths[-1].write_text(json.dumps(document))
        return paths

    adrl.plan(collected_on(15, "ann GenericAll DA")).write(old := tmp_path / "old.json")
    assert adrl.plan(collected_on(16, ""), since=old).since.done
    assert "collected before" in adrl.plan(collected_on(14, ""), since=old).since.missing[0].reason


def test_an_edge_list_confirms_nothing_but_a_plain_graph_does(tmp_path):
    old, edges = tmp_path / "old.json", tmp_path / "edges.csv"
    roles = {"entries": ["ann"], "targets": ["DA"]}
    edges.write_text("source,target,kind\nann,DA,GenericAll\nann,IT,MemberOf\nIT,DA,Enroll\n")
    adrl.plan(edges, **roles).write(old)
    edges.write_text("source,target,kind\nann,IT,MemberOf\nIT,DA,Enroll\n")
    since = adrl.plan(edges, since=old, **roles).since
    assert since.done == []
    assert "does not say what it leaves out" in since.missing[0].reason

    graph = nx.DiGraph(entries=[(0, 1)], targets=[2], budget=1)
    graph.add_edge((0, 1), 2, failure_rate=0.1, blockable=True)
    adrl.plan(graph).write(old)
    assert len(adrl.plan(graph, since=old).since.still_open) == 1
    graph.clear_edges()
    since = adrl.plan(graph, since=old).to_dict()["since"]
    assert [each["holder"]["id"] for each in since["done"]] == [[0, 1]]
    assert json.dumps(since["shared"]["exposure_now"]) == "0.0"


def test_every_fix_of_a_derived_attack_can_be_confirmed():
    fixes = {right for attack in ATTACKS for right in attack.fixes if right != attack.kind}
    assert fixes <= {*FIELD_OF, *SETTINGS}
