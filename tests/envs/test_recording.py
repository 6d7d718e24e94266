import json
import subprocess
import sys

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

minari = pytest.importorskip("minari")

from minari.dataset._storages.hdf5_storage import HDF5Storage

from adrl.cli import main
from adrl.solvers.search import StopSearchError
from adrl_envs import ADThresholdEnv, SameInfoKeys, recording
from tests.helpers import reference
from tests.helpers.thresholds import fewest_by_brute_force

FAMILY = "covers/test/4"


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    """Minari's local folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "local"))
    return tmp_path / "local"


def record(line, status=0):
    outcome = CliRunner().invoke(main, ["record", *line.split()], catch_exceptions=False)
    assert outcome.exit_code == status, outcome.output
    return outcome.output


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def replay(dataset):
    """Yield the env after each episode, having checked every recorded value against it."""
    env = dataset.recover_environment()
    metadata = list(dataset.storage.get_episode_metadata(dataset.episode_indices))
    for episode, known in zip(dataset.iterate_episodes(), metadata, strict=True):
        start, info = env.reset(seed=known["seed"])
        observations, rewards, terminations, truncations, infos = zip(
            *map(env.step, episode.actions), strict=True
        )
        assert np.array_equal(episode.observations, [start, *observations])
        assert np.array_equal(episode.rewards, rewards)
        assert np.array_equal(episode.terminations, terminations)
        assert np.array_equal(episode.truncations, truncations)
        assert episode.infos.keys() == info.keys()
        for key, values in episode.infos.items():
            assert np.array_equal(values, [each[key] for each in (info, *infos)])
        yield env.unwrapped


def test_a_graphs_episode_is_optimal_and_outlives_its_file(tmp_path):
    improved = 0
    for seed in range(25):
        graph, file = reference.random_graph(seed), tmp_path / "graph.json"
        file.write_text(json.dumps(nx.node_link_data(graph, edges="edges")))
        record(f"graph.json --budget 2 --id random-v{seed}")
        file.unlink()
        [env] = replay(minari.load_dataset(f"random-v{seed}"))
        rate = reference.success_rate(graph, reference.blocked_edges(env.defense))
        assert rate == reference.same_rate(reference.brute_force(graph, 2))
        improved += rate < reference.success_rate(graph)
    assert improved > 5


def test_a_familys_episodes_are_optimal():
    record(f"{FAMILY} --episodes 8 --id covers-v0")
    sizes = []
    for env in replay(minari.load_dataset("covers-v0")):
        graph, blocked = reference.as_graph(env.instance), reference.blocked_edges(env.defense)
        edges = reference.blockable_edges(graph)
        assert len(blocked) == fewest_by_brute_force(graph, env.threshold, edges)
        assert env.defense.success_rate < env.threshold
        sizes.append(len(blocked))
    assert len(sizes) == 8
    assert max(sizes) > 1


def test_the_seed_fixes_the_episodes():
    thresholds = []
    for version, seed in enumerate([0, 0, 1]):
        record(f"{FAMILY} --episodes 3 --seed {seed} --id covers-v{version}")
        dataset = minari.load_dataset(f"covers-v{version}")
        thresholds.append({episode.infos["threshold"][0] for episode in dataset})
    assert thresholds[0] == thresholds[1]
    assert len(thresholds[0] | thresholds[2]) == 6


def test_a_fresh_process_recovers_the_envs_from_a_moved_folder(tmp_path, root):
    record("r500 --max-decisions 4 --id lab/small/graph-v0 --out elsewhere")
    record(f"{FAMILY} --episodes 2 --id lab/family-v0 --out elsewhere")
    (tmp_path / "elsewhere").rename(root)
    assert minari.namespace.list_local_namespaces()[0] == "lab"
    program = """
import minari
for name in minari.list_local_datasets():
    dataset = minari.load_dataset(name)
    env = dataset.recover_environment()
    env.reset(seed=next(dataset.storage.get_episode_metadata([0]))["seed"])
    *_, last = map(env.step, dataset[0].actions)
    print(env.spec.id, last[2], dataset.storage.metadata["format_version"])
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert sorted(printed.splitlines()) == ["ADBlock-v0 True 1", "ADThreshold-v0 True 1"]
    assert minari.load_dataset("lab/small/graph-v0").total_steps <= 4


@pytest.mark.filterwarnings("ignore:.*is set to None")
@pytest.mark.parametrize(
    "make",
    [
        lambda: SameInfoKeys(gym.make("ADBlock-v0", graph="figure-1")),
        lambda: gym.make("ADThreshold-v0", graphs=FAMILY),
    ],
    ids=["ADBlock-v0", "ADThreshold-v0"],
)
def test_minaris_own_collector_records_the_infos(make):
    collector = minari.DataCollector(make(), record_infos=True)
    for seed in range(3):
        collector.reset(seed=seed)
        while not collector.step(seed % 2)[2]:
            pass
    collector.create_dataset("own-v0")
    collector.close()
    assert len(list(replay(minari.load_dataset("own-v0")))) == 3


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("r500 --id lab/taken-v0", "already exists"),
        ("r500 --id lab/taken-v0/inner-v0", "inside another dataset"),
        ("r500 --id unversioned", "NAME-v0"),
        ("r500 --id ../outside-v0", "NAME-v0"),
        ("r500 --id lab//new-v0", "NAME-v0"),
        ("r500 --id a/new-v0", "at least two"),
        ("r500 --id data/new-v0", "namespace called"),
        ("r500 --id new-v0 --out local/lab/namespace_metadata.json/below", "Check the path"),
        ("r500 --id new-v0 --episodes 3", "--episodes applies to a family"),
        ("covers --id new-v0 --budget 3", "--budget applies to one graph"),
        ("covers --id new-v0 --entry ann", "--entry applies to one graph"),
        ("covers grids --id new-v0", "Record it alone"),
        ("covers/tset --id new-v0", "did you mean 'test'"),
        ("missing.json --id new-v0", "no such file"),
    ],
)
def test_bad_input_changes_nothing(line, words, tmp_path):
    record("figure-1 --id lab/taken-v0")
    before = contents(tmp_path)
    assert words in record(line, status=1)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (KeyboardInterrupt(), 130, "Nothing was recorded"),
        (OSError(28, "No space left"), 1, "No space left"),
        (StopSearchError("memory_limit"), 1, "too large"),
    ],
)
def test_a_stop_after_some_episodes_leaves_nothing(error, status, words, root, monkeypatch):
    def stop_once_episodes_are_stored(env):
        if any(file.stat().st_size > 10_000 for file in root.rglob("*.hdf5")):
            raise error
        return 0

    monkeypatch.setattr(ADThresholdEnv, "optimal_action", stop_once_episodes_are_stored)
    assert words in record(f"{FAMILY} --id lab/new-v0", status)
    assert contents(root) == {}


def test_an_id_taken_during_the_recording_is_not_overwritten(root):
    late = recording.NewDataset("new-v0")
    record("figure-1 --id new-v0")
    before = contents(root)
    with pytest.raises(ValueError, match="already exists"):
        late.record_family(FAMILY, [0])
    assert contents(root) == before


def test_hdf5_never_needs_more_room_than_was_taken_for_it(monkeypatch):
    pad, update, sizes = recording._pad, HDF5Storage.update_episodes, []

    def noting_the_room(file, size):
        pad(file, size)
        sizes.append([file, file.stat().st_size])

    def noting_the_use(storage, episodes):
        update(storage, episodes)
        sizes[-1].append(sizes[-1][0].stat().st_size)

    monkeypatch.setattr(recording, "_pad", noting_the_room)
    monkeypatch.setattr(HDF5Storage, "update_episodes", noting_the_use)
    record(f"{FAMILY} --episodes 40 --id family-v0")
    record("star-40 --id star-v0")
    record("r2000 --id large-v0")
    assert len(sizes) == 42 + 3
    assert all(used < room for _, room, used in sizes)


def test_minari_is_not_told_to_fetch_adrl_by_name():
    record("figure-1 --id new-v0")
    assert not minari.load_dataset("new-v0").storage.metadata.get("requirements")


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "minari", None)
    assert 'pip install ".[minari]"' in record("r500 --id new-v0", status=1)
