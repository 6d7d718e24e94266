"""What a step gives to a ticket: one object, an id, who loses by it, a caution and the way back."""

import random
import re
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import adrl
from adrl.directory.attacks.fixes import Change
from adrl.directory.model.omissions import Field
from adrl.directory.remedies.catalogue import FIXES
from adrl.loading import load_scenario
from adrl.plans.making import find_plan
from adrl.plans.naming import named_best_attack, named_object, named_revocations
from tests.helpers.directory_samples import SID, Domain
from tests.helpers.forest_samples import load_documents, small_forest
from tests.helpers.reference import SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

COLLECTIONS = SHARED / "collections"
SOURCES = [
    *(each for each in sorted(COLLECTIONS.glob("*/")) if each.name != "bloodhound-analysed"),
    *sorted(COLLECTIONS.glob("bloodhound-analysed/*.zip")),
]


def every_change(scenario):
    return named_revocations(scenario, np.flatnonzero(scenario.instance.blockable))


def changes(domain, **options):
    """Every change that a plan could make, by "HOLDER Right PLACE"."""
    found = every_change(domain.scenario(**options))
    return {f"{each.holder.name} {each.right} {each.place.name}": each for each in found}


def with_members_collected(domain):
    directory = domain.directory
    directory.fields_read[Field.MEMBERS] = set(directory.positions)
    directory.collector_files.update(["users", "computers"])
    return domain


def with_unsafe_template(*enrollers):
    domain = Domain().users("ANN", "BOB", "CAL").add("DC", "Computer", isdc=True)
    domain.add("CA", "EnterpriseCA", certthumbprint="A").add("ROOT", "RootCA", certthumbprint="A")
    domain.add("STORE", "NTAuthStore", certthumbprints=["A"])
    domain.add("T", "CertTemplate", enrolleesuppliessubject=True, authenticationenabled=True)
    domain.edges("DC HostsCAService CA, ROOT RootCAFor CORP, STORE NTAuthStoreFor CORP")
    domain.edges("T PublishedTo CA, AUTH Enroll CA")
    return domain.edges(", ".join(f"{each} Enroll T" for each in enrollers))


def planned(domain, budget, **options):
    plan = find_plan(domain.scenario(budget=budget, **options), np.inf)
    assert plan.defense.exposure == 0
    return plan.revocations


@pytest.mark.parametrize("seed", range(10))
def test_the_accounts_that_lose_a_right_are_those_with_a_chain_of_memberships(seed):
    rng, domain, chains = random.Random(seed), Domain(), nx.DiGraph()
    enabled = {f"U{number}": rng.random() < 0.8 for number in range(15)}
    groups = [f"G{number}" for number in range(6)]
    for name, is_enabled in enabled.items():
        domain.add(name, rng.choice(["User", "Computer"]), enabled=is_enabled)
    chains.add_nodes_from(groups)
    chains.add_edges_from((rng.choice([*enabled, *groups]), rng.choice(groups)) for _ in range(25))
    domain.edges(", ".join(f"{member} MemberOf {group}" for member, group in chains.edges))
    domain.users("EVE").edges(", ".join(f"{group} Owns DA" for group in groups))
    found = changes(with_members_collected(domain))
    for group in groups:
        expected = sum(enabled.get(each, False) for each in nx.ancestors(chains, group))
        change = found[f"{group} Owns DA"]
        assert (change.accounts, change.all_counted) == (expected, True)


def test_a_count_says_when_the_data_cannot_tell():
    domain = Domain().users("ANN", "BOB").add("PC", "Computer", smbsigning=False)
    domain.edges("ANN MemberOf TEAM, UNREAD MemberOf TEAM, ANN MemberOf USERS, BOB MemberOf USERS")
    domain.edges("TEAM Owns DA, UNREAD Owns DA, USERS Owns DA, AUTH Owns DA, PC HasSession BOB")
    with_members_collected(domain).directory.fields_read[Field.MEMBERS].remove(domain.ids["UNREAD"])
    found = {name: each.impact for name, each in changes(domain).items()}
    assert found["USERS Owns DA"] == "2 users lose this."
    assert found["PC HasSession BOB"] == "1 user loses this."
    assert found["TEAM Owns DA"].startswith("At least 1 user loses this")
    assert found["AUTH Owns DA"].startswith("At least 2 users and 1 computer lose this")
    assert "cannot tell" in found["UNREAD Owns DA"]

    domain.directory.lost_records["users"] = 1
    assert not changes(domain)["USERS Owns DA"].all_counted


def test_narrow_changes_win_over_unpublishing_if_the_budget_allows():
    domain = with_unsafe_template("ANN", "BOB", "CAL")
    narrow = planned(domain, 3)
    assert [each.right for each in narrow] == ["Enroll"] * 3
    assert [[each.name for each in step.related] for step in narrow] == [["CA"]] * 3
    assert all("published template" in each.caution for each in narrow)

    [sweeping] = planned(domain, 2)
    assert (sweeping.right, sweeping.accounts) == ("PublishedTo", 3)
    assert "Controllers" not in sweeping.caution
    [sweeping] = planned(domain.edges("DC Enroll T"), 2)
    assert "Controllers enroll in it" in sweeping.caution


def test_narrow_changes_win_over_taking_a_right_from_a_controller():
    domain = Domain().users("ANN", "BOB").add("DC", "Computer", isdc=True)
    domain.edges("ANN Owns DC, BOB Owns DC, DC Owns DA")
    assert [each.holder.name for each in planned(domain, 1)] == ["DC"]
    assert sorted(each.holder.name for each in planned(domain, 2)) == ["ANN", "BOB"]


def test_among_narrow_changes_the_fewest_win():
    domain = Domain().users("ANN", "BOB").edges("ANN MemberOf TEAM, BOB MemberOf TEAM")
    assert [each.right for each in planned(domain.edges("TEAM Owns DA"), 5)] == ["Owns"]


def test_a_caution_follows_from_what_a_change_touches():
    domain = Domain().users("ANN").add("DC", "Computer", isdc=True).add("PC", "Computer")
    domain.add("DCS", "OU").add("DESKS", "OU").add("STRICT", "GPO").add("LAX", "GPO")
    domain.edges("DCS Contains DC, DESKS Contains PC, STRICT GPLink DCS, LAX GPLink DESKS")
    domain.edges("DC MemberOf SERVERS, USERS MemberOf STAFF")
    risky = "ANN Owns DC, ANN Owns DCS, ANN Owns STRICT, ANN Owns CORP, SERVERS Owns PC"
    risky += ", USERS Owns PC, STAFF Owns PC, PC HasSession ANN, ANN AllowedToDelegate PC"
    harmless = "ANN Owns PC, ANN Owns DESKS, ANN Owns LAX"
    found = changes(domain.edges(risky).edges(harmless))
    assert [name for name in risky.split(", ") if not found[name].caution] == []
    assert [name for name in harmless.split(", ") if found[name].caution] == []


def test_every_change_can_be_undone_and_every_setting_has_a_caution():
    described = {right: fix for right, fix in FIXES.items() if isinstance(fix, Change)}
    assert [right for right, fix in described.items() if not fix.undo] == []
    assert all(fix.caution for fix in described.values() if fix.affects != "holder")


def test_a_right_by_group_policy_lists_the_candidates():
    domain = Domain().users("ANN").add("PC", "Computer").add("DESKS", "OU").add("LABS", "OU")
    domain.add("ONE", "GPO").add("TWO", "GPO").add("OTHER", "GPO")
    domain.edges("ONE GPLink DESKS, TWO GPLink DESKS, OTHER GPLink CORP")
    for unit in ("DESKS", "LABS"):
        domain.edges("ANN AdminTo PC", set_on=domain.at(unit))
    found = changes(domain)
    assert [each.name for each in found["ANN AdminTo DESKS"].related] == ["ONE", "TWO"]
    assert (
        "which group policy sets it. The candidates: ONE, TWO." in found["ANN AdminTo DESKS"].note
    )
    assert "nor any link there." in found["ANN AdminTo LABS"].note


def test_an_id_outlasts_a_new_name_and_a_new_order():
    def ids(*people):
        domain = Domain()
        for name, number in people:
            domain.add(name, "User", f"{SID}-{number}", enabled=True)
            domain.edges(f"{name} Owns DA, {name} WriteDacl DA, {name} Owns CORP")
        return {(x.holder.id, x.right, x.place.id): x.id for x in changes(domain).values()}

    then, now = ids(("ANN", 2001), ("BOB", 2002)), ids(("CAL", 2003), ("BOB", 2002), ("ANNA", 2001))
    assert then.items() < now.items()
    assert len(set(now.values())) == 9


def test_an_id_outlasts_the_heir_that_stands_for_an_unknown_parent():
    def ids(*heirs):
        domain = Domain().add("A", "OU", "A").add("B", "OU", "B").add("IT", "Group")
        for number, unit, entry in heirs:
            domain.add(f"U{number}", "User", f"{SID}-{number}", enabled=True)
            domain.edges(f"{unit} Contains U{number}")
            domain.edges(f"IT WriteSPN U{number}", inherited=True, inheritance_hash=entry)
        return {name: each.id for name, each in changes(domain).items() if "WriteSPN" in name}

    then = ids((2001, "A", "X"), (2002, "A", "X"), (2003, "B", "X"), (2004, "A", "Y"))
    assert len(set(then.values())) == 3
    assert ids((2002, "A", "X")) == {"IT WriteSPN U2002": then["IT WriteSPN U2001"]}


def test_an_id_outlasts_the_controller_that_shows_a_builtin_group(tmp_path):
    def id_of(link):
        scenario = load_documents(tmp_path, small_forest(link).documents())
        (found,) = (each.id for each in every_change(scenario) if each.holder.name == "alice")
        return found

    shared = id_of("alice MemberOf ADMINISTRATORS")
    assert id_of("alice AdminTo dc") == id_of("alice AdminTo dc2") == shared
    assert len({shared, id_of("alice AdminTo otherdc"), id_of("alice AdminTo pc")}) == 3


def test_objects_that_share_a_name_are_told_apart():
    domain = Domain().users("ANN")
    for key, kind, path in (
        ("A", "OU", "OU=IT,OU=EAST"),
        ("B", "OU", "OU=IT,OU=WEST"),
        ("C", "OU", None),
        ("D", "Group", "CN=IT"),
    ):
        domain.add(key, kind, key, distinguishedname=path).edges(f"ANN Owns {key}, {key} Owns DA")
        domain.directory.objects[domain.at(key)].name = "it" if key == "B" else "IT"
    scenario = domain.scenario()
    labels = ["IT (OU=IT,OU=EAST)", "it (OU=IT,OU=WEST)", "IT (C)", "IT (group)"]
    assert [named_object(scenario, key).label for key in "ABCD"] == labels
    wording = [each.instruction for each in every_change(scenario)]
    assert len(set(wording)) == 8
    assert any("owner of the group IT, in place of ANN" in each for each in wording)
    assert (
        named_best_attack(scenario, np.zeros(len(scenario.instance.tails))).steps[0].to.label
        in labels
    )


@needs_shared
@pytest.mark.parametrize("source", SOURCES, ids=lambda each: each.name)
def test_every_step_on_real_data_names_one_object_and_warns_where_it_must(source):
    """Every change that a plan could make is checked, and so those of a plan at any budget."""
    scenario = load_scenario(source)
    directory, objects = scenario.directory, scenario.objects
    ids = [known.id for known in directory.objects]
    edges = list(zip(directory.tails, directory.kinds, directory.heads, strict=True))
    delicate = {ids[tail] for tail, kind, _ in edges if kind in ("DCFor", "PublishedTo")}
    delicate |= {
        known.id
        for known in objects.values()
        if "Domain" in known.types
        or known.facts.get("isdc")
        or known.facts.get("distinguishedname", "").upper().startswith("OU=DOMAIN CONTROLLERS,DC=")
    }
    wide = re.compile(r".*(S-1-5-21(-\d+){3}-(513|515|516)|S-1-1-0|S-1-5-11|S-1-5-9)")
    labels = Counter(named_object(scenario, each).label.upper() for each in ids)
    found = every_change(scenario)
    assert found
    for step in found:
        for end in (step.holder, step.place):
            assert labels[end.label.upper()] == 1
        name, label = step.place.name, step.place.label
        with_type_first = f"the {label.removeprefix(name).strip(' ()')} {name}"
        assert label in step.instruction or with_type_first in step.instruction
        if {step.holder.id, step.place.id} & delicate or wide.fullmatch(step.holder.id):
            assert step.caution, step.instruction
        assert step.undo
        assert step.impact
    assert len({step.id for step in found}) == len(found)
    assert len({(step.instruction, step.how) for step in found}) == len(found)


@needs_shared
def test_the_lab_keeps_the_template_of_its_controllers():
    plan = adrl.plan(COLLECTIONS / "v6-ce-fixture-esc1")
    assert plan.defense.exposure == 0
    assert [each.right for each in plan.revocations] == ["Enroll"] * 6
