"""What counts as Tier Zero, by default and under a stored policy."""

import pytest

import adrl
from adrl.directory.policy.settings import read_directory_policy
from tests.helpers.directory_samples import SID, Domain, names, rate, revocations
from tests.helpers.reference import ROOT

RELEASED = ROOT / "tests/released/v1/default-policy.yaml"
HOLDER = "CN=AdminSDHolder,CN=System,DC=corp"


def plan(scenario):
    return revocations(scenario, adrl.solve(scenario.instance).blocked)


def targets(domain):
    scenario = domain.scenario()
    return set(names(scenario, scenario.instance.targets)) - {"CORP", "DA"}


@pytest.mark.parametrize(
    ("name", "kind", "facts", "counts"),
    [
        ("X", "Container", {"distinguishedname": HOLDER}, True),
        ("ADMINSDHOLDER@CORP", "Container", {}, True),
        ("ADMINSDHOLDER@CORP", "Container", {"distinguishedname": "CN=AdminSDHolder,DC=c"}, False),
        ("DnsAdmins@CORP", "Group", {}, True),
        ("X", "Group", {"samaccountname": "DnsAdmins"}, True),
        ("DNSADMINS2@CORP", "Group", {}, False),
        ("DNSADMINS@CORP", "Computer", {}, False),
        ("X", "Computer", {"isreadonlydc": True}, True),
        ("X", "Computer", {"isreadonlydc": False}, False),
        ("X", "Group", {"object_id": f"{SID}-521"}, True),
        ("X", "Group", {"object_id": f"{SID}-517"}, True),
        ("X", "Group", {"object_id": "CORP-S-1-5-32-557"}, True),
        ("X", "AIACA", {}, True),
        ("AZUREADSSOACC.CORP", "Computer", {}, True),
        ("AZUREADSSOACC2.CORP", "Computer", {}, False),
        ("MSOL_0123456789AB@CORP", "User", {"enabled": True}, True),
        ("MSOL_TEAM@CORP", "User", {"enabled": True}, False),
        ("X", "Computer", {"system_tags": "admin_tier_0"}, True),
        ("X", "User", {"tierzero": True, "enabled": True}, True),
        ("X", "Computer", {"tierzero": False}, False),
    ],
)
def test_the_default_is_wider_than_a_stored_list(name, kind, facts, counts):
    domain = Domain().users("ANN").add(name, kind, **facts).edges(f"ANN GenericAll {name}")
    assert plan(domain.scenario()) == [f"ANN GenericAll {name}"] * counts
    stored = domain.scenario(RELEASED)
    assert (names(stored, stored.instance.targets), stored.warnings) == (["CORP", "DA"], ())


def test_the_paper_policy_keeps_the_released_list():
    assert read_directory_policy("paper").tier_zero == read_directory_policy(RELEASED).tier_zero


def test_a_mark_that_a_membership_explains_leaves_the_membership_revocable():
    domain = Domain().users("ANN", "BOB").users("ROOT", tierzero=True)
    domain.add("OPS", "Group", tierzero=True).add("VAULT", "Group", tierzero=True)
    domain.edges("ROOT MemberOf OPS, OPS MemberOf VAULT, ANN Owns ROOT, BOB Owns OPS")
    assert targets(domain) == {"VAULT"}
    assert plan(domain.scenario()) == ["OPS MemberOf VAULT"]


def test_other_marks_count():
    domain = Domain().users("ANN").users("VIP", tierzero=True).add("PC", "Computer", tierzero=1)
    domain.add("A", "Group", tierzero=True).add("B", "Group", tierzero=True)
    domain.edges("A MemberOf B, B MemberOf A, PC MemberOf DA")
    domain.edges("VIP MemberOf USERS, USERS MemberOf DA")
    assert targets(domain) == {"A", "B", "PC", "VIP"}


def test_a_mark_on_a_group_of_all_users_is_set_aside_with_a_warning():
    domain = Domain().users("ANN").add("USERS", "Group", f"{SID}-513", tierzero=True)
    scenario = domain.edges("ANN MemberOf USERS").scenario()
    assert rate(scenario.instance) == 0
    assert "USERS is marked as Tier Zero" in scenario.warnings[0]


def test_a_policy_may_name_the_rights_of_derived_attacks(tmp_path):
    (tmp_path / "mine.yaml").write_text("unrevocable_kinds: [WebClient, EnabledGuest]")
    assert Domain().users("ANN").scenario(tmp_path / "mine.yaml").warnings == ()


def test_the_older_high_value_mark_makes_no_target_by_default():
    domain = Domain().users("ANN").add("PC", "Computer", highvalue=True)
    domain.add("VAULT", "Computer", tierzero=True)
    assert domain.ids["PC"] not in domain.scenario().instance.targets
    chosen = domain.scenario(targets=["highvalue"]).instance.targets
    assert chosen == (domain.ids["PC"], domain.ids["VAULT"])
