"""Replacing a file that another program has open, and wording a file's faults."""

from pathlib import Path

import msgspec
import pytest

import adrl
from adrl.formats import files


def refuse_to_replace(monkeypatch, times):
    replace, refusals = Path.replace, list(range(times))

    def held_open(partial, path):
        if refusals:
            raise PermissionError(refusals.pop(), "Access is denied")
        return replace(partial, path)

    monkeypatch.setattr(Path, "replace", held_open)
    monkeypatch.setattr(files.time, "sleep", lambda seconds: None)


def test_a_file_held_open_briefly_is_replaced_once_it_is_free(tmp_path, monkeypatch):
    refuse_to_replace(monkeypatch, 3)
    files.write_text(tmp_path / "result.json", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"]


def test_a_file_that_stays_open_is_left_whole(tmp_path, monkeypatch):
    (tmp_path / "result.json").write_text("old")
    refuse_to_replace(monkeypatch, 100)
    with pytest.raises(adrl.InputError, match="close any program"):
        files.write_text(tmp_path / "result.json", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


class Step(msgspec.Struct):
    cost: int | None


class Stored(msgspec.Struct):
    steps: list[Step]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ([], "it should be an object, but is a list"),
        ({"steps": [{"cost": 1}, {}]}, "steps item 2 lacks 'cost'"),
        (
            {"steps": [{"cost": "1"}]},
            "steps item 1 cost should be a whole number or null, but is text",
        ),
    ],
)
def test_a_wrong_shape_is_told_in_plain_words(data, words):
    with pytest.raises(msgspec.ValidationError) as caught:
        msgspec.convert(data, Stored)
    assert files.shape_fault(caught.value) == words
