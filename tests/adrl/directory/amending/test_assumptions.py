"""Assuming a change gives the same result as editing the collection."""

import copy
import random

import pytest

import adrl
from adrl.directory.attacks.settings import SETTINGS
from adrl.directory.policy.keep import keep_rule
from adrl.game.attacker import entry_rates
from adrl.loading import load_scenario
from adrl.plans.what_if import what_if
from tests.helpers.collected_records import carry_out, read_documents
from tests.helpers.collector_samples import ref
from tests.helpers.comparisons import office
from tests.helpers.forest_samples import accounts_of, load_documents, small_forest
from tests.helpers.nested_units import nested_units
from tests.helpers.random_forests import COMPUTERS, CONTROL, GROUPS, TEMPLATES, USERS, RandomForest
from tests.helpers.reference import SHARED, needs_shared


def rates(scenario):
    """The success rate from every account, whether it is an entry or not."""
    accounts = sorted(accounts_of(scenario))
    return dict(
        zip(accounts, entry_rates(adrl.load(scenario.instance, entries=accounts)), strict=True)
    )


def revocations(scenario):
    return [scenario.revocation(edge) for edge in scenario.instance.blockable.nonzero()[0]]


def assert_alike(assumed, edited):
    assert rates(assumed) == pytest.approx(rates(edited))
    assert set(assumed.instance.entries) == set(edited.instance.entries)
    assert assumed.administrators == edited.administrators
    assert set(revocations(assumed)) == set(revocations(edited))


@pytest.mark.parametrize("seed", range(30))
def test_assumed_rights_are_as_if_collected(tmp_path, seed):
    forest, rng = RandomForest(seed), random.Random(seed)
    documents = copy.deepcopy(forest.documents())
    holders = (*USERS, *GROUPS)
    drawn = {
        tuple(map(rng.choice, choices))
        for choices in (
            (holders, ["MemberOf"], (*GROUPS, "DA")),
            (holders, CONTROL, (*USERS, *TEMPLATES, "LAB")),
            (holders, ["Enroll"], (*TEMPLATES, "CA1")),
            (holders, ["AdminTo"], COMPUTERS),
            (COMPUTERS, ["HasSession"], (*USERS, "admin")),
            (TEMPLATES, ["PublishedTo"], ["CA1", "CA2"]),
        )
    }
    added = [link for link in sorted(drawn - forest.links) if link[0] != link[2]]
    removed = rng.sample(sorted(forest.links), 6)
    forest.change(";".join([*(f"not {' '.join(link)}" for link in removed), *map(" ".join, added)]))
    assumed = load_documents(
        tmp_path, documents, assume_add=map(",".join, added), assume_remove=map(",".join, removed)
    )
    assert_alike(assumed, load_documents(tmp_path, forest.documents()))
    assert_alike(assumed.unassumed, load_documents(tmp_path, documents))


@pytest.mark.parametrize("seed", range(30))
def test_assumed_revocations_are_as_if_carried_out(tmp_path, seed):
    documents = RandomForest(seed).documents()
    possible = revocations(load_documents(tmp_path, documents))
    rng, settings = random.Random(seed), [each for each in possible if each.right in SETTINGS]
    chosen = {*rng.sample(possible, 4), *rng.sample(settings, min(2, len(settings)))}
    assumed = load_documents(
        tmp_path, documents, assume_remove={keep_rule(*each[:3]) for each in chosen}
    )
    assert_alike(assumed, load_documents(tmp_path, carry_out(documents, chosen)))


@needs_shared
@pytest.mark.parametrize("path", sorted(SHARED.glob("collections/v[0-9]-*")), ids=lambda p: p.name)
def test_assuming_a_defence_of_a_real_collection(tmp_path, path):
    scenario = load_scenario(path, 12)
    defense = adrl.solve(scenario.instance, objective="exposure")
    plan = [scenario.revocation(edge.index) for edge in defense.blocked]
    assumed = load_scenario(path, assume_remove=[keep_rule(*each[:3]) for each in plan])
    edited = load_documents(tmp_path, carry_out(read_documents(path), plan))
    assert rates(assumed) == pytest.approx(rates(edited))
    if plan:
        assert what_if(assumed).exposure_with == pytest.approx(defense.exposure)


@pytest.mark.parametrize(
    ("origins", "removed", "left"),
    [
        (["OUTER"], ["OUTER"], []),
        (["OUTER", "INNER"], ["OUTER"], ["INNER"]),
        (["OUTER", "INNER"], ["INNER"], ["OUTER"]),
        (["OUTER", "INNER"], ["INNER", "OUTER"], []),
        (["hidden"], ["bob"], []),
        (["hidden", "INNER"], ["bob"], ["INNER"]),
        (["hidden", "INNER"], ["INNER"], ["hidden"]),
    ],
)
def test_a_right_goes_from_all_that_inherit_it_from_there(tmp_path, origins, removed, left):
    rules = [f"G,GenericAll,{place}" for place in removed]
    assumed = load_documents(tmp_path, nested_units(*origins).documents(), assume_remove=rules)
    assert_alike(assumed, load_documents(tmp_path, nested_units(*left).documents()))


@pytest.mark.parametrize(
    ("place", "protected", "heirs"),
    [
        ("INNER", "", "adm1 adm2"),
        ("OUTER", "adm2", "adm1 bob"),
        ("OUTER", "INNER", "bob"),
        ("LAB", "", "adm1 adm2 bob"),
        ("OUTER", "OUTER", "adm1 adm2 bob"),
    ],
)
def test_a_right_for_the_objects_below_is_inherited(tmp_path, place, protected, heirs):
    forest = office("bob GenericAll DA")
    forest.records["bob"]["ContainedBy"] = ref(forest.id("OUTER"))
    for name in protected.split():
        forest.records[name]["IsACLProtected"] = True
    rule = f"ann,ForceChangePassword,{place}"
    assumed = load_documents(tmp_path, forest.documents(), assume_add=rule)
    assert what_if(assumed).exposure_with > what_if(assumed).exposure_without
    assert f"below: {len(heirs.split())}." in assumed.amendments.assumed[0].remark

    forest.records[place]["InheritanceHashes"] = ["A1"]
    entry = {"PrincipalSID": forest.id("ann"), "RightName": "ForceChangePassword"}
    for heir in heirs.split():
        forest.records[heir]["Aces"].append(entry | {"IsInherited": True, "InheritanceHash": "A1"})
    assert_alike(assumed, load_documents(tmp_path, forest.documents()))


def test_a_local_right_on_an_ou_is_set_by_group_policy(tmp_path):
    forest = office("pc HasSession adm1; server HasSession adm2")
    forest.records["INNER"]["Properties"]["blocksinheritance"] = True
    for computer, unit in (("pc", "OUTER"), ("server", "INNER")):
        forest.records[computer]["ContainedBy"] = ref(forest.id(unit))
    assumed = load_documents(tmp_path, forest.documents(), assume_add="ann,AdminTo,OUTER")
    assert "keeps it from 1 more" in assumed.amendments.assumed[0].remark
    forest.records["OUTER"]["GPOChanges"] = {
        "LocalAdmins": [ref(forest.id("ann"))],
        "AffectedComputers": [ref(forest.id("pc"))],
    }
    assert_alike(assumed, load_documents(tmp_path, forest.documents()))


def test_a_removal_says_if_the_holder_keeps_the_right(tmp_path):
    documents = nested_units("OUTER", "INNER").documents()
    scenario = load_documents(tmp_path, documents, assume_remove="G,GenericAll,INNER")
    assert "still has it: it is inherited from OUTER" in scenario.amendments.assumed[0].remark


def test_leaving_a_builtin_group_is_leaving_it_on_every_controller(tmp_path):
    forest = small_forest("alice MemberOf ADMINISTRATORS; alice AdminTo dc; alice AdminTo dc2")
    for rule in ("alice,MemberOf,ADMINISTRATORS", "alice,AdminTo,dc2"):
        assumed = load_documents(tmp_path, forest.documents(), assume_remove=rule)
        assert_alike(assumed, load_documents(tmp_path, small_forest("").documents()))


def test_a_new_administrator_raises_exposure_although_it_is_no_entry(tmp_path):
    found = what_if(
        load_documents(tmp_path, small_forest("").documents(), assume_add="bob,MemberOf,DA")
    )
    assert (found.exposure_without, found.exposure_with) == (0, pytest.approx(1 / 3))
    assert [each.name for each in found.new_admins] == ["bob"]


@pytest.mark.parametrize("group", ["G", "USERS"])
def test_a_group_that_holds_every_entry_can_be_assumed_to_be_promoted(tmp_path, group):
    forest = small_forest("alice MemberOf G; bob MemberOf G; carol MemberOf G")
    found = what_if(load_documents(tmp_path, forest.documents(), assume_add=f"{group},MemberOf,DA"))
    assert (found.exposure_without, found.exposure_with) == (0, 1)
    assert {each.name for each in found.new_admins} == {group, "alice", "bob", "carol"}


def test_an_assumed_session_does_not_make_sessions_look_collected(tmp_path):
    forest = small_forest("del pc.Sessions; del server.Sessions")
    for name in ("host", "dc", "dc2", "otherdc"):
        del forest.records[name]["Sessions"]
    scenario = load_documents(tmp_path, forest.documents(), assume_add="pc,HasSession,bob")
    assert "sessions" in scenario.coverage.not_checked


@pytest.mark.parametrize(
    ("change", "rule", "message"),
    [
        ("add", "alice,AdminTo", "HOLDER,RIGHT,PLACE"),
        ("add", "*,AdminTo,pc", r"no part of it can be \*"),
        ("add", "alcie,AdminTo,pc", "Did you mean 'ALICE'"),
        ("add", "alice,AdminTo,twin", "ambiguous: it fits 2"),
        ("add", "alice,AdmnTo,pc", "Did you mean 'AdminTo'"),
        ("add", "alice,AdminTo,bob", "does not apply to 'bob'.*ForceChangePassword"),
        ("add", "alice,HasSession,bob", "holder of HasSession has the type Computer"),
        ("add", "alice,ADCSESC1,LAB", "follows from other rights"),
        ("add", "pc,WebClient,pc", "is a setting"),
        ("add", "alice,AddMember,INNER", "shows no Group below INNER"),
        ("add", "alice,HasSIDHistory,INNER", "does not apply to 'INNER'"),
        ("add", "alice,Reset password,INNER", "Did you mean 'ForceChangePassword'"),
        ("add", "G,MemberOf,G", "the same object"),
        ("remove", "alice,AdminTo,bob", "does not apply to 'bob'"),
        ("remove", "carol,GenericAll,DA", "no such right. There, GenericAll is held by bob"),
        ("remove", "bob,WriteDacl,DA", "that holder has GenericAll"),
        ("remove", "G,GenericAll,bob", 'inherited from OUTER .* "G,GenericAll,OUTER"'),
        ("remove", "alice,GenericAll,bob", "inherited from OUTER, for the group G"),
        ("remove", "alice,MemberOf,USERS", "primary group"),
        ("remove", "pc,WebClient,pc", "does not show that this setting is unsafe"),
    ],
)
def test_a_bad_assumption_is_refused(tmp_path, change, rule, message):
    forest = nested_units("OUTER")
    for name in ("one", "two"):
        forest.add_computer(name)
        forest.records[name]["Properties"]["name"] = "twin"
    with pytest.raises(adrl.InputError, match=message):
        load_documents(tmp_path, forest.documents(), **{f"assume_{change}": rule})


def test_a_finished_game_takes_no_assumption():
    with pytest.raises(adrl.InputError, match="finished game"):
        load_scenario("figure-1", assume_remove="5,MemberOf,1")


def test_each_setting_is_safe_once_it_is_changed():
    assert all(setting.is_safe(setting.made_safe) for setting in SETTINGS.values())
