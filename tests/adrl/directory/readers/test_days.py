"""When a collection was made, and the warning about merging several."""

import json
from datetime import date

import pytest

from adrl.directory.readers.detect import read_directory
from tests.helpers.collector_samples import ADMINS, PC, ZOE, file, record, warned, wrapped, zipped

MAY, JUNE = "20260504101500", "20260601080000"


def group(*members, domain="LAB", object_id=ADMINS, **properties):
    aces = [{"PrincipalSID": ADMINS, "RightName": "Owns"}]
    one = record(object_id, None, {"domain": domain, **properties}, Members=members, Aces=aces)
    return file("groups", one)


def computer(**fields):
    logon = wrapped({"ComputerSID": PC, "UserSID": ZOE})
    return file("computers", record(PC, Sessions=logon, PrimaryGroupSID=ADMINS, **fields))


def read_named(folder, files):
    for name, document in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        text = json.dumps(document)
        (folder / name).write_bytes(zipped({"a.json": text}) if ".zip" in name else text.encode())
    return read_directory([folder])


@pytest.mark.parametrize(
    ("name", "day"),
    [
        (f"{MAY}_groups.json", date(2026, 5, 4)),
        (f"LAB_{MAY}_BloodHound.zip", date(2026, 5, 4)),
        ("groups_20260504_101500.json", date(2026, 5, 4)),
        (f"{MAY}/groups.json", None),
        ("20261304101500_groups.json", None),
        (f"{MAY}7_groups.json", None),
        ("groups.json", None),
    ],
)
def test_the_day_comes_from_a_collectors_time_stamp_alone(tmp_path, name, day):
    assert read_named(tmp_path, {name: group()}).date == day


def test_the_domains_are_those_collected_and_not_those_mentioned(tmp_path):
    trust = {"TargetDomainSid": "S-1-5-21-9", "TargetDomainName": "FAR", "TrustDirection": 0}
    domains = file("domains", record("S-1-5-21-2", "a.test", Trusts=[trust]))
    directory = read_named(tmp_path, {"a.json": domains, "b.json": computer()})
    assert directory.domains == ["A.TEST", "LAB"]


@pytest.mark.parametrize("old", [f"a_{MAY}.zip", f"z_{MAY}.json"])
def test_two_days_are_named_with_the_remedy_and_the_newer_record_wins(tmp_path, old):
    files = {old: group(ZOE, admincount=True), f"m_{JUNE}.json": group(admincount=False)}
    directory = read_named(tmp_path, files)
    assert warned(directory, "give only the newest (LAB, on 2026-05-04, 2026-06-01)") == 1
    assert directory.date == date(2026, 6, 1)
    assert directory.objects[directory.positions[ADMINS]].facts["admincount"] is False


def test_collections_of_unknown_days_that_differ(tmp_path):
    directory = read_named(tmp_path, {"old/groups.json": group(ZOE), "new/groups.json": group()})
    assert warned(directory, "may be from different days") == 1


@pytest.mark.parametrize(
    "files",
    [
        {f"{MAY}_a.json": group(ZOE), "20260504230000_b.json": group(PC)},
        {f"{MAY}_a.json": group(ZOE), f"{JUNE}_b.json": group(PC, domain="B", object_id="B")},
        {f"{MAY}_a.json": computer(LocalAdmins=wrapped(ZOE)), f"{JUNE}_b.json": computer()},
        {"a.json": group(ZOE), "copy.json": group(ZOE)},
        {"part1.json": group(ZOE), "part2.json": group(PC, object_id="OTHER")},
    ],
    ids=["one day", "two domains", "later logons", "a copy", "two parts"],
)
def test_what_may_be_merged(tmp_path, files):
    assert not warned(read_named(tmp_path, files), "give only the newest")
