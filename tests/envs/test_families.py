import functools
import hashlib

import gymnasium as gym
import pytest

import adrl
from adrl_envs import family
from adrl_envs.families import FAMILIES, SPLITS, members
from adrl_envs.suites.problems import fingerprint

FINGERPRINTS = {
    "paper": "2dfcadb82aa32af1",
    "ladders": "14bd89211883f7b7",
    "covers": "a331fa7905d81ab2",
    "grids": "0a0077611da96261",
    "tangles": "c83ad1260917738b",
}


@functools.cache
def fingerprints(name):
    return [fingerprint(graph) for graph in family(name)]


def in_all_splits(name):
    return [each for split in SPLITS for each in fingerprints(f"{name}/{split}")]


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_never_changes(name):
    digest = hashlib.sha256(" ".join(in_all_splits(name)).encode()).hexdigest()
    assert digest[:16] == FINGERPRINTS[name]


def test_no_graph_is_in_two_splits_or_two_families():
    everything = [each for name in FAMILIES for each in in_all_splits(name)]
    assert len(set(everything)) == len(everything) == 18 * (40 + 10 + 20)


def test_a_name_picks_the_split_and_the_size():
    assert members("covers") == members("covers/train") == members("Covers/TRAIN")
    assert fingerprints("covers/test/8") == fingerprints("covers/test")[20:40]
    assert [len(graph.vertices) for graph in family("covers/validation/56")] == [6 * 56 + 2] * 10


@pytest.mark.parametrize("split", SPLITS)
def test_general_leaves_out_the_tangles(split):
    names = ("paper", "ladders", "covers", "grids")
    assert members(f"general/{split}") == [m for name in names for m in members(f"{name}/{split}")]


@pytest.mark.parametrize("name", FAMILIES)
def test_every_graph_of_the_smallest_size_can_be_played(name):
    size = FAMILIES[name].allowed_sizes[0]
    graphs = [f"{name}/{split}/{size}" for split in SPLITS]
    # The first reset of a vector env prepares every graph, and refuses one with no threshold.
    _, infos = gym.make_vec("ADThreshold-v0", 50, graphs=graphs).reset(seed=0)
    assert infos["lower_bound"].any()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("ladder/test", "no family 'ladder'; did you mean 'ladders'"),
        ("", "choose from general, paper"),
        (None, "There is no family"),
        ("covers/valdation", "did you mean 'validation'"),
        ("covers/6", "no split of covers; choose from train, validation, test"),
        ("covers/test/-6", "from 2 to 5,000; got '-6'"),
        ("covers/test/6/7", "whole number"),
        ("covers/test/" + "9" * 5000, "whole number"),
        ("grids/test/51", "from 3 to 50"),
        ("general/test/5", "The size of paper"),
        # At these two sizes, some graphs have an attack that is certain and unblockable.
        ("ladders/train/2", "from 3 to"),
        ("tangles/train/15", "from 16 to"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_name_is_explained(name, message):
    with pytest.raises(adrl.InputError, match=message):
        family(name)
