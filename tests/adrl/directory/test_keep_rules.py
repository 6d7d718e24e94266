"""Reading keep rules and costs: their dates, their text, and what is refused."""

import datetime

import pytest

from adrl import InputError
from adrl.directory.attacks import ATTACKS
from adrl.directory.policy import keep
from adrl.directory.policy.keep import KeepRule
from adrl.directory.policy.rules import PLACE_TYPES
from adrl.directory.policy.settings import read_directory_policy
from tests.helpers.directory_samples import Domain, revocations

MARCH_25 = datetime.date(2027, 3, 25)


@pytest.fixture
def read(tmp_path):
    def from_text(text):
        (tmp_path / "mine.yaml").write_text(text, encoding="utf-8")
        return read_directory_policy(tmp_path / "mine.yaml")

    return from_text


def office():
    domain = Domain().users("ANN", "EVE@CORP", "EVE@LAB").add("PC", "Computer")
    return domain.edges("ANN MemberOf IT, IT AdminTo PC")


@pytest.mark.parametrize(
    "text",
    [
        *("2027-03-25", "'2027-03-25'", "2027/3/25", "2027-03-25 00:00:00", "20270325"),
        *("25.03.2027", "3/25/2027", "25 March 2027", "Mar 25, 2027", "25-Mar-2027"),
    ],
)
def test_a_date_with_one_reading_is_read(read, text):
    assert read(f"keep:\n- Rule: A,B,C\n  until: {text}").keep == [
        KeepRule("A,B,C", until=MARCH_25)
    ]


def test_a_dict_takes_dates_numbers_and_a_single_rule():
    for day in (MARCH_25, datetime.datetime(2027, 3, 25, 9), "2027-03-25"):
        policy = read_directory_policy({"keep": {"rule": "A,B,C", "owner": 7, "until": day}})
        assert policy.keep == [KeepRule("A,B,C", "7", None, MARCH_25)]


@pytest.mark.parametrize(
    "text", ["no", "007", "1:30", "1.10", "=SUM(A1)", "=", "<b>", "2027-13-45"]
)
def test_owners_and_reasons_stay_as_they_are_written(read, text):
    (rule,) = read(f"keep:\n- rule: A,B,C\n  owner: {text}\n  reason: {text}\n  until:").keep
    assert rule == KeepRule("A,B,C", text, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("keep: [{rule: 'A,B,C', until: 03/04/2027}]", "two ways. Write 2027-03-04 .* 2027-04-03"),
        ("keep: ['A,B,C', {rule: 'A,B,C', until: 2027-02-30}]", "item 2: until .* as a date"),
        ("keep: [{rule: 'A,B,C', until: 01/02/27}]", "cannot be read as a date"),
        ("keep: [{rule: 'A,B,C', until: 2027}]", "cannot be read as a date"),
        ("keep: [{rule: 'A,B,C', until: no}]", "'no', which cannot be read"),
        ("keep: [{rule: 'A,B,C', untill: 2027-03-25}]", "no key 'untill'; did you mean 'until'"),
        ("keep: [{rule: 'A,B,C', reason: this, that}]", "no key 'that'.* in quotes"),
        ("keep: [{rule: A,B,C}]", "the rule is 'A', but .* in quotes"),
        ("keep: [{owner: Finance}]", "it has no rule"),
        ("keep: [{rule: 'A,B,C', owner: [x, y]}]", "the owner should be text"),
        ("keep: &all [*all]", "keep item 1"),
        *(
            (f"block_costs: {{AdminTo: {cost}}}", "AdminTo is .* whole number from 1 to 1,000,000")
            for cost in ("0", "1.5", "high", "no", "", "[2]", "1000001", ".inf")
        ),
        ("block_costs: [AdminTo]", "it should be a mapping"),
        ("block_costs: {'A,B': 2}", "a key of block_costs is 'A,B', but it should be a kind or"),
    ],
)
def test_bad_rules_and_costs_are_refused_in_plain_words(read, text, message):
    with pytest.raises(InputError, match=rf"mine\.yaml: .*{message}"):
        read(text)


@pytest.mark.parametrize("setting", ["keep", "block_costs"])
def test_a_rule_that_cannot_be_meant_is_refused(setting):
    def build(rule):
        return office().scenario({setting: [rule] if setting == "keep" else {rule: 2}})

    with pytest.raises(InputError, match=r"ambiguous.*EVE@CORP.*EVE@LAB"):
        build("eve,AdminTo,PC")
    assert "AdminTo does not apply to 'IT'" in build("ANN,adminto,IT").warnings[0]
    assert "Did you mean 'AdminTo'?" in build("IT,AdminToo,PC").warnings[0]
    for rule in ("GONE,AdminTo,PC", "IT,AdminTo,GONE"):
        assert "'GONE' is not in the data" in build(rule).warnings[0]


def test_an_accepted_risk_whose_right_does_not_apply_is_refused():
    with pytest.raises(InputError, match=r"AdminTo does not apply to 'IT'.* Computer.*AddMember"):
        office().scenario({"keep": [{"rule": "ANN,adminto,IT", "owner": "Finance"}]})


def test_an_unknown_name_in_an_option_is_refused():
    with pytest.raises(InputError, match=r"'ANNE' is not in the data\. Did you mean 'ANN'"):
        office().scenario(keep=["ANNE,AdminTo,PC"])


@pytest.mark.parametrize(
    "gone", ["S-1-5-21-1-2-3-9999", "corp-s-1-5-32-555", "{0A1B2C3D-0000-4000-8000-00000000000F}"]
)
def test_an_absent_id_in_an_option_only_warns(gone):
    (warning,) = office().scenario(keep=[f"{gone},AdminTo,PC"]).warnings
    assert warning.endswith("is not in the data. If it has been deleted, remove the rule.")


def test_a_rule_holds_on_its_last_day_and_no_longer(monkeypatch):
    policy = {"keep": [{"rule": "IT,AdminTo,PC", "until": MARCH_25}]}
    monkeypatch.setattr(keep, "today", lambda: MARCH_25)
    assert revocations(office().scenario(policy)) == ["ANN MemberOf IT"]
    monkeypatch.setattr(keep, "today", lambda: MARCH_25 + datetime.timedelta(days=1))
    scenario = office().scenario(policy)
    assert (len(revocations(scenario)), scenario.kept) == (2, ())
    assert "lapsed after 2027-03-25. What it kept may be revoked" in scenario.warnings[0]
    assert "Another rule keeps" in office().scenario(policy, keep=["*,*,PC"]).warnings[0]


def test_a_star_sets_the_cost_of_all_else():
    scenario = office().scenario({"block_costs": {"MemberOf": 2, "*": 7}})
    instance = scenario.instance
    costs = {instance.kinds[e]: instance.costs[e] for e in instance.blockable.nonzero()[0]}
    assert (costs, scenario.warnings) == ({"MemberOf": 2, "AdminTo": 7}, ())


def test_every_setting_of_an_attack_has_its_types_of_place():
    rights = {right for attack in ATTACKS for right in attack.fixes if right != attack.kind}
    assert rights <= set(PLACE_TYPES)
