"""Implied, derived and inherited edges, and the right behind each."""

import itertools
import random

import pytest

import adrl
from adrl.directory.policy.settings import read_directory_policy
from adrl.loading import build_scenario
from tests.helpers.directory_samples import (
    INHERITED,
    SID,
    Domain,
    carry_out,
    names,
    rate,
    reaching,
    revocations,
)

DEFAULT = read_directory_policy("default")


def reach(domain, **options):
    """The names of the entries that can reach a target."""
    scenario = domain.scenario(**options)
    return sorted(names(scenario, reaching(scenario.instance)))


def test_a_logon_implies_memberships_in_its_own_forest():
    domain = Domain().users("ANN", "ODD").edges("ANN MemberOf USERS, AUTH Owns DA")
    domain.add("GUEST", "User", f"{SID}-501", enabled=True).add("LAB", "Domain", "S-1-5-21-7-8-9")
    domain.add("FAR", "User", "S-1-5-21-7-8-9-1000", enabled=True)
    domain.add("LAB-AUTH", "Group", "LAB-S-1-5-11").edges("CORP CrossForestTrust LAB")
    assert reach(domain) == ["ANN", "ODD"]
    assert reach(domain.edges("ALL Owns DA")) == ["ANN", "GUEST", "ODD"]
    assert "FAR" in reach(domain.edges("CORP SameForestTrust LAB"))
    assert revocations(domain.scenario()) == [
        "ALL Owns DA",
        "AUTH Owns DA",
        "GUEST EnabledGuest GUEST (computed)",
    ]


@pytest.mark.parametrize(
    ("kind", "walked", "revocable"),
    [("SameForestTrust", 1, 0), ("SpoofSIDHistory", 1, 1), ("CrossForestTrust", 0, 0)],
)
def test_the_kind_of_a_trust_decides_whether_it_is_walked_and_revocable(kind, walked, revocable):
    domain = Domain().add("LAB", "Domain", "S-1-5-21-7-8-9").edges(f"LAB {kind} CORP")
    scenario = domain.scenario(entries=["LAB"], targets=["CORP"])
    assert (len(reaching(scenario.instance)), len(revocations(scenario))) == (walked, revocable)


def test_dcsync_needs_both_rights_from_any_groups():
    domain = Domain().users("ANN", "BOB", "HALF", "OTHER")
    domain.edges("A GetChanges CORP, B GetChangesAll CORP, HALF MemberOf B, OTHER MemberOf A")
    domain.edges("ANN MemberOf A, ANN MemberOf B, BOB MemberOf A, BOB MemberOf C, C MemberOf B")
    assert reach(domain) == ["ANN", "BOB"]
    scenario = domain.scenario(budget=1)
    defense = adrl.solve(scenario.instance)
    assert defense.success_rate == 0
    assert scenario.revocation(defense.blocked[0].index)[3:] == ("computed", "DCSync")
    assert defense.to_dict()["blocked"] == [
        {"source": domain.ids["B"], "target": SID, "kind": "GetChangesAll", "probability": 1}
    ]
    undefended = adrl.solve(adrl.load(scenario.instance, 0))
    assert names(scenario, undefended.attack_path) in (["ANN", "CORP"], ["BOB", "CORP"])


def test_leaving_the_group_ends_dcsync_when_all_its_members_have_both():
    domain = (
        Domain().users("ANN").edges("ANN GetChanges CORP, B GetChangesAll CORP, ANN MemberOf B")
    )
    scenario = domain.scenario(keep=["B,DCSync,CORP"])
    assert revocations(scenario, adrl.solve(scenario.instance).blocked) == ["ANN MemberOf B"]


def test_an_exports_own_dcsync_is_not_a_second_revocation():
    domain = Domain().users("ANN", "BOB").edges("ANN DCSync CORP, BOB DCSync CORP")
    assert revocations(domain.edges("ANN GetChanges CORP, ANN GetChangesAll CORP").scenario()) == [
        "ANN GetChangesAll CORP (computed)",
        "BOB DCSync CORP",
    ]


def test_laps_sync_reaches_the_domains_laps_computers_by_one_right():
    domain = Domain().users("ANN").add("A", "Computer", haslaps=True).add("C", "Computer")
    domain.add("B", "Computer", haslaps=True).add("D", "Computer", "S-1-5-21-7-8-9-1", haslaps=True)
    assert not reach(domain.edges("ANN GetChangesInFilteredSet CORP"), targets=["A"])
    domain.edges("ANN GetChanges CORP")
    assert [name for name in "ABCD" if reach(domain, targets=[name])] == ["A", "B"]
    assert revocations(domain.scenario()) == ["ANN GetChangesInFilteredSet CORP (computed)"]


def test_too_many_derived_edges_are_refused(monkeypatch):
    monkeypatch.setattr("adrl.directory.attacks.ways.MAX_DERIVED_EDGES", 1)
    domain = Domain().users("ANN").add("A", "Computer", haslaps=True)
    domain.edges("ANN GetChangesInFilteredSet CORP, ANN GetChanges CORP").scenario()
    with pytest.raises(adrl.InputError, match="derived attacks, the limit"):
        domain.add("B", "Computer", haslaps=True).scenario()


def certificates(root="R", listed="C", enrols="AUTH", **template):
    """A domain in which ANN has ESC1, and BOB has GoldenCert through the CA's host."""
    domain = Domain().users("ANN", "BOB").add("HOST", "Computer")
    domain.add("CA", "EnterpriseCA", certthumbprint="c", certchain=["c", "r"])
    domain.add("ROOT", "RootCA", certthumbprint=root)
    domain.add("STORE", "NTAuthStore", certthumbprints=[listed])
    risky = {"enrolleesuppliessubject": True, "authenticationenabled": True, "schemaversion": 2}
    domain.add("T", "CertTemplate", **{**risky, "authorizedsignatures": 0, **template})
    domain.edges("ROOT RootCAFor CORP, STORE NTAuthStoreFor CORP, HOST HostsCAService CA")
    return domain.edges(f"T PublishedTo CA, {enrols} Enroll CA, ANN Enroll T, BOB AdminTo HOST")


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, ["ANN", "BOB"]),
        ({"schemaversion": 1, "authorizedsignatures": 1}, ["ANN", "BOB"]),
        ({"authorizedsignatures": 1}, ["BOB"]),
        ({"requiresmanagerapproval": True}, ["BOB"]),
        ({"enrolleesuppliessubject": False}, ["BOB"]),
        ({"authenticationenabled": False}, ["BOB"]),
        ({"enrols": "BOB"}, ["BOB"]),
        ({"root": "other"}, []),
        ({"listed": "other"}, []),
    ],
)
def test_esc1_and_golden_cert_need_each_condition(change, expected):
    assert reach(certificates(**change)) == expected


def test_esc1_is_revoked_on_the_template():
    scenario = certificates().edges("BOB GenericAll T").scenario()
    assert revocations(scenario) == [
        "ANN Enroll T (computed)",
        "BOB AdminTo HOST",
        "BOB GenericAll T (computed)",
        "T PublishedTo CA (computed)",
    ]


def tree(**middle):
    domain = Domain().users("ANN", "X", "Y").add("TOP", "OU").add("MID", "OU", **middle)
    return domain.edges("TOP Contains MID, MID Contains X, MID Contains Y")


def owners(domain):
    """What can be revoked once ANN inherits ownership of X and Y."""
    return revocations(domain.edges("ANN Owns X, ANN Owns Y", **INHERITED).scenario())


def test_an_inherited_right_is_one_revocation_where_it_was_set():
    domain = tree().edges("ANN Owns TOP").edges("ANN Owns MID", **INHERITED)
    assert owners(domain) == ["ANN Owns TOP (inherited)"]
    scenario = domain.scenario(budget=1, targets=["X", "Y"])
    assert rate(scenario.instance) == pytest.approx(0.95)
    defense = adrl.solve(scenario.instance)
    assert (defense.success_rate, defense.blocked[0].target) == (0, domain.ids["TOP"])


def test_every_ancestor_that_sets_it_must_give_it_up_unless_inheritance_is_blocked():
    both = "ANN Owns TOP, ANN Owns MID"
    assert owners(tree().edges(both)) == ["ANN Owns MID (inherited)", "ANN Owns TOP (inherited)"]
    protected = tree(isaclprotected=True).edges(both)
    assert owners(protected) == ["ANN Owns MID (inherited)", "ANN Owns TOP"]


def test_a_hash_names_the_ancestor():
    domain = tree(inheritancehashes=["H"]).edges("ANN Owns X", inheritance_hash="H", **INHERITED)
    assert revocations(domain.scenario()) == ["ANN Owns MID (inherited)"]


def test_a_right_inherited_from_an_unknown_ancestor_is_shared_by_siblings_of_one_type():
    domain = tree().add("PC", "Computer").edges("MID Contains PC, MID Contains TOP")
    assert owners(domain.edges("ANN Owns PC", **INHERITED).edges("ANN Owns X")) == [
        "ANN Owns PC (inherited_from_unknown)",
        "ANN Owns X",
        "ANN Owns X (inherited_from_unknown)",
    ]


def test_distinguished_names_stand_in_for_containment():
    domain = Domain().users("ANN").add("OU", "OU", distinguishedname="OU=A,DC=CORP")
    domain.users("X", "Y", distinguishedname=r"CN=Doe\, J,OU=Absent,ou=a,DC=CORP")
    assert owners(domain.edges("ANN Owns OU")) == ["ANN Owns OU (inherited)"]


def test_what_adminsdholder_stamps_is_revoked_there():
    domain = Domain().users("ANN").users("ROOT", "FORMER", admincount=True)
    domain.add("SD", "Container", distinguishedname="CN=AdminSDHolder,CN=System,DC=CORP")
    domain.edges("ROOT MemberOf DA, ANN WriteDacl SD, ANN WriteDacl ROOT, ANN WriteDacl FORMER")
    assert revocations(domain.scenario()) == [
        "ANN WriteDacl FORMER",
        "ANN WriteDacl SD (inherited)",
        "ROOT MemberOf DA",
    ]


def test_a_group_policy_is_one_revocation():
    domain = tree()
    domain.edges("ANN AdminTo X, ANN AdminTo Y", set_on=domain.at("MID"))
    scenario = domain.scenario(budget=1, targets=["X", "Y"])
    defense = adrl.solve(scenario.instance)
    assert defense.success_rate == 0
    assert revocations(scenario, defense.blocked) == ["ANN AdminTo MID (group_policy)"]


@pytest.mark.parametrize("seed", range(12))
def test_the_plan_is_the_best_pair_of_changes_to_the_directory_itself(seed):
    rng = random.Random(seed)
    people, groups = ["A", "B", "C", "D"], ["G", "H"]
    domain = Domain().users(*people).add("OU", "OU").add("P", "Computer").add("Q", "Computer")
    domain.edges("OU Contains P, OU Contains Q, P HasSession C, Q HasSession D, D MemberOf DA")
    for holder in rng.sample(people + groups, 2):
        domain.edges(f"{holder} Owns OU").edges(f"{holder} Owns P, {holder} Owns Q", **INHERITED)
    holder = rng.choice(groups)
    domain.edges(f"{holder} AdminTo P, {holder} AdminTo Q", set_on=domain.at("OU"))
    holder = rng.choice(["C", *groups])
    domain.edges(f"{holder} GetChanges CORP, {holder} GetChangesAll CORP, C WriteSPN D")
    domain.edges(",".join(f"{rng.choice(people)} MemberOf {rng.choice(groups)}" for _ in range(4)))
    scenario = domain.scenario(budget=2, entries=["A", "B"])

    def after(edges):
        changed = carry_out(domain.directory, [scenario.revocation(edge) for edge in edges])
        return rate(build_scenario(changed, DEFAULT, entries=["A", "B"]).instance)

    defense = adrl.solve(scenario.instance)
    choices = itertools.combinations(scenario.instance.blockable.nonzero()[0], 2)
    assert defense.success_rate == pytest.approx(min(map(after, choices)))
    assert defense.success_rate == pytest.approx(after(edge.index for edge in defense.blocked))
