"""Group policy that gives many holders a right on many computers."""

import json
import math
import random

import numpy as np
import pytest

from adrl.directory.readers.collector import edges
from adrl.game.attacker import entry_rates
from adrl.loading import load_scenario
from tests.helpers.collector_samples import ref, wrapped
from tests.helpers.comparisons import office
from tests.helpers.directory_samples import revocations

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


@pytest.fixture
def both_ways(monkeypatch):
    """Loads a collection with its grants as pairs, and then as wide grants."""

    def load(folder, **options):
        monkeypatch.setattr(edges, "_MOST_PAIRS_PER_REFERENCE", 0)
        for most in (math.inf, 0):
            monkeypatch.setattr(edges, "_MOST_PAIRS", most)
            yield load_scenario(folder, **options)

    return load


@pytest.mark.parametrize("seed", range(6))
def test_a_wide_grant_gives_the_same_game_as_its_pairs(tmp_path, both_ways, seed):
    write_collection(tmp_path, 12, seed)
    paired, wide = both_ways(tmp_path)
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


def write_office(folder, changes, **grants):
    """The OU OUTER grants local rights on pc and on server."""
    forest = office(changes)
    forest.add_group("LOGONS")
    forest.link("ann", "MemberOf", "LOGONS")
    holders = wrapped(ref(forest.id("LOGONS")), Privilege="SeRemoteInteractiveLogonRight")
    forest.records["server"]["UserRights"] = [holders]
    forest.records["OUTER"]["GPOChanges"] = {
        field: [ref(forest.id(name)) for name in names.split()]
        for field, names in (grants | {"AffectedComputers": "pc server"}).items()
    }
    for number, document in enumerate(forest.documents()):
        (folder / f"{number}.json").write_text(json.dumps(document))


@pytest.mark.parametrize("place", ["pc", "server", "OUTER", "*"])
@pytest.mark.parametrize("right", ["ann,AdminTo", "IT,AdminTo", "*,AdminTo", "ann,CanRDP"])
def test_a_rule_keeps_of_a_wide_grant_what_it_keeps_of_its_pairs(tmp_path, both_ways, right, place):
    write_office(tmp_path, "ann MemberOf IT", LocalAdmins="IT bob", RemoteDesktopUsers="ann cy")
    paired, wide = both_ways(tmp_path, keep=[f"{right},{place}"])
    assert len(wide.kept[0].edges)
    assert revocations(wide) == revocations(paired)


def test_an_assumed_removal_ends_the_relay_that_a_wide_grant_allowed(tmp_path, both_ways):
    relay = "server.SmbInfo.Result.SigningEnabled = false; server HasSession adm1; "
    relay += "pc.NTLMRegistryData.Result.RestrictSendingNtlmTraffic = 0"
    write_office(tmp_path, relay, LocalAdmins="pc adm2")
    paired, wide = both_ways(tmp_path, assume_remove="pc,AdminTo,OUTER")
    assert entry_rates(wide.unassumed.instance).all()
    assert not entry_rates(wide.instance).any()
    assert wide.amendments == paired.amendments
