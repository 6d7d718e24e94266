"""Special identities, trust keys, AdminSDHolder, and the policy kinds that exports list."""

import pytest

import adrl
from adrl.directory.remedies.instructions import MEANINGS, instruction
from tests.helpers.directory_samples import SID, Domain, rate, revocations
from tests.helpers.reference import ROOT

RELEASED = ROOT / "tests/released/v1/default-policy.yaml"
LAB = "S-1-5-21-7-8-9"
CLAIMABLE = ["5-2", "5-15", "5-64-10", "5-64-14", "5-65-1", "18-1", "18-4", "18-5"]


def plan(scenario):
    """The best plan's revocations, each of which must have an instruction with a tool."""
    blocked = adrl.solve(scenario.instance).blocked
    assert all(instruction(scenario.revocation(edge.index), ()).tool for edge in blocked)
    return revocations(scenario, blocked)


@pytest.mark.parametrize("sid", [*CLAIMABLE, "18-2", "5-64-21"])
def test_anyone_can_claim_a_special_identity(sid):
    domain = Domain().users("ANN").add("ID", "Group", f"CORP-S-1-{sid}").edges("ID Owns DA")
    scenario = domain.scenario()
    assert plan(scenario) == ["ID Owns DA"] * (sid in CLAIMABLE)
    assert ("ClaimSpecialIdentity" in scenario.instance.kinds) == (sid in CLAIMABLE)


def test_an_identitys_right_counts_towards_a_derived_attack():
    domain = Domain().users("ANN").add("ID", "Group", "CORP-S-1-18-1")
    assert rate(domain.edges("ID GetChanges CORP, ANN GetChangesAll CORP").scenario().instance) > 0


@pytest.mark.parametrize("exported", [False, True])
@pytest.mark.parametrize("enabled", [True, False])
def test_an_enabled_guest_is_open_to_all_until_it_is_disabled(enabled, exported):
    domain = Domain().users("ANN").add("GUEST", "User", f"{SID}-501", enabled=enabled)
    domain.edges("GUEST Owns DA, GUEST WriteDacl DA")
    if exported and enabled:
        domain.edges("ALL ClaimSpecialIdentity GUEST")
    expected = ["GUEST EnabledGuest GUEST (computed)"] * enabled
    assert plan(domain.scenario(entries=["ANN"])) == expected


@pytest.mark.parametrize(
    ("trust", "account", "issuer", "is_open"),
    [
        ("LAB CrossForestTrust CORP", "lab$", SID, True),
        ("CORP TrustedBy LAB", "LAB$", SID, True),
        ("CORP CrossForestTrust LAB", "LAB$", SID, False),
        ("LAB CrossForestTrust CORP", "LAB", SID, False),
        ("LAB CrossForestTrust CORP", "LAB$", LAB, False),
    ],
)
def test_a_trusting_domain_has_its_trust_account(trust, account, issuer, is_open):
    domain = Domain().add("LAB", "Domain", LAB, netbios="LAB").edges(trust)
    domain.add("KEY", "User", f"{issuer}-1200", samaccountname=account)
    options = {"entries": ["LAB"], "targets": ["KEY"]}
    assert plan(domain.scenario(**options)) == ["LAB HasTrustKeys KEY (computed)"] * is_open
    assert plan(domain.scenario(RELEASED, **options)) == []


@pytest.mark.parametrize("policy", [None, RELEASED])
@pytest.mark.parametrize(
    ("issuer", "facts", "is_open"),
    [
        (SID, {"adminsdholderprotected": True}, True),
        (SID, {"admincount": True}, True),
        (SID, {"admincount": True, "adminsdholderprotected": False}, False),
        (LAB, {"adminsdholderprotected": True}, False),
    ],
)
def test_admin_sd_holder_leads_to_what_it_protects(policy, issuer, facts, is_open):
    domain = Domain().users("ANN").add("X", "Group", f"{issuer}-1200", **facts)
    path = "CN=AdminSDHolder,CN=System,DC=corp"
    domain.add("HOLDER", "Container", "GUID", distinguishedname=path, domainsid=SID)
    scenario = domain.edges("ANN WriteDacl HOLDER").scenario(policy, targets=["X"])
    assert plan(scenario) == ["ANN WriteDacl HOLDER"] * is_open


@pytest.mark.parametrize("policy", [None, RELEASED])
@pytest.mark.parametrize("kind", ["GPOAppliesTo", "PropagatesACEsTo", "ContainsIdentity"])
def test_a_consequence_is_walked_but_never_revoked(policy, kind):
    scenario = Domain().users("ANN").edges(f"ANN GenericWrite X, X {kind} DA").scenario(policy)
    assert rate(scenario.instance) == pytest.approx(0.95**2)
    assert (revocations(scenario), scenario.warnings) == (["ANN GenericWrite X"], ())
    assert kind in MEANINGS


@pytest.mark.parametrize(
    ("right_on", "expected"),
    [("TOP", ["ANN WriteGPLink TOP"]), ("OTHER", ["ANN CanApplyGPO A", "ANN CanApplyGPO B"])],
)
def test_linking_a_policy_is_revoked_where_the_right_is(right_on, expected):
    domain = Domain().users("ANN", "A", "B").add("TOP", "OU").add("OTHER", "OU")
    domain.add("SUB", "OU", isaclprotected=True)
    domain.edges("TOP Contains SUB, SUB Contains A, SUB Contains B, OTHER Contains ANN")
    domain.edges(f"ANN WriteGPLink {right_on}, ANN CanApplyGPO A, ANN CanApplyGPO B")
    scenario = domain.scenario(targets=["A", "B"])
    assert rate(scenario.instance) == pytest.approx(0.8)
    assert plan(scenario) == expected


def test_an_export_is_checked_in_part_for_the_lists_of_which_it_shows_nothing():
    def reasons(domain):
        gaps = domain.scenario().coverage.gaps
        return [gap.reason for gap in gaps if gap.attacks == ("other edges",)]

    domain = Domain().users("ANN").edges("CORP Contains ANN, ANN HasSIDHistory DA")
    [reason] = reasons(domain)
    assert reason.endswith("were collected: delegation, SPN targets.")
    assert not reasons(domain.edges("ANN AllowedToAct PC, ANN SQLAdmin PC"))
