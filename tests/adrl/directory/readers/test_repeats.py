"""A value that recurs is worked out once, and must still read as it would by itself."""

import pytest

from adrl.directory.readers.collector import memo
from adrl.errors import InputError
from tests.helpers.collector_samples import ADMINS, OTHER, PC, ZOE, edges, file, record, warned
from tests.helpers.graph_samples import named_edges, read


def ace(holder, right="GenericAll", **fields):
    return {"PrincipalSID": holder, "RightName": right, **fields}


def users(aces, *ids):
    return file("users", *(record(each, Aces=aces) for each in ids))


@pytest.mark.parametrize("ids", [(ZOE, PC, OTHER), (PC, ZOE, OTHER)])
def test_only_the_holder_itself_goes_without_an_edge_from_a_shared_list(tmp_path, ids):
    assert edges(tmp_path, users([ace(ZOE)], *ids)) == {
        (ZOE, "GenericAll", PC),
        (ZOE, "GenericAll", OTHER),
    }


def test_a_shared_list_names_the_built_in_group_of_each_domain(tmp_path):
    records = (
        record(each, None, {"domain": domain}, Aces=[ace("S-1-5-32-544")])
        for each, domain in ((ZOE, "A"), (PC, "B"))
    )
    assert edges(tmp_path, file("users", *records)) == {
        ("A-S-1-5-32-544", "GenericAll", ZOE),
        ("B-S-1-5-32-544", "GenericAll", PC),
    }


def test_an_incomplete_entry_is_reported_for_each_object(tmp_path):
    directory = read(tmp_path, users([ace(ADMINS), ace(ADMINS, "")], ZOE, PC, OTHER))
    assert warned(directory, "which right") == 3


@pytest.mark.parametrize("most_bytes", [1, 2**20])
@pytest.mark.parametrize("extra", [None, 2**70, "\ud800"])  # The last two cannot be encoded.
def test_lists_keep_their_own_edges_and_notes(tmp_path, monkeypatch, most_bytes, extra):
    monkeypatch.setattr(memo, "_MOST_BYTES", most_bytes)
    first = [ace(ADMINS, "Owns", Extra=extra), ace(ADMINS, IsInherited=True, Extra=extra)]
    directory = read(tmp_path, users(first, ZOE, PC), users(first[::-1], OTHER))
    found = named_edges(directory)
    assert len(set(found)) == 6
    assert [found[edge] for edge in directory.notes] == [
        (ADMINS, "GenericAll", each) for each in (ZOE, PC, OTHER)
    ]


def test_a_bad_entry_is_refused_after_a_good_one_like_it(tmp_path):
    with pytest.raises(InputError, match="must be text"):
        read(tmp_path, users([ace(ADMINS, "1")], ZOE), users([ace(ADMINS, 1)], PC))
