"""New administrators, exposure over what two collections share, and `--fail-if`."""

import csv
import json
import random

import pytest
from click.testing import CliRunner

from adrl.cli import main
from adrl.plans.comparison.gate import CONDITIONS, failures
from adrl.plans.comparison.stored import Ids, key_of
from tests.helpers.comparisons import Earlier, documents_of, inherit, office, without
from tests.helpers.random_forests import USERS, RandomForest
from tests.helpers.reference import ROOT

EVERY_CONDITION = ",".join(CONDITIONS)
EXPOSED = "ann GenericAll DA"
RELEASED = ROOT / "tests/released/ab9f26f"


def new_admins(since):
    return [each.name for each in since.new_admins]


def tripped(since):
    return [name for name in CONDITIONS if failures(since, [name])]


@pytest.mark.parametrize("seed", range(4))
def test_every_way_to_promote_an_entry_is_seen(seed, tmp_path):
    earlier = Earlier(tmp_path, RandomForest(seed), budget=2)
    unchanged = documents_of(RandomForest(seed))
    for document in unchanged:
        random.Random(seed).shuffle(document["data"])
    assert tripped(earlier.since(unchanged[::-1])) == []
    ways = (
        "{} MemberOf DA",
        "{} MemberOf NEW; NEW MemberOf LINKED",
        "{} MemberOf OPERATORS",
        "{}.PrimaryGroupSID = $DA",
        "{}.istierzero = true",
        "USERS MemberOf DA",
        "AUTH MemberOf OPERATORS",
    )
    for number, way in enumerate(ways):
        later, user = RandomForest(seed), USERS[(seed + number) % len(USERS)]
        later.add_group("NEW")
        later.add_group("OPERATORS", object_id="LAB-S-1-5-32-548")
        since = earlier.since(later.change(way.format(user)))
        assert user in new_admins(since)
        assert "admin" not in new_admins(since)
        assert tripped(since) == ["worse", "new-admin"]


def test_a_promotion_is_seen_where_everyone_was_an_administrator_already(tmp_path):
    earlier = Earlier(tmp_path, office("USERS MemberOf DA"))
    assert new_admins(earlier.since(office("USERS MemberOf DA"))) == []
    assert new_admins(earlier.since(office("USERS MemberOf DA; bob MemberOf DA"))) == ["bob"]


def test_a_new_administrator_comes_first_and_is_not_progress(tmp_path):
    reports = {suffix: tmp_path / f"plan.{suffix}" for suffix in ("html", "csv", "json")}
    flags = [word for path in reports.values() for word in ("--report", path)]
    later = office(f"{EXPOSED}; ann MemberOf DA")
    result = Earlier(tmp_path, office(EXPOSED)).run(later, "--fail-if", "New-Admin", *flags)
    assert result.exit_code == 3
    assert "--fail-if new-admin: new administrators or targets: 1, such as ann." in result.stderr
    assert result.stdout.splitlines()[1] == "  ann (User)"
    page = reports["html"].read_text("utf-8")
    assert page.index("ann (User)") < page.index('<div class="cards">')
    first = next(csv.DictReader(reports["csv"].read_text("utf-8-sig").splitlines()))
    assert (first["section"], first["holder"]) == ("since_new_admins", "ann")
    plan = json.loads(reports["json"].read_text())
    assert plan["since"]["new_admins"] == [{"id": later.id("ann"), "name": "ann", "type": "User"}]
    assert plan["exposure_before"] == 0
    for figures in (plan["since"], plan["since"]["shared"]):
        assert (figures["exposure_then"], figures["exposure_now"]) == pytest.approx(
            (0.95 / 4, 0.25)
        )


def test_new_entries_neither_make_progress_nor_hide_a_rise(tmp_path):
    earlier = Earlier(tmp_path, office(EXPOSED))
    for changes, exposed, conditions in (
        (EXPOSED, 1, []),
        (f"{EXPOSED}; bob Owns DA", 2, ["worse"]),
    ):
        later = office(changes)
        for number in range(20):
            later.add_user(f"new{number}")
        since = earlier.since(later)
        assert since.exposure_now < since.exposure_then
        assert since.shared == pytest.approx((4, 0.95 / 4, 0, 0.95 * exposed / 4))
        assert tripped(since) == conditions
    assert "Over the 4 entries that both collections share" in earlier.run(later).stdout


def test_a_new_entry_with_a_better_attack_than_any_before_is_worse(tmp_path):
    later = office()
    later.add_user("new")
    since = Earlier(tmp_path, office()).since(later.change("new GenericAll DA"))
    assert (since.shared.exposure_now, tripped(since)) == (0, ["worse"])
    assert [each.name for each in since.riskier_entries] == ["new"]


def test_an_owned_mark_does_not_hide_a_rise_for_the_other_accounts(tmp_path):
    earlier, marked = Earlier(tmp_path, office(EXPOSED)), f"{EXPOSED}; cy.owned = true"
    assert tripped(earlier.since(office(marked))) == []
    assert tripped(earlier.since(office(f"{marked}; bob Owns DA; bob.enabled = false"))) == []
    result = earlier.run(office(f"{marked}; bob Owns DA"), "--fail-if", "worse")
    assert result.exit_code == 3
    assert "No longer entries, but more exposed than before: bob." in result.stdout


def test_promoting_the_last_entries_trips_the_gate(tmp_path):
    later = office("; ".join(f"{name} MemberOf DA" for name in ("ann", "bob", "cy", "dee")))
    result = Earlier(tmp_path, office(EXPOSED)).run(later, "--fail-if", "worse,new-admin")
    assert result.exit_code == 3
    assert "rose from 0.2375 to 1." in result.stderr
    assert "new administrators or targets: 4" in result.stderr


def test_keeping_a_right_of_an_account_that_the_earlier_plan_knew_only_warns(tmp_path):
    before = office(EXPOSED)
    earlier, later = Earlier(tmp_path, before), without(documents_of(office()), before.id("ann"))
    result = earlier.run(later, "--keep", "Ann,GenericAll,DA")
    assert (result.exit_code, "If it has been deleted" in result.stderr) == (0, True)
    assert earlier.run(later, "--keep", "anne,GenericAll,DA").exit_code == 1


def test_leaving_out_earlier_sessions_is_not_progress(tmp_path):
    (old := tmp_path / "old").mkdir()
    for number, document in enumerate(documents_of(office("pc HasSession adm1"))):
        (old / f"{number}.json").write_text(json.dumps(document))
    today = office("ann AdminTo pc; server HasSession bob")
    earlier = Earlier(tmp_path, today, budget=0, sessions_from=old)
    assert tripped(earlier.since(today, sessions_from=old)) == []
    assert tripped(earlier.since(today)) == ["less-complete"]
    assert "may not be real: the new data is less complete on sessions" in earlier.run(today).stdout


@pytest.mark.parametrize(
    ("left", "is_doubted"),
    [
        ("ann AdminTo pc; bob Owns DA", True),
        ("ann AdminTo pc", True),
        ("bob Owns DA", False),
        ("", False),
    ],
)
def test_a_fall_on_a_day_with_other_logons_is_doubted(tmp_path, left, is_doubted):
    before = office("ann AdminTo pc; pc HasSession adm1; pc HasSession adm2; bob Owns DA")
    report = Earlier(tmp_path, before).run(office(f"pc HasSession cy; {left}")).stdout
    assert ("may not be real: the revocations made do not explain it" in report) == is_doubted


def test_an_assumed_removal_is_not_progress(tmp_path):
    earlier, words = Earlier(tmp_path, office(EXPOSED)), "is not the real one"
    assert words in earlier.run(office(EXPOSED), "--assume-remove", "ann,GenericAll,DA").stdout
    assert words not in earlier.run(office()).stdout


def test_a_step_is_not_new_because_its_stand_in_is_gone(tmp_path):
    forest = inherit(office(), "ann", "ForceChangePassword", "adm1", "adm2")
    later = without(documents_of(forest), forest.id("adm1"))
    since = Earlier(tmp_path, forest).since(later, budget=10)
    assert (len(since.still_open), since.new) == (1, [])


def test_other_targets_and_another_policy_are_named_and_are_not_progress(tmp_path):
    earlier, same = Earlier(tmp_path, office(EXPOSED)), office(EXPOSED)
    since = earlier.since(same, targets=["server"])
    assert since.exposure_now < since.exposure_then == pytest.approx(since.shared.exposure_now)
    assert "The targets differ" in earlier.run(same, "--target", "server").stdout
    assert new_admins(earlier.since(same, targets=["tier_zero", "server"])) == ["server"]

    since = earlier.since(same, policy={"failure_rates": {"GenericAll": 0.5}})
    assert since.policy_changes == ["failure_rates"]
    assert "cannot be judged" in failures(since, ["worse"])[0]
    since = earlier.since(same, policy={"block_costs": {"GenericAll": 2}})
    assert (since.policy_changes, tripped(since)) == (["block_costs"], [])


def test_a_lost_file_or_target_trips_the_gate(tmp_path):
    forest = office(EXPOSED)
    earlier, documents = Earlier(tmp_path, forest), documents_of(forest)
    assert earlier.run(documents, "--fail-if", EVERY_CONDITION).exit_code == 0
    fewer = [each for each in documents if each["meta"]["type"] != "ous"]
    result = earlier.run(fewer, "--fail-if", "worse", "--fail-if", "less-complete")
    assert result.exit_code == 3
    assert "the file of ous" in result.stderr
    fewer = [each for each in documents if each["meta"]["type"] != "groups"]
    assert "cannot be judged" in failures(earlier.since(fewer), ["new-admin"])[0]
    assert "worse" in tripped(earlier.since(without(documents, forest.id("ROOT"))))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--fail-if worse", "Give the earlier plan with --since"),
        ("--since a.json --fail-if worse,new-admins", "did you mean 'new-admin'?"),
        ("--since a.json --fail-if=", "choose from worse, new-admin, less-complete"),
        ("--since a.json --since b.json", "Give it only once"),
    ],
)
def test_bad_flags_are_refused(flags, message):
    result = CliRunner().invoke(main, ["plan", "figure-1", *flags.split()])
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_released_plan_says_what_it_is_too_old_for():
    arguments = ["plan", str(RELEASED / "domain.zip"), "--since", str(RELEASED / "plan.json")]
    since = json.loads(CliRunner().invoke(main, [*arguments, "--json"]).stdout)["since"]
    stored = json.loads((RELEASED / "plan.json").read_text())
    assert len(since["still_open"]) == len(stored["revocations"])
    assert (since["too_old"], since["new_admins"], since["shared"]) == (True, [], None)
    assert since["less_checked"] == []
    assert since["exposure_then"] == stored["exposure_before"]
    result = CliRunner().invoke(main, [*arguments, "--fail-if", EVERY_CONDITION])
    assert "too old to compare administrators" in result.stdout
    assert (result.exit_code, result.stderr.count("cannot be judged")) == (3, 3)


def test_a_plan_without_a_baseline_confirms_what_it_can(tmp_path):
    before = office(f"{EXPOSED}; bob WriteDacl INNER")
    before.records["adm1"]["Aces"] = [before.records["INNER"]["Aces"][0] | {"IsInherited": True}]
    earlier = Earlier(tmp_path, before)
    stored = earlier.plan.to_dict()
    del stored["baseline"]
    earlier.path.write_text(json.dumps(stored))
    assert earlier.verdicts(office()) == {EXPOSED: "done", "bob WriteDacl INNER": "missing"}
    assert new_admins(earlier.since(office("ann MemberOf DA"))) == ["ann"]


def test_ids_are_stored_exactly_and_in_little_space():
    odd = ["", "-", "7", 7.5, "a-007", "a b-1", "a-1 2", "x-٣", (1, "b"), -3]
    assert sorted(Ids.of(odd)) == sorted(map(key_of, odd))
    sids = Ids.of(f"S-1-5-21-1000-2000-3000-{number}" for number in range(100_000))
    assert len(json.dumps(sids.numbered)) < 700_000
