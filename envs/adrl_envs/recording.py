"""Recording optimal episodes as a Minari dataset."""

import json
import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import gymnasium as gym
import minari
import numpy as np
from minari.data_collector import EpisodeBuffer
from minari.dataset.minari_dataset import parse_dataset_id
from minari.dataset.minari_storage import MinariStorage
from minari.namespace import NAMESPACE_METADATA_FILENAME
from minari.storage.datasets_root_dir import get_dataset_path

from adrl.errors import InputError, TooLargeError
from adrl.formats.files import naming, write_text
from adrl.formats.nodelink import node_link_text
from adrl.game.instance import Instance
from adrl.solvers.search import StopSearchError
from adrl_envs.adblock.infos import SameInfoKeys

FORMAT_VERSION = 1
_DATA = "data"  # Minari takes any folder that has a subfolder of this name for a dataset.
_ARRAY_OVERHEAD = 16_384  # More than HDF5 needs for an array's header and index, in bytes.


class NewDataset:
    """A dataset that is yet to be written. Making one checks that its id is valid and free.

    >>> import pathlib, tempfile, minari
    >>> from adrl_envs.recording import NewDataset
    >>> with tempfile.TemporaryDirectory() as root:
    ...     dataset = NewDataset("lab/covers-v0", pathlib.Path(root))
    ...     steps = dataset.record_family("covers/train/4", seeds=[0, 1])
    ...     minari.MinariDataset(dataset.folder / "data").total_episodes
    2
    """

    def __init__(self, dataset_id: str, root: Path | None = None) -> None:
        _check_id(dataset_id)
        with naming("Minari's local folder"):
            # Minari fails to measure a dataset's size under a relative path.
            self._root = (root or get_dataset_path()).absolute()
        self._id = dataset_id
        self._namespaces = [self._root / each for each in Path(dataset_id).parents[:-1]]
        self.folder = self._root / dataset_id
        with naming(self.folder):
            self._check_free()

    def record_graph(self, instance: Instance, max_decisions: int | None) -> int:
        """Write one optimal episode of ADBlock-v0, and return its number of steps."""
        # The spec holds the graph itself, since a file may move or change.
        graph = json.loads(node_link_text(instance))
        env = SameInfoKeys(gym.make("ADBlock-v0", graph=graph, max_decisions=max_decisions))
        return self._write(env, seeds=[0])

    def record_family(self, family: str, seeds: Iterable[int]) -> int:
        """Write an optimal episode of ADThreshold-v0 for each seed. Return the number of steps."""
        return self._write(gym.make("ADThreshold-v0", graphs=family), seeds)

    def _write(self, env: gym.Env[Any, Any], seeds: Iterable[int]) -> int:
        """Fill a hidden folder, which Minari does not list, and move it into place once whole."""
        with naming(self.folder):
            self._root.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(".partial", ".", self._root) as hidden:
                partial = Path(hidden, "dataset")
                partial.mkdir()
                storage = MinariStorage.new(
                    partial / _DATA, env.observation_space, env.action_space, env.spec
                )
                storage.update_metadata(self._metadata())
                for seed in seeds:
                    _store(storage, _optimal_episode(env, seed))
                steps: int = storage.total_steps
                self._move_into_place(partial)
        return steps

    def _metadata(self) -> dict[str, Any]:
        # There are no "requirements", since Minari would tell users to get adrl from PyPI.
        return {
            "dataset_id": self._id,
            "minari_version": minari.__version__,
            "format_version": FORMAT_VERSION,
            "algorithm_name": "optimal_action",
            "description": "Optimal episodes, from `adrl record`. To recover their environment, "
            "install adrl from its repository or a wheel.",
        }

    def _move_into_place(self, partial: Path) -> None:
        self._check_free()  # Another recording may have taken the id in the meantime.
        for namespace in self._namespaces:
            if not (namespace / NAMESPACE_METADATA_FILENAME).exists():
                write_text(namespace / NAMESPACE_METADATA_FILENAME, "{}")
        partial.rename(self.folder)

    def _check_free(self) -> None:
        if os.path.lexists(self.folder):
            raise InputError("this already exists. Choose another id, such as its next version.")
        if any((namespace / _DATA).exists() for namespace in self._namespaces):
            raise InputError("this lies inside another dataset. Choose another namespace.")


def _check_id(dataset_id: str) -> None:
    try:
        parse_dataset_id(dataset_id)
    except (ValueError, TypeError):  # Minari raises TypeError when the version is missing.
        valid = False
    else:
        valid = "//" not in dataset_id
    if not valid:
        raise InputError(
            f"{dataset_id!r} is not a Minari dataset id. Write NAME-v0 or NAMESPACE/NAME-v0, "
            "with letters, digits, '-' and '_'. A namespace has at least two of them."
        )
    if _DATA in dataset_id.lower().split("/"):
        raise InputError(f"Minari cannot list a namespace called {_DATA!r}. Choose another.")


def _store(storage: MinariStorage, episode: EpisodeBuffer) -> None:
    """Add an episode. HDF5 crashes the process if a write fails, so its room is taken first."""
    (file,) = storage.data_path.glob("*.hdf5")
    if file.stat().st_size == 0:  # An empty file becomes HDF5 only if it has no padding.
        _pad(file, _ARRAY_OVERHEAD)
        os.truncate(file, 0)
        storage.update_episodes([])
    _pad(file, _room_for(episode))
    storage.update_episodes([episode])  # HDF5 writes over the padding, and cuts off what is left.


def _room_for(episode: EpisodeBuffer) -> int:
    """The most bytes that an episode can take. Arrays are stored in chunks, the last part empty."""
    arrays = [episode.observations, episode.actions, episode.rewards, episode.terminations]
    arrays += [episode.truncations, *episode.infos.values()]
    return sum(4 * np.asarray(array).nbytes + _ARRAY_OVERHEAD for array in arrays)


def _pad(file: Path, size: int) -> None:
    with file.open("ab") as stream:
        stream.write(bytes(size))


def _optimal_episode(env: gym.Env[Any, Any], seed: int) -> EpisodeBuffer:
    optimal_action = env.get_wrapper_attr("optimal_action")
    observation, info = env.reset(seed=seed)
    observations, infos, actions, rewards = [observation], [info], [], []
    terminated = False
    while not terminated:
        try:
            action = optimal_action()
        except StopSearchError:  # With no time limit, only a lack of memory stops the search.
            raise TooLargeError("a graph is too large to solve. Record smaller graphs.") from None
        observation, reward, terminated, _, info = env.step(action)
        observations.append(observation)
        infos.append(info)
        actions.append(action)
        rewards.append(reward)
    return EpisodeBuffer(
        seed=seed,
        observations=observations,
        actions=actions,
        rewards=rewards,
        terminations=[False] * (len(actions) - 1) + [True],
        truncations=[False] * len(actions),
        infos={key: np.array([each[key] for each in infos]) for key in info},
    )
