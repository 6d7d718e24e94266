"""What the readers record of the data that they could not read, and what follows from it."""

import pytest

from adrl.directory.model.omissions import Field, Omission
from adrl.directory.policy.settings import read_directory_policy
from adrl.loading import build_scenario
from tests.helpers.collector_samples import (
    ADMINS,
    OTHER,
    PC,
    ZOE,
    collection,
    file,
    record,
    ref,
    wrapped,
)
from tests.helpers.graph_samples import read

FAILED = wrapped(Collected=False)
ACE = {"PrincipalSID": ZOE, "RightName": "GenericAll"}


def test_rewording_every_warning_leaves_coverage_unchanged(tmp_path, monkeypatch):
    # OTHER shows an administrator, so only the record of the failure tells that some are missing.
    half_read = record(
        OTHER, "B.LAB", Sessions=FAILED, LocalAdmins=wrapped(ref(ZOE)), DcomUsers=FAILED, Odd=[1]
    )
    files = [*collection(6).values(), file("computers", half_read, None), file("azusers")]

    def scenario(folder):
        folder.mkdir()
        return build_scenario(read(folder, *files), read_directory_policy(None), entries=[PC])

    before = scenario(tmp_path / "before")
    make = Omission.__new__
    monkeypatch.setattr(
        Omission, "__new__", lambda cls, words, *rest: make(cls, words[::-1], *rest)
    )
    after = scenario(tmp_path / "after")

    assert len(before.warnings) == len(after.warnings) == 5
    assert set(before.warnings).isdisjoint(after.warnings)
    assert after.coverage == before.coverage
    counted = {gap.attacks[0]: (gap.missing, gap.total) for gap in after.coverage.gaps}
    assert counted["sessions"] == counted["local groups"] == (1, 2)


@pytest.mark.parametrize(
    ("fields", "collected", "failed"),
    [
        ({}, [], []),
        ({"Aces": [ACE]}, [Field.PERMISSIONS], []),
        ({"Aces": [], "Sessions": []}, [], []),
        ({"Aces": [ACE, {"RightName": "Owns"}]}, [], []),
        ({"Aces": [ACE, {"PrincipalSID": ZOE}], "Members": [ref(ZOE)]}, [Field.MEMBERS], []),
        ({"Sessions": wrapped()}, [Field.SESSIONS], []),
        ({"Sessions": wrapped(None)}, [], []),
        ({"Sessions": wrapped(), "RegistrySessions": FAILED}, [], [Field.SESSIONS]),
        ({"LocalAdmins": wrapped(), "DcomUsers": FAILED}, [Field.LOCAL_ADMINS], [Field.DCOM_USERS]),
        ({"LocalGroups": [wrapped(ObjectIdentifier=f"{PC}-544")]}, [Field.LOCAL_ADMINS], []),
        ({"LocalGroups": [FAILED | ref(f"{PC}-555")]}, [], [Field.REMOTE_DESKTOP_USERS]),
        ({"CARegistryData": {"CASecurity": FAILED}}, [], [Field.CA_PERMISSIONS]),
        ({"CARegistryData": {"CASecurity": None}}, [], []),
    ],
)
def test_a_field_counts_as_collected_only_on_evidence(tmp_path, fields, collected, failed):
    directory = read(tmp_path, file("computers", record(PC, **fields), record(OTHER)))
    for field in Field:
        assert directory.collected(field) == ({PC} if field in collected else set())
        assert directory.failed(field) == ({PC} if field in failed else set())


def test_an_omission_names_its_object(tmp_path):
    offline = record(PC, Status={"Connectable": False})
    group = record(ADMINS, Members=[ref(ZOE), {}])
    directory = read(tmp_path, file("computers", offline), file("groups", group))
    places = [(each.object_id, each.field) for each in directory.omissions]
    assert places == [(PC, None), (ADMINS, Field.MEMBERS), (ZOE, None)]
