"""What a plan says of a directory: names, findings, cautions, and how to rule a step out."""

import ntpath

import pytest

import adrl
from adrl.directory.policy.keep import keep_rule
from adrl.formats.files import naming
from adrl.formats.nodelink import write_node_link
from adrl.loading import load_scenario
from adrl.plans.making import make_plan
from adrl.plans.render.data import plan_csv, plan_to_dict
from adrl.plans.render.page import plan_page
from adrl.plans.render.sentences import beyond_plan
from adrl.plans.render.terminal import describe_plan
from adrl.solvers import METHODS
from tests.helpers.directory_samples import SID, Domain, names, rate

NO_USER_LEFT = "leaves no enabled user in DA"


def plan_of(scenario):
    return make_plan(scenario, adrl.solve(scenario.instance))


def cautions(domain, **options):
    plan = plan_of(domain.scenario(entries=["EVE"], **options))
    return {revocation.holder.name: revocation.caution for revocation in plan.revocations}


def exposed(*admins):
    """A domain in which EVE can be stopped only by removing each of `admins` from DA."""
    domain = Domain().users("EVE")
    for admin in admins:
        domain.edges(f"{admin} MemberOf DA").edges(f"EVE Owns {admin}", blockable=False)
    return domain


def test_well_known_objects_without_a_record_are_named():
    domain = Domain().users("ANN")
    expected = {
        "LAB.LOCAL-S-1-1-0": "EVERYONE@LAB.LOCAL",
        "S-1-5-32-548": "ACCOUNT OPERATORS",
        f"{SID}-519": "ENTERPRISE ADMINS@CORP",
        f"{SID}-512": "DA",
        f"{SID}-4000": f"{SID}-4000",
        "S-1-5-21-7-8-9-500": "S-1-5-21-7-8-9-500",  # It may be a computer's own account.
    }
    for object_id in expected:
        domain.directory.position(object_id)
    assert names(domain.scenario(), expected) == list(expected.values())


def test_only_the_widest_group_is_a_finding():
    def found(edges):
        domain = Domain().users("ANN").add("PCS", "Group", f"{SID}-515").edges(edges)
        return [text.split(",")[0] for text in domain.scenario().findings]

    reach, admin = "Every account in {} can reach a target", "Every account in {} is an admin"
    assert found("ALL Owns DA, USERS Owns DA") == [reach.format("ALL")]
    assert found("AUTH Owns DA") == [reach.format("AUTH")]
    assert found("USERS Owns DA, PCS Owns DA") == [reach.format("USERS"), reach.format("PCS")]
    assert found("AUTH MemberOf DA") == [admin.format("AUTH") + "istrator"]
    assert found("USERS MemberOf DA, ALL Owns DA") == [
        admin.format("USERS") + "istrator",
        reach.format("ALL"),
    ]


def test_when_groups_contain_each_other_the_finding_names_the_one_with_the_right():
    domain = Domain().users("ANN").add("LAB-AUTH", "Group", "LAB-S-1-5-11")
    domain.edges("AUTH MemberOf LAB-AUTH, LAB-AUTH MemberOf AUTH, LAB-AUTH Owns DA")
    [finding] = domain.scenario().findings
    assert "in LAB-AUTH can" in finding


def test_each_revocation_warns_when_the_plan_removes_the_last_administrators():
    domain = exposed("ANN", "TEAM", "PC").users("BOB", "CAL", "DEE").users("OLD", enabled=False)
    domain.add("ANN", "User", domain.ids["ANN"]).add("ROOT", "User", f"{SID}-500", enabled=True)
    domain.edges("BOB MemberOf TEAM, CAL MemberOf TEAM, OLD MemberOf DA, ROOT MemberOf DA")
    said = cautions(domain)
    assert said["ANN"].startswith("This removes an administrator")
    assert said["TEAM"].startswith("This removes 2 administrators")
    assert [NO_USER_LEFT in said[name] for name in ("ANN", "TEAM")] == [True, True]
    assert said["PC"] == ""

    said = cautions(domain.edges("DEE MemberOf OTHERS, OTHERS MemberOf DA"))
    assert said["ANN"].startswith("This removes an administrator")
    assert NO_USER_LEFT not in said["ANN"]


def test_leaving_an_ordinary_group_needs_no_caution():
    domain = Domain().users("EVE").edges("EVE MemberOf TEAM").edges("TEAM Owns DA", blockable=False)
    assert cautions(domain) == {"EVE": ""}


def test_every_form_of_a_plan_has_the_caution():
    domain = exposed("ANN")
    plan = plan_of(domain.add("ANN", "User", domain.ids["ANN"]).scenario(entries=["EVE"]))
    assert NO_USER_LEFT in plan_to_dict(plan)["revocations"][0]["caution"]
    assert [NO_USER_LEFT in form(plan) for form in (describe_plan, plan_page, plan_csv)] == [
        True
    ] * 3


def test_a_better_set_extends_the_plan_although_its_cautions_differ():
    domain = Domain().users("EVE", "ANN", "BOB", "CAL")
    domain.edges("ANN MemberOf DA, BOB MemberOf DA, CAL MemberOf DA")
    domain.edges("EVE Owns ANN, EVE CanRDP BOB, EVE CanRDP CAL", blockable=False)
    plan = plan_of(domain.scenario(entries=["EVE"], budget=2))
    lead, further = beyond_plan(plan, plan.improvement)
    assert lead == "Make the plan's revocations (1), and also revoke:"
    assert NO_USER_LEFT not in plan.revocations[0].caution
    assert [NO_USER_LEFT in revocation.caution for revocation in further] == [True, True]


@pytest.fixture
def saved(tmp_path):
    """An instance with relays, and the node-link file that it is saved in."""
    domain = Domain().users("ANN", "BOB").edges("ANN GetChanges CORP, ANN GetChangesAll CORP")
    instance = domain.edges("BOB CanRDP DA").scenario(budget=1).instance
    assert instance.relays
    write_node_link(instance, tmp_path / "game.json")
    return instance, tmp_path / "game.json"


@pytest.mark.parametrize("method", METHODS)
def test_no_method_shows_a_relay_of_a_saved_instance(saved, method):
    instance, path = saved
    defense = adrl.solve(adrl.load(path), method)
    assert defense.success_rate == pytest.approx(adrl.solve(instance, method).success_rate)
    assert defense.success_rate < rate(instance)
    ends = [end for edge in defense.blocked for end in (edge.source, edge.target)]
    assert {*ends, *defense.attack_path}.isdisjoint(instance.relays)


def test_a_revocation_of_a_saved_instance_can_be_ruled_out(saved):
    instance, path = saved
    [revocation] = plan_of(load_scenario(path)).revocations
    again = load_scenario(path, keep=[revocation.keep])
    assert not again.warnings
    assert adrl.solve(again.instance).success_rate == pytest.approx(rate(instance))


def test_windows_does_not_mistake_a_keep_rule_for_a_home_folder(monkeypatch):
    monkeypatch.setenv("USERPROFILE", r"C:\Users\ann")
    monkeypatch.setenv("USERNAME", "ann")
    rule = keep_rule("Łukasz", "Owns", "*")
    assert ntpath.expanduser(rule) == rule
    domain = Domain().users("Łukasz").edges("Łukasz Owns DA")
    assert not domain.scenario(keep=[keep_rule("Łukasz", "Owns", "DA")]).instance.blockable.any()


def test_the_error_for_a_locked_file_says_to_close_the_other_program():
    with pytest.raises(adrl.InputError, match=r"plan\.csv.*close any program"), naming("plan.csv"):
        raise PermissionError(13, "Access is denied")
