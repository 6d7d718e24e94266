"""One run of `make lab`: a plan, and the collections before and after it was followed."""

import gzip
import json
from pathlib import Path

import pytest

import adrl
from tests.lab.verdict import Outcome, faults

pytestmark = pytest.mark.filterwarnings("ignore:.*aths may be missing")

RECORDED = Path(__file__).with_name("recorded")
PLAN = gzip.decompress((RECORDED / "plan.json.gz").read_bytes())


@pytest.fixture(scope="module")
def later(tmp_path_factory):
    """Today's plans for both collections, each compared with the recorded plan."""
    stored = tmp_path_factory.mktemp("lab") / "plan.json"
    stored.write_bytes(PLAN)
    return [
        adrl.plan(RECORDED / f"{stage}.zip", budget=200, since=stored).to_dict()
        for stage in ("before", "after")
    ]


def test_steps_are_done_only_once_they_are_made(later):
    plan, (before, after) = json.loads(PLAN), later
    assert list(faults(Outcome(plan, [], plan["revocations"], before, after))) == []


def test_the_lab_notices_each_false_claim(later):
    plan, (before, after) = json.loads(PLAN), later
    found = " ".join(faults(Outcome(plan, [], plan["revocations"], after, before)))
    assert "above the promise" in found
    assert found.count("Left undone") == found.count("Carried out") == len(plan["revocations"])


def test_a_right_that_shows_only_on_administrators_is_revoked_on_admin_sd_holder(later):
    places = [
        revocation["place"]["name"]
        for revocation in later[0]["revocations"]
        if revocation["right"] == "ForceChangePassword"
        and revocation["holder"]["name"] == "STAFF11@LAB.EXAMPLE"
    ]
    assert places == ["ADMINSDHOLDER@LAB.EXAMPLE"]
