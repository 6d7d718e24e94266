"""The reference domains that each have one feature, and the GOAD lab."""

import csv

import pytest

import adrl
from adrl.loading import load_scenario
from tests.helpers.collected_records import carry_out, read_documents
from tests.helpers.directory_samples import rate
from tests.helpers.forest_samples import holdings, load_documents
from tests.helpers.reference import SHARED, needs_shared

pytestmark = needs_shared
CASES = SHARED / "cases" / "attacks"
GOAD = SHARED / "collections" / "v6-goad-sharphound"
# For each case that has a path, a kind of edge on it. One revocation closes each.
OPEN = {
    "control": None,
    "esc4": "ADCSESC4",
    "esc1-genericall": "ADCSESC1",
    "relay-ldap": "CoerceAndRelayNTLMToLDAP",
    "special-identity": None,
    "adminsdholder": None,
    "dnsadmins": None,
    "rodc": None,
    "uncon-top-level": "CoerceToTGT",
    "gpo-applies.json": "GPOAppliesTo",
    "tier-zero-tag.json": None,
}
CLOSED = ("owner-rights", "rdp-denied", "dead-ca")


def plan_for(scenario):
    defense = adrl.solve(scenario.instance)
    return defense.success_rate, [scenario.revocation(edge.index) for edge in defense.blocked]


def test_every_case_is_listed():
    rows = csv.DictReader((CASES / "CASES.tsv").read_text().splitlines(), delimiter="\t")
    assert {row["case"] for row in rows} == {*OPEN, *CLOSED, "admin-session"}


@pytest.mark.parametrize("case", OPEN)
def test_an_open_case_has_a_path_that_one_revocation_closes(tmp_path, case):
    scenario = load_scenario(CASES / case, 10)
    assert rate(scenario.instance) > 0
    if kind := OPEN[case]:
        assert kind in scenario.instance.kinds
    promised, plan = plan_for(scenario)
    assert (promised, len(plan)) == (0, 1)
    if (CASES / case).is_dir():
        after = carry_out(read_documents(CASES / case), plan)
        assert rate(load_documents(tmp_path, after).instance) == 0


@pytest.mark.parametrize("case", CLOSED)
def test_a_closed_case_has_no_path_and_needs_no_revocation(case):
    scenario = load_scenario(CASES / case, 10)
    assert rate(scenario.instance) == 0
    assert plan_for(scenario) == (0, [])


def test_a_template_that_must_stay_published_loses_every_right_that_controls_it():
    keep = ["*,PublishedTo,*", "*,Enroll,*"]
    promised, plan = plan_for(load_scenario(CASES / "esc1-genericall", 10, keep=keep))
    assert promised == 0
    assert sorted(step.right for step in plan) == ["GenericAll", "Owns", "WriteDacl"]


@pytest.mark.parametrize("kind", ["ADCSESC3", "ADCSESC4"])
def test_goad_shows_the_attack_and_its_plan_closes_it(tmp_path, kind):
    scenario = load_scenario(GOAD, 100)
    entries, targets = scenario.instance.entries, scenario.instance.targets

    def open_to_entries(loaded):
        return {who for who, end in holdings(loaded, kind) if who in entries and end in targets}

    assert open_to_entries(scenario)
    promised, plan = plan_for(scenario)
    assert promised == 0
    assert not open_to_entries(load_documents(tmp_path, carry_out(read_documents(GOAD), plan)))
