"""Valid files of every format, damaged at random, give a result or an InputError."""

import gzip
import json
import random
import zipfile

import pytest

from adrl.errors import InputError
from adrl.formats.files import naming, parse_json
from adrl.formats.nodelink import from_node_link
from tests.helpers import graph_samples
from tests.helpers.collector_samples import (
    DOMAIN,
    PC,
    ZOE,
    collection,
    edges,
    file,
    record,
    ref,
    texts,
    wrapped,
    zipped,
)
from tests.helpers.damage import with_wrong_bytes
from tests.helpers.graph_samples import RECORDS, SECRET, named_edges, read

ROUNDS = 100
ACES = [{"PrincipalSID": ZOE, "RightName": "Enroll", "IsInherited": True, "InheritanceHash": "H"}]
TRUST = {"TargetDomainSid": "S-1-5-21-2", "TargetDomainName": "B", "TrustDirection": 3}
DOCUMENTS = {
    **graph_samples.DOCUMENTS,
    **{f"v{n}-{kind}": each for n in (3, 5, 6) for kind, each in collection(n).items()},
    "domains": file(
        "domains",
        record(
            DOMAIN,
            "LAB",
            Trusts=[TRUST | {"TrustType": 2, "SidFilteringEnabled": False}],
            Links=[{"GUID": "G", "IsEnforced": True}],
            GPOChanges={"LocalAdmins": [ref(ZOE)], "AffectedComputers": [ref(PC)]},
        ),
    ),
    "gpos": file("gpos", *(record("G", d, {"domain": d, "distinguishedname": d}) for d in "AB")),
    "controllers": file(
        "computers",
        record(
            PC,
            IsDC=True,
            DomainSID=DOMAIN,
            Status={"Connectable": False},
            AllowedToDelegate=["cifs/PC"],
            UserRights=[wrapped(ref(ZOE), Privilege="SeRemoteInteractiveLogonRight")],
        ),
    ),
    "authorities": file(
        "enterprisecas",
        record(
            "CA",
            "CA@LAB",
            {"certchain": ["A"], "schemaversion": 1},
            Aces=ACES,
            CARegistryData={"CASecurity": {"Collected": True, "Data": ACES}},
        ),
    ),
    "sessions": file("sessions", {"ComputerSID": PC, "UserSID": ZOE}),
    "node-link": {
        "directed": True,
        "graph": {"entries": ["a"], "targets": [[0, 1]], "budget": 1, "format_version": 1},
        "nodes": [{"id": "a"}, {"id": [0, 1]}],
        "edges": [{"source": "a", "target": [0, 1], "failure_rate": 0.1, "blockable": True}],
    },
}
TEXTS = {name: json.dumps(document) for name, document in DOCUMENTS.items()} | graph_samples.SAMPLES
ARCHIVES = {
    "stored": zipped(texts(), zipfile.ZIP_STORED),
    "deflated": zipped(texts()),
    "bzip2": zipped(texts(), zipfile.ZIP_BZIP2),
    "lzma": zipped(texts(), zipfile.ZIP_LZMA),
    "nested": zipped({"inner.zip": zipped(texts())}),
    "gzip": gzip.compress(TEXTS["apoc"].encode(), mtime=0),
}


def with_a_wrong_field(value, rng):
    if not isinstance(value, dict | list | tuple) or not value or rng.random() < 0.1:
        return rng.choice([None, True, -1, 1.5, 10**30, "", "x", "\ud800", [], {}, [[]], {"a": 1}])
    value = dict(value) if isinstance(value, dict) else list(value)
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if rng.random() < 0.1:
        del value[key]
    else:
        value[key] = with_a_wrong_field(value[key], rng)
    return value


def damaged(name, rng):
    if name in DOCUMENTS and rng.random() < 0.7:
        return json.dumps(with_a_wrong_field(DOCUMENTS[name], rng))
    if name == "apoc" and rng.random() < 0.5:
        return "\n".join(
            json.dumps(with_a_wrong_field(each, rng) if rng.random() < 0.3 else each)
            for each in RECORDS
        )
    encoding = rng.choice(["utf-8", "utf-8", "utf-8", "utf-16", "utf-16-le"])
    return with_wrong_bytes(TEXTS[name].encode(encoding), rng)


@pytest.mark.parametrize("name", TEXTS)
def test_damage_ends_in_a_result_or_an_input_error(tmp_path, name):
    rng, errors = random.Random(name), []
    for _ in range(ROUNDS):
        try:
            result = read(tmp_path, damaged(name, rng))
            if isinstance(result, dict):
                with naming("file0"):
                    from_node_link(result, {})
            else:
                assert min(result.tails + result.heads, default=0) >= 0
                assert all(isinstance(x, str) for edge in named_edges(result) for x in edge)
        except InputError as error:
            errors.append(str(error))
    assert 0 < len(errors) < ROUNDS
    assert [error for error in errors if "file0" not in error or SECRET in error] == []


@pytest.mark.parametrize("name", ARCHIVES)
def test_a_damaged_archive_is_read_whole_or_not_at_all(tmp_path, name):
    rng, errors, whole = random.Random(name), [], edges(tmp_path, ARCHIVES[name])
    for _ in range(ROUNDS):
        try:
            assert edges(tmp_path, with_wrong_bytes(ARCHIVES[name], rng)) == whole
        except InputError as error:
            errors.append(str(error))
    assert errors
    assert [error for error in errors if "file0" not in error] == []


@pytest.mark.parametrize("name", [*DOCUMENTS, "graphml"])
def test_a_document_cut_short_is_refused(tmp_path, name):
    text = TEXTS[name].rstrip()
    for length in range(len(text) - 1, 99, -23):
        with pytest.raises(InputError, match=r"file0: .*cut short"):
            read(tmp_path, text[:length])


def test_json_cut_anywhere_is_called_cut_short():
    text = json.dumps({"a": [True, False, None, -1.5e-30, "é\n😀"]})
    for length in range(1, len(text)):
        with pytest.raises(InputError, match="cut short"):
            parse_json(text[:length])
