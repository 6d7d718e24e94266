"""Directories on which a plan could promise too much, or overlook something.

Each case is built with other SIDs, orders and depths of nesting. The reference data has one
collection for each, which must pass the same check.
"""

import csv
import math
import random

import pytest

from adrl.loading import load_scenario
from adrl.plans.making import find_plan
from tests.helpers.collected_records import read_documents
from tests.helpers.collector_samples import ref, wrapped
from tests.helpers.directory_samples import revocations
from tests.helpers.forest_samples import Forest, disguised, load_documents, shuffled
from tests.helpers.reference import SHARED, needs_shared

REFERENCE = SHARED / "cases" / "plans"
ROOT_SID = "S-1-5-21-4-5-6"


class Lab(Forest):
    """A domain with the user U1 and the administrator ADM. Groups and OUs nest `depth` deep."""

    def __init__(self, depth):
        super().__init__()
        self.depth = depth
        self.add_user("U1")
        self.add_user("ADM")
        self.add_computer("SRV")
        self.change("ADM.admincount = true").link(self.nested("ADM"), "MemberOf", "DA")

    def nested(self, member):
        """The outermost of a chain of new groups around the member."""
        for _ in range(self.depth):
            group = f"G{len(self.records)}"
            self.add_group(group)
            self.link(member, "MemberOf", group)
            member = group
        return member

    def below(self, parent, kind, name, **fields):
        """Add a container some way below `parent`."""
        for step in [*(f"{name}{number}" for number in range(self.depth)), name]:
            own = fields if step == name else {}
            self.add(kind, step, ContainedBy=ref(self.id(parent)), **own)
            parent = step

    def put(self, name, parent):
        self.records[name]["ContainedBy"] = ref(self.id(parent))

    def inherit(self, holder, right, name, **fields):
        self.link(holder, right, name)
        self.records[name]["Aces"][-1] |= {"IsInherited": True, **fields}

    def esc1(self, in_template, at_ca):
        self.add_ca("CA", "dc")
        self.add_template("T", enrolleesuppliessubject=True)
        return self.change(f"T PublishedTo CA; {in_template} Enroll T; {at_ca} Enroll CA")


def twin_ancestors(lab):
    lab.below("LAB", "ous", "LEVEL0", InheritanceHashes=["C0FFEE"])
    lab.below("LEVEL0", "ous", "LEVEL1", InheritanceHashes=["C0FFEE"])
    lab.put("ADM", "LEVEL1")
    lab.inherit("U1", "ForceChangePassword", "ADM", InheritanceHash="C0FFEE")


def child_domain_only(lab):
    """Deeper down, no trust names the root, and nothing names the child's own logon groups."""
    lab.add_domain("OTHER")
    lab.add_group("ROOT_AUTH", object_id="OTHER-S-1-5-11", domain="OTHER")
    lab.esc1("ROOT_AUTH", "ROOT_AUTH")
    if lab.depth < 2:
        lab.link("OTHER", "ParentChild", "LAB")
    for name in ("ROOT", "STORE"):
        lab.records[name]["DomainSID"] = lab.records[name]["Properties"]["domainsid"] = ROOT_SID
    lab.files["domains"].remove(lab.records["OTHER"])
    for name in ("ROOT_AUTH", "AUTH", "EVERYONE") if lab.depth else ("ROOT_AUTH",):
        lab.files["groups"].remove(lab.records[name])


def machine_quota(lab, quota=10):
    lab.esc1(lab.nested("COMPUTERS"), "AUTH").change(f"LAB.machineaccountquota = {quota}")


def protected_narrow_right(lab):
    path = {"distinguishedname": "CN=ADMINSDHOLDER,CN=SYSTEM,DC=LAB"}
    lab.add("containers", "ADMINSDHOLDER@LAB", path)
    lab.change("U1 ForceChangePassword ADM; ADM.IsACLProtected = true")
    if lab.depth % 2:
        lab.change("ADM.adminsdholderprotected = true")


def seamless_sign_on(lab):
    lab.change('SRV.samaccountname = "AzureADSSOAcc$$"').link(lab.nested("U1"), "GenericAll", "SRV")


def controller_builtin_group(lab):
    lab.add_group("REMOTE", object_id="LAB-S-1-5-32-580")
    lab.link(lab.nested("U1"), "MemberOf", "REMOTE")


def two_controllers_one_group(lab):
    lab.add_controller("dc2")
    for name in ("dc", "dc2"):
        group = wrapped(ref(lab.id("U1")), ObjectIdentifier="LAB-S-1-5-32-580")
        lab.records[name]["LocalGroups"].append(group)


def right_that_no_user_reaches(lab):
    lab.add_group("MAIL SERVERS")
    lab.link(lab.nested("SRV"), "MemberOf", "MAIL SERVERS")
    lab.link("MAIL SERVERS", "WriteDacl", "LAB")


def protected_child(lab):
    lab.below("LAB", "ous", "FOLDER")
    lab.below("FOLDER", "containers", "INNER")
    lab.put("DA", "INNER")
    lab.change("U1 GenericAll FOLDER; DA.IsACLProtected = true")


def sync_account(lab):
    lab.add_user("MSOL_00AB12CD34EF")
    lab.change("MSOL_00AB12CD34EF GetChanges LAB; MSOL_00AB12CD34EF GetChangesAll LAB")


def planned(scenario):
    return find_plan(scenario, math.inf)


def closed_by(count, places=None, kind=None):
    def check(plan):
        assert plan.exposure_before > 0
        assert (plan.defense.exposure, len(plan.revocations)) == (0, count)
        if places:
            assert sorted(each.place.name.split("@")[0] for each in plan.revocations) == places
        if kind:
            assert kind in plan.scenario.instance.kinds

    return check


def no_path(*words):
    def check(plan):
        assert (plan.exposure_before, plan.revocations) == (0, [])
        if words:
            assert any(all(word in text for word in words) for text in plan.scenario.findings)

    return check


def quota_is_a_fix(plan):
    closed_by(1, kind="AddComputer")(plan)
    assert any("MachineAccountQuota" in each for each in revocations(plan.scenario))
    assert any("quota to 0" in text for text in plan.scenario.findings)


CASES = {
    "twin-ancestors": (twin_ancestors, closed_by(2, ["LEVEL0", "LEVEL1"])),
    "child-domain-only": (child_domain_only, closed_by(1, kind="ADCSESC1")),
    "machine-quota": (machine_quota, quota_is_a_fix),
    "machine-quota-zero": (lambda lab: machine_quota(lab, 0), no_path()),
    "protected-narrow-right": (protected_narrow_right, closed_by(1, ["ADMINSDHOLDER"])),
    "sid-history-property": (lambda lab: lab.change("U1.sidhistory = [$DA]"), closed_by(1)),
    "reset-of-disabled-admin": (
        lambda lab: lab.change("U1 ForceChangePassword ADM; ADM.enabled = false"),
        no_path("Disabled", "ADM", "U1"),
    ),
    "seamless-sign-on": (seamless_sign_on, closed_by(1)),
    "controller-builtin-group": (controller_builtin_group, closed_by(1, kind="CanPSRemote")),
    "two-controllers-one-group": (two_controllers_one_group, closed_by(1, kind="CanPSRemote")),
    "computer-as-admin": (
        lambda lab: lab.link(lab.nested("SRV"), "MemberOf", "DA"),
        no_path("needs to be in D", "SRV"),
    ),
    "right-that-no-user-reaches": (
        right_that_no_user_reaches,
        no_path("MAIL SERVERS", "WriteDacl", "No entry reaches"),
    ),
    "protected-child": (protected_child, no_path()),
    "sync-account": (sync_account, no_path("Entra Connect", "MSOL_")),
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("case", CASES)
def test_a_case_holds_in_any_disguise(tmp_path, case, seed):
    (build, check), lab = CASES[case], Lab(depth=seed)
    build(lab)
    check(planned(load_documents(tmp_path, disguised(lab.documents(), random.Random(seed)))))


@needs_shared
def test_the_reference_cases_hold():
    for row in csv.DictReader((REFERENCE / "CASES.tsv").read_text().splitlines(), delimiter="\t"):
        _, check = CASES[row["case"]]
        check(planned(load_scenario(REFERENCE / row["case"])))


@needs_shared
def test_the_order_of_records_changes_no_revocation_and_no_finding(tmp_path):
    def described(documents):
        scenario = load_documents(tmp_path, documents)
        edges = scenario.instance.blockable.nonzero()[0]
        return sorted(map(scenario.revocation, edges)), scenario.findings, scenario.outsiders

    documents = read_documents(SHARED / "collections" / "v6-specterops-forest")
    assert described(shuffled(documents, random.Random(0))) == described(documents)


def steps(tmp_path, lab, **options):
    return planned(load_documents(tmp_path, lab.documents(), **options)).revocations


@pytest.mark.parametrize("right", ["GenericWrite", "WriteDacl", "WriteAccountRestrictions"])
def test_a_right_that_can_enable_an_account_still_gives_a_path(tmp_path, right):
    lab = Lab(0).change(f"U1 ForceChangePassword ADM; U1 {right} ADM; ADM.enabled = false")
    assert [step.right for step in steps(tmp_path, lab)] == [right]


@pytest.mark.parametrize(
    "change", ["ADM.IsACLProtected = false", "ADM.adminsdholderprotected = false", "DA Owns ADM2"]
)
def test_a_right_that_is_no_copy_is_revoked_on_the_account(tmp_path, change):
    lab = Lab(0)
    protected_narrow_right(lab)
    lab.add_user("ADM2")
    [step] = steps(tmp_path, lab.change(f"ADM2.admincount = true; ADM2 MemberOf DA; {change}"))
    assert (step.place.name, step.how) == ("ADM", "direct")
    assert "If AdminSDHolder has the same entry" in step.note


def test_control_of_a_builtin_group_leads_to_the_controllers(tmp_path):
    lab = Lab(0)
    lab.add_group("REMOTE", object_id="LAB-S-1-5-32-580")
    assert [step.right for step in steps(tmp_path, lab.change("U1 AddSelf REMOTE"))] == ["AddSelf"]


def test_a_member_that_the_group_and_the_controllers_all_list_is_removed_once(tmp_path):
    lab = Lab(0)
    controller_builtin_group(lab)
    two_controllers_one_group(lab)
    assert [(step.right, step.place.name) for step in steps(tmp_path, lab)] == [
        ("MemberOf", "REMOTE")
    ]


def test_an_unknown_quota_is_a_gap_where_it_matters(tmp_path):
    def is_checked(lab):
        return "AddComputer" in load_documents(tmp_path, lab.documents()).coverage.checked

    lab = Lab(0)
    assert is_checked(lab)
    assert not is_checked(lab.esc1("COMPUTERS", "AUTH"))
    assert is_checked(lab.change("LAB.machineaccountquota = 0"))


@pytest.mark.parametrize(("value", "is_said"), [(-1, True), (1, False)])
def test_binding_that_is_merely_unset_is_said_to_be_enforced_by_patches(tmp_path, value, is_said):
    lab = Lab(0).esc1("ADM", "AUTH")
    lab.add_user("VICTIM")
    lab.change(
        "T.enrolleesuppliessubject = false; T.nosecurityextension = true;"
        "T.subjectaltrequireupn = true; VICTIM Enroll T; U1 GenericWrite VICTIM;"
        f"dc.DCRegistryData.StrongCertificateBindingEnforcement.Value = {value}"
    )
    [step] = steps(tmp_path, lab)
    assert ("enforce it anyway" in step.note) == is_said


@pytest.mark.parametrize(("name", "is_said"), [("svc-adsync", True), ("bob", False)])
def test_a_sync_account_with_a_name_of_its_own_gets_a_caution(tmp_path, name, is_said):
    lab = Lab(0)
    lab.add_user(name)
    [step] = steps(tmp_path, lab.change(f"{name} GetChanges LAB; {name} GetChangesAll LAB"))
    assert ("password hash sync" in step.caution) == is_said


def test_the_step_for_sql_server_removes_what_the_edge_comes_from(tmp_path):
    lab = Lab(0)
    lab.records["U1"]["SPNTargets"] = [{"ComputerSID": lab.id("dc"), "Service": "SQLAdmin"}]
    [step] = steps(tmp_path, lab)
    assert "SPN" in step.instruction


def test_outsiders_include_those_who_control_tier_zero_through_a_policy(tmp_path):
    lab = Lab(0)
    lab.add("gpos", "GPO")
    lab.records["LAB"]["Links"] = [{"GUID": lab.id("GPO"), "IsEnforced": False}]
    lab.change("SRV GenericWrite GPO; U1 Owns ADM; ADM Owns GPO; U1 Owns USERS")
    scenario = load_documents(tmp_path, lab.documents())
    assert scenario.outsiders == (
        (lab.id("U1"), (("Owns", lab.id("ADM"), "Owns"),), True),
        (lab.id("SRV"), (("GenericWrite", lab.id("GPO"), "GenericWrite"),), False),
    )


def test_a_primary_group_does_not_hide_an_administrator(tmp_path):
    lab = Lab(0).change("ADM.PrimaryGroupSID = $DA; not ADM MemberOf DA")
    no_path("needs to be in DA", "ADM")(planned(load_documents(tmp_path, lab.documents())))
