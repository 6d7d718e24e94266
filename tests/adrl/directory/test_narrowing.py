"""Rights that give less than they seem to: ownership, Remote Desktop and entries on a CA."""

import pytest

import adrl
from tests.helpers import collector_samples as samples
from tests.helpers.directory_samples import SID, Domain, names, rate, reaching, revocations

ANY = {"doesanyacegrantownerrights": True}
BOTH = {**ANY, "doesanyinheritedacegrantownerrights": True}


def walked(scenario):
    """The kinds of ownership edge that carry a failure rate."""
    rated = zip(scenario.instance.kinds, scenario.instance.failure_rates, strict=True)
    return sorted(kind for kind, chance in rated if chance and "Own" in kind)


def with_owner_rights():
    return Domain().users("ANN").add("OWNER", "Group", "CORP-S-1-3-4")


@pytest.mark.parametrize("suffix", ["", "Raw"])
@pytest.mark.parametrize(
    ("entry_inherited", "facts", "expected"),
    [
        (True, BOTH, ["OwnsLimitedRights", "WriteOwnerLimitedRights"]),
        (False, BOTH, ["OwnsLimitedRights"]),
        (False, ANY, ["OwnsLimitedRights", "WriteOwner"]),
        (None, BOTH, []),
        (None, ANY, ["WriteOwner"]),
        (None, {}, ["Owns", "WriteOwner"]),
    ],
)
def test_owner_rights_entries_limit_an_owner(suffix, entry_inherited, facts, expected):
    domain = with_owner_rights().add("X", "Group", **facts)
    domain.edges(f"ANN Owns{suffix} X, ANN WriteOwner{suffix} X")
    if entry_inherited is not None:
        domain.edges("OWNER AddMember X", inherited=entry_inherited)
    scenario = domain.scenario(targets=["X"])
    assert walked(scenario) == expected
    assert len(adrl.solve(scenario.instance).blocked) == len(expected)


@pytest.mark.parametrize("listed", ["Owns", "OwnsLimitedRights"])
def test_a_raw_right_does_not_double_the_exported_one(listed):
    scenario = Domain().users("ANN").edges(f"ANN OwnsRaw DA, ANN {listed} DA").scenario()
    assert revocations(scenario) == [f"ANN {listed} DA"]


@pytest.mark.parametrize(
    ("heuristics", "kind", "facts", "holder", "expected"),
    [
        ("0" * 28 + "1", "Computer", {}, "ANN", []),
        ("0" * 28 + "1", "User", {"gmsa": True}, "ANN", []),
        ("0" * 28 + "1", "Computer", {}, "ROOT", ["Owns"]),
        ("0" * 28 + "1", "User", {}, "ANN", ["Owns", "WriteOwner"]),
        ("0" * 27 + "12", "Computer", {}, "ANN", ["Owns", "WriteOwner"]),
    ],
)
def test_a_domain_can_block_the_owners_of_computers(heuristics, kind, facts, holder, expected):
    domain = Domain().add("CORP", "Domain", SID, dsheuristics=heuristics).users("ANN", "ROOT")
    domain.add("X", kind, **facts).edges(f"ROOT MemberOf DA, {holder} Owns X")
    assert walked(domain.edges(f"{holder} WriteOwner X").scenario()) == expected


@pytest.mark.parametrize(("right", "derived"), [("GetChangesAll", True), ("WriteGPLink", False)])
def test_derived_attacks_use_what_a_limited_owner_gets(right, derived):
    domain = with_owner_rights().edges(f"ANN Owns CORP, ANN GetChanges CORP, OWNER {right} CORP")
    assert ("DCSync" in domain.scenario().instance.kinds) == derived


@pytest.mark.parametrize(
    ("member", "holder", "expected"),
    [
        ("DESK", None, "ANN BOB"),
        ("DESK", "LOCAL-RDP", "ANN BOB"),
        ("DESK", "LOCAL-OTHER", "ANN BOB"),
        ("DESK", "AUTH", "ANN BOB"),
        ("DESK", "USERS", "ANN BOB"),
        ("DESK", "DESK", "ANN BOB"),
        ("DESK", "ANN", "ANN"),
        ("DESK", "NIGHT", "BOB"),
        ("DESK", "CAL", ""),
        ("DESK", "LOCAL-ADMINS", ""),
        ("ANN", "DESK", "ANN"),
        ("ANN", "NIGHT", ""),
        ("AUTH", "NIGHT", "BOB CAL"),
    ],
)
def test_remote_desktop_needs_the_logon_right(member, holder, expected):
    domain = Domain().users("ANN", "BOB", "CAL").add("PC", "Computer")
    for name, rid in (("RDP", 555), ("ADMINS", 544), ("OTHER", 1001)):
        domain.add(f"LOCAL-{name}", "", f"{domain.ids['PC']}-{rid}")
    domain.edges("ANN MemberOf DESK, BOB MemberOf DESK, BOB MemberOf NIGHT, CAL MemberOf NIGHT")
    domain.edges(f"{member} CanRDP PC")
    if holder:
        domain.edges(f"{holder} RemoteInteractiveLogonRight PC")
    scenario = domain.scenario(targets=["PC"])
    assert sorted(names(scenario, reaching(scenario.instance))) == expected.split()
    assert (f"{member} CanRDP PC" in revocations(scenario)) == bool(expected)
    assert adrl.solve(scenario.instance).success_rate == 0


def test_an_exports_remote_desktop_edges_are_taken_as_given():
    domain = Domain().users("ANN").add("PC", "Computer")
    domain.edges("ANN CanRDP PC, DA RemoteInteractiveLogonRight PC")
    assert rate(domain.scenario(targets=["PC"]).instance) == 0
    domain.directory.files.append(("paths.csv", "edge list"))
    assert rate(domain.scenario(targets=["PC"]).instance) == pytest.approx(0.5)


def test_a_cas_registry_replaces_its_entries_except_the_hosts(tmp_path):
    def ace(holder, right, kind="Group"):
        return {"PrincipalSID": holder, "RightName": right, "PrincipalType": kind}

    registry = [ace("A", "Enroll"), ace("B", "Owns"), ace("C", "ManageCA", "LocalGroup")]
    authority = samples.record(
        "CA",
        Aces=[ace("HOST", "ManageCA"), ace("D", "ManageCA"), ace("E", "Owns")],
        HostingComputer="host",
        CARegistryData={"CASecurity": {"Collected": True, "Data": registry}},
    )
    found = samples.edges(tmp_path, samples.file("enterprisecas", authority))
    assert {f"{tail} {kind}" for tail, kind, _ in found} == {
        *("A Enroll", "E Owns", "HOST ManageCA", "HOST HostsCAService")
    }


def test_an_enrollment_agent_does_not_change_the_order_of_objects(tmp_path):
    allowed = {"AccessType": "AccessAllowedCallback", "AllTemplates": True}
    allowed["Agent"] = samples.ref(samples.ZOE)
    registry = {"EnrollmentAgentRestrictions": {"Collected": True, "Restrictions": [allowed]}}
    records = samples.record("A", CARegistryData=registry), samples.record("B")
    directory = samples.read(tmp_path, samples.file("enterprisecas", *records))
    assert [known.id for known in directory.objects] == ["A", "B", samples.ZOE]
    assert (directory.tails, directory.heads) == ([2], [0])
