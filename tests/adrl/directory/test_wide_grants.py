"""Group policy that gives many holders a right on many computers."""

import json
import math
import random

import numpy as np
import pytest

from adrl.directory.readers.collector import edges
from adrl.game.attacker import entry_rates
from adrl.loading import load_scenario

SID, UNIT = "S-1-5-21-1-2-3", "A0000000-0000-4000-8000-000000000000"


def record(object_id, properties=(), **fields):
    properties = {
        "name": f"{object_id}@CORP",
        "domainsid": SID,
        "enabled": True,
        **dict(properties),
    }
    return {"ObjectIdentifier": object_id, "Properties": properties, **fields}


def write_collection(folder, size, seed=0):
    """Most users get a local right on most computers, of which a few are administrators."""
    rng = random.Random(seed)
    users, computers = ([f"{SID}-{first + n}" for n in range(size)] for first in (10_000, 50_000))
    some = size * 3 // 4
    changes = {
        "LocalAdmins": [*rng.sample(users, some // 2), *rng.sample(computers, seed % 3)],
        "RemoteDesktopUsers": rng.sample(users, some),
        "AffectedComputers": rng.sample(computers, some),
    }
    settings = [
        {"smbsigning": rng.random() < 0.5, "restrictoutboundntlm": False} for _ in computers
    ]
    files = {
        "users": list(map(record, users)),
        "computers": list(map(record, computers, settings)),
        "ous": [record(UNIT, GPOChanges=changes)],
        "groups": [record(f"{SID}-512", Members=rng.sample(computers, 3))],
    }
    for kind, data in files.items():
        document = {"data": data, "meta": {"type": kind, "count": len(data), "version": 6}}
        (folder / f"{kind}.json").write_text(json.dumps(document))


def outcomes(scenario):
    """Each entry's rate, as it is and after each revocation."""
    instance = scenario.instance
    found = {None: entry_rates(instance).tolist()}
    for edge in np.flatnonzero(instance.blockable):
        blocking = (np.arange(len(instance.tails)) == edge).astype(float)
        found[scenario.revocation(edge)] = entry_rates(instance, blocking).tolist()
    return found


@pytest.mark.parametrize("seed", range(6))
def test_a_wide_grant_gives_the_same_game_as_its_pairs(tmp_path, monkeypatch, seed):
    write_collection(tmp_path, 12, seed)
    monkeypatch.setattr(edges, "_MOST_PAIRS_PER_REFERENCE", 0)
    monkeypatch.setattr(edges, "_MOST_PAIRS", math.inf)
    paired = load_scenario(tmp_path)
    monkeypatch.setattr(edges, "_MOST_PAIRS", 0)
    wide = load_scenario(tmp_path)
    assert len(wide.directory.wide_grants) == 2
    assert not paired.directory.wide_grants
    assert wide.edges_by_kind == paired.edges_by_kind
    expected = outcomes(paired)
    assert any(expected[None])
    assert outcomes(wide) == {change: pytest.approx(rates) for change, rates in expected.items()}


def test_the_game_grows_with_the_holders_and_computers_and_not_with_their_pairs(tmp_path):
    write_collection(tmp_path, 1000)
    scenario = load_scenario(tmp_path)
    assert scenario.edges_by_kind["CanRDP (group policy)"] == 750 * 750
    assert len(scenario.directory.kinds) + len(scenario.instance.tails) < 15_000
    assert any("must name their OU or domain" in each for each in scenario.warnings)
