"""No plan takes away what a keep rule keeps, by that change or by another."""

import itertools
import random
from functools import partial

import networkx as nx
import numpy as np
import pytest

from adrl.directory.model.collected import WideGrant
from adrl.loading import load_scenario
from adrl.plans.making import find_plan
from tests.helpers.directory_samples import INHERITED, SID, Domain, revocations
from tests.helpers.forest_samples import load_documents, small_forest
from tests.helpers.random_forests import ACCOUNTS, COMPUTERS, CONTROLLERS, GROUPS, RandomForest
from tests.helpers.reference import SHARED, needs_shared

ENROLLING = ("Enroll", "GenericAll", "AllExtendedRights")
ESC1 = "T.enrolleesuppliessubject = true; T PublishedTo CA; "


def usable_rights(links):
    """Each (holder, right, place) that can be used in a `RandomForest` with only these links."""
    nesting = nx.DiGraph([(a, b) for a, right, b in links if right == "MemberOf"])
    for name in ACCOUNTS:
        own = "DCS" if name in CONTROLLERS else "COMPUTERS" if name in COMPUTERS else "USERS"
        nesting.add_edges_from([(name, own), (name, "AUTH")])
    nesting.add_edges_from([("USERS", "AUTH"), ("COMPUTERS", "AUTH")])
    nesting.add_nodes_from(GROUPS)
    usable = set()
    for holder in nesting:
        identities = {holder, *nx.descendants(nesting, holder)}
        held = {(right, place) for who, right, place in links if who in identities}
        for right, place in held:
            if right in ENROLLING and place.startswith("T"):
                at = [ca for t, kind, ca in links if (t, kind) == (place, "PublishedTo")]
                works = any(("Enroll", ca) in held for ca in at)
            else:
                works = right != "GetChangesAll" or ("GetChanges", place) in held
            if works:
                usable.add((holder, right, place))
    return usable


def left_after(forest, changes):
    """The forest's links after these revocations, each as (holder id, right, place id)."""
    name = {forest.id(each): each for each in forest.records}
    gone = {(name[holder], right, name[place]) for holder, right, place in changes}
    # The controllers share their local Administrators.
    shared = {(a, b) for a, b, place in gone if b == "AdminTo" and place in CONTROLLERS}
    return forest.links - gone - {(*each, dc) for each in shared for dc in CONTROLLERS}


@pytest.mark.parametrize("seed", range(15))
def test_kept_rights_survive_every_revocation_that_is_allowed(tmp_path, seed):
    forest, rng = RandomForest(seed), random.Random(seed)
    forest.link(rng.choice(GROUPS), "AdminTo", "dc")
    before = usable_rights(forest.links)
    by_right = itertools.groupby(sorted(before, key=lambda r: (r[1], r)), lambda r: r[1])
    candidates = [rng.choice(list(rights)) for _, rights in by_right]
    unkept = load_documents(tmp_path, forest.documents())
    everything = [unkept.revocation(edge)[:3] for edge in np.flatnonzero(unkept.instance.blockable)]
    assert not set(candidates) <= usable_rights(left_after(forest, everything))

    for chosen in (candidates[::3], candidates[1::3], candidates[2::3]):
        rules = [
            tuple("*" if i and rng.random() < 0.2 else part for i, part in enumerate(right))
            for right in chosen
        ]
        kept = {
            right
            for right, rule in itertools.product(before, rules)
            if all(part in ("*", own) for part, own in zip(rule, right, strict=True))
        }
        scenario = load_documents(tmp_path, forest.documents(), keep=map(",".join, rules))
        # Any plan is a part of this, and a part takes away no more than the whole.
        allowed = np.flatnonzero(scenario.instance.blockable)
        after = left_after(forest, [scenario.revocation(edge)[:3] for edge in allowed])
        assert kept <= usable_rights(after)
        assert len(allowed)
    planned = [(r.holder.id, r.right, r.place.id) for r in find_plan(scenario, np.inf).revocations]
    assert kept <= usable_rights(left_after(forest, planned))


def ruled_out(make_scenario, rule):
    return sorted(set(revocations(make_scenario())) - set(revocations(make_scenario(keep=[rule]))))


@pytest.mark.parametrize(
    ("changes", "rule", "gone"),
    [
        (  # Others' enrolment can still go.
            f"{ESC1} AUTH Enroll CA; alice Enroll T; USERS Enroll T",
            "alice,Enroll,T",
            ["T PublishedTo CA", "alice Enroll T"],
        ),
        (
            f"{ESC1} alice MemberOf G; bob MemberOf G; G Enroll CA; alice Enroll T",
            "alice,Enroll,T",
            ["T PublishedTo CA", "alice Enroll T", "alice MemberOf G"],
        ),
        (
            f"{ESC1} AUTH Enroll CA; alice MemberOf G; G Enroll T; USERS Enroll T",
            "alice,ADCSESC1,LAB",
            ["G Enroll T", "T PublishedTo CA", "alice MemberOf G"],
        ),
        (
            "T PublishedTo CA; AUTH Enroll CA; alice WriteDacl T",
            "alice,ADCSESC4,LAB",
            ["T PublishedTo CA", "alice WriteDacl T"],
        ),
        (
            "T PublishedTo CA; AUTH Enroll CA; alice WriteDacl T",
            "*,WriteDacl,*",
            ["alice WriteDacl T"],
        ),
        (
            "T PublishedTo CA; AUTH Enroll CA; alice Enroll T; T.nosecurityextension = true; "
            "CA.CARegistryData.IsUserSpecifiesSanEnabled.Value = true",
            "alice,ADCSESC6a,LAB",
            ["CA AcceptsAnyAltName CA", "alice Enroll T"],
        ),
        (
            "alice MemberOf G; G GetChanges LAB; alice GetChangesAll LAB",
            "alice,GetChangesAll,LAB",
            ["alice GetChangesAll LAB", "alice MemberOf G"],
        ),
        (  # The smallest group's grant is enough.
            "alice MemberOf G; G MemberOf H; H AdminTo pc; USERS AdminTo pc",
            "alice,AdminTo,pc",
            ["G MemberOf H", "H AdminTo pc", "alice MemberOf G"],
        ),
        ("alice MemberOf G; G AdminTo pc", "G,AdminTo,pc", ["G AdminTo pc"]),
        ("alice MemberOf G; G AdminTo pc", "*,AdminTo,pc", ["G AdminTo pc"]),
        (
            "alice MemberOf G; G MemberOf ADMINISTRATORS",
            "alice,AdminTo,dc2",
            ["G MemberOf ADMINISTRATORS", "alice MemberOf G"],
        ),
    ],
)
def test_a_rule_keeps_what_its_right_needs_and_no_more(tmp_path, changes, rule, gone):
    documents = small_forest(changes).documents()
    found = ruled_out(partial(load_documents, tmp_path, documents), rule)
    assert [each.removesuffix(" (computed)") for each in found] == gone


def test_a_groups_entry_on_an_ancestor_is_kept():
    domain = Domain().users("ANN").add("PC", "Computer").add("OU", "OU")
    domain.edges("OU Contains PC, ANN MemberOf IT, IT GenericAll OU")
    domain.edges("IT GenericAll PC", **INHERITED)
    gone = ["ANN MemberOf IT", "IT GenericAll OU (inherited)"]
    assert ruled_out(domain.scenario, "ANN,GenericAll,PC") == gone


def test_a_wide_grant_is_kept_by_any_of_its_computers():
    domain = Domain().users("ANN").add("PC", "Computer").add("SRV", "Computer").add("OU", "OU")
    at = domain.edges("ANN MemberOf IT, ANN AdminTo PC").at
    domain.edges("IT AdminTo PC", set_on=at("OU"))
    grant = WideGrant("AdminTo", at("OU"), [at("IT")], [at("PC"), at("SRV")])
    domain.directory.wide_grants.append(grant)
    gone = ["ANN MemberOf IT", "IT AdminTo OU (group_policy)"]
    assert ruled_out(domain.scenario, "ANN,AdminTo,SRV") == gone
    assert ruled_out(domain.scenario, "ANN,AdminTo,*") == ["ANN AdminTo PC", *gone]
    assert ruled_out(domain.scenario, "ANN,AdminTo,PC") == ["ANN AdminTo PC"]


def test_entries_of_unknown_origin_may_be_one_entry():
    domain = Domain().users("ANN", "BOB").edges("A Contains ANN, B Contains BOB")
    domain.edges("IT WriteSPN ANN, IT WriteSPN BOB, HR WriteSPN BOB", **INHERITED)
    gone = [f"IT WriteSPN {name} (inherited_from_unknown)" for name in ("ANN", "BOB")]
    assert ruled_out(domain.scenario, "IT,WriteSPN,ANN") == gone


def test_sid_history_and_an_enabled_guest_are_kept():
    domain = Domain().add("GUEST", "User", f"{SID}-501", enabled=True).add("PC", "Computer")
    domain.edges("GUEST HasSIDHistory OLD, OLD AdminTo PC")
    gone = ["GUEST EnabledGuest GUEST (computed)", "GUEST HasSIDHistory OLD", "OLD AdminTo PC"]
    assert ruled_out(domain.scenario, "GUEST,AdminTo,PC") == gone


def test_the_trust_that_a_foreign_holder_needs_is_kept():
    domain = Domain().add("FAR", "Domain", "S-1-5-21-7-8-9", netbios="FAR", domain="FAR")
    domain.users("ANN", domain="CORP").users("TRUST", domain="CORP", samaccountname="FAR$")
    domain.add("PC", "Computer", "S-1-5-21-7-8-9-1000", domain="FAR")
    domain.edges("FAR CrossForestTrust CORP, ANN AdminTo PC")
    gone = ["ANN AdminTo PC", "FAR HasTrustKeys TRUST (computed)"]
    assert ruled_out(domain.scenario, "ANN,AdminTo,PC") == gone


def test_one_setting_that_exposes_two_domains_is_kept_for_both():
    domain = Domain().add("FAR", "Domain", "S-1-5-21-7-8-9").add("PC", "Computer").users("ANN")
    domain.edges("PC CoerceToTGT CORP, PC CoerceToTGT FAR")
    assert len(ruled_out(domain.scenario, "PC,CoerceToTGT,CORP")) == 2


@needs_shared
def test_goads_esc1_template_stays_published_when_its_enrolment_is_kept():
    source = SHARED / "collections" / "v6-goad-sharphound"
    rule = "DOMAIN USERS@ESSOS.LOCAL,Enroll,ESC1@ESSOS.LOCAL"
    assert ruled_out(partial(load_scenario, source), rule) == [
        "DOMAIN USERS@ESSOS.LOCAL Enroll ESC1@ESSOS.LOCAL (computed)",
        "ESC1@ESSOS.LOCAL PublishedTo ESSOS-CA@ESSOS.LOCAL (computed)",
    ]
