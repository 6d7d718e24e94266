"""The accounts that hold each derived edge, against BloodHound's analysis of the same files."""

import csv
import re

import networkx as nx
import pytest

from adrl.loading import load_scenario
from tests.helpers.forest_samples import ATTACK_KINDS, accounts_of, holdings
from tests.helpers.reference import SHARED, needs_shared

pytestmark = needs_shared
FOLDER = SHARED / "collections" / "bloodhound-analysed"
KINDS = (
    *ATTACK_KINDS,
    *("AdminTo", "CanPSRemote", "CanRDP", "ExecuteDCOM"),
    *("Owns", "OwnsLimitedRights", "WriteOwner", "WriteOwnerLimitedRights"),
    *("AbuseTGTDelegation", "CoerceToTGT", "DCFor", "HasTrustKeys", "SpoofSIDHistory"),
    "ClaimSpecialIdentity",
)
# A difference is (who alone has it, kind, account, end).
# adrl puts controllers in Everyone too. BloodHound puts only Domain Users and Domain Computers.
IN_EVERYONE = {("adrl", "ExecuteDCOM", "PRIMARY", "WIN10")}
# Group policy makes this user an administrator of a controller. BloodHound records that in a second
# local Administrators group, from which it draws no edge.
BY_POLICY = {("adrl", "AdminTo", "HERNANDEZ", "ESC1-DC")}
# adrl leaves out the plain edges to a template that gives a derived attack, as they lead nowhere.
TO_TEMPLATES = {
    ("BloodHound", kind, "RESEARCHER", template)
    for kind in ("Owns", "WriteOwner")
    for template in ("DOMAINCONTROLLERAUTHENTICATION", "ESC1")
}


def unmarked_controller(name, domain):
    """Where a collector wrote no IsDC, only adrl knows a controller, by its primary group."""
    return {("adrl", "DCFor", name, domain), ("BloodHound", "CoerceToTGT", name, domain)}


DIFFERENCES = {
    "v5-testlab": IN_EVERYONE | unmarked_controller("PRIMARY", "TESTLAB"),
    "v6-testlab": IN_EVERYONE,
    "v6-adcs": TO_TEMPLATES | unmarked_controller("ESC1-DC", "ESC1"),
    "v6-all": TO_TEMPLATES | unmarked_controller("ESC1-DC", "ESC1") | BY_POLICY,
}


def bloodhound_holdings(name, accounts):
    """For each kind, each (account, end) of an edge that the account or one of its groups has."""
    text = (FOLDER / f"{name}.edges.tsv").read_text(encoding="utf-8")
    edges = list(csv.reader(text.splitlines()[1:], delimiter="\t"))
    nesting = nx.DiGraph((tail, head) for tail, kind, head in edges if kind == "MemberOf")
    found = {kind: set() for kind in KINDS}
    for tail, kind, head in edges:
        if kind in found:
            nesting.add_node(tail)
            found[kind] |= {(who, head) for who in accounts & {tail, *nx.ancestors(nesting, tail)}}
    return found


@pytest.mark.parametrize("name", DIFFERENCES)
def test_the_holders_are_bloodhounds_but_for_the_known_differences(name):
    scenario = load_scenario(FOLDER / f"{name}.zip")
    objects, theirs = scenario.objects, bloodhound_holdings(name, accounts_of(scenario))
    assert theirs["DCSync"]
    # BloodHound also adds the special identities that the data never mentions. They hold nothing.
    claims = theirs["ClaimSpecialIdentity"]
    claims -= {(account, identity) for account, identity in claims if identity not in objects}
    differences = set()
    for kind in KINDS:
        ours = holdings(scenario, kind)
        for pair in ours ^ theirs[kind]:
            names = (re.split("[@.]", objects[key].label)[0] for key in pair)
            differences.add(("adrl" if pair in ours else "BloodHound", kind, *names))
    assert differences == DIFFERENCES[name]
