"""A trained policy: saved, loaded and played."""

import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch

from adrl.errors import InputError, lacks_memory
from adrl.formats.files import atomic_write, check_version, naming
from adrl_agents.defending.policy import GraphPolicy, ThresholdPolicy
from adrl_agents.fixed_policy import FixedPolicy, check_size
from adrl_agents.networks import Actor, Choice, GraphActor, find_device, layers_of
from adrl_agents.ppo.folders import CHECKPOINT

FORMAT_VERSION = 3
FIXED_POLICY = "fixed_policy"
"""The key in a task's state under which a run under a threshold stores its policy."""


class TrainedPolicy:
    """A trained actor. Call it with an observation, or a batch, to get the likeliest action."""

    pretrained = False

    def __init__(self, actor: Actor) -> None:
        self._actor = actor

    def __call__(self, observation: Any) -> Any:
        check_size(observation, self._actor.observation_size)
        with torch.no_grad():
            actions = Choice(self._actor(observation)[0]).mode.cpu().numpy()
        return actions if actions.ndim else int(actions)


def load_policy(
    path: str | os.PathLike[str], device: str = "auto"
) -> TrainedPolicy | FixedPolicy | ThresholdPolicy:
    """Load the policy in a run folder or checkpoint file. Only weights are read, never code.

    >>> from tempfile import TemporaryDirectory
    >>> from adrl_agents import evaluate, load_config, load_policy, train
    >>> config = load_config(graph="figure-1", total_steps=60, steps_per_update=60)
    >>> with TemporaryDirectory() as folder:
    ...     result = train(config, folder, progress=False)
    ...     policy = load_policy(folder)
    >>> evaluate(policy, "figure-1").policy_success_rate == result["policy_success_rate"]
    True
    """
    policy = _policy_in(Path(path) / CHECKPOINT if Path(path).is_dir() else Path(path), device)
    policy.pretrained = True  # So that a benchmark marks it.
    return policy


def _policy_in(file: Path, device: str) -> TrainedPolicy | FixedPolicy | ThresholdPolicy:
    torch_device = find_device(device)
    checkpoint = read_checkpoint(file)
    if fixed := checkpoint["training"].get("task", {}).get(FIXED_POLICY):
        return FixedPolicy(*fixed)
    if "step_logits" not in checkpoint["actor"]:  # It was trained across graphs.
        return policy_of(checkpoint["actor_shape"], checkpoint["actor"])
    with torch.random.fork_rng(devices=[]):  # A new actor draws its first weights.
        actor = Actor(*checkpoint["actor_shape"])
    actor.load_state_dict(checkpoint["actor"])
    return TrainedPolicy(actor.to(torch_device))


def policy_of(shape: list[Any], weights: Mapping[str, torch.Tensor]) -> ThresholdPolicy:
    """A copy that needs no torch, from the `shape` and `state_dict` of an actor across graphs."""
    kind = GraphPolicy if shape[0] == GraphActor.KIND else ThresholdPolicy
    return kind(layers_of(weights))


def write_checkpoint(path: Path, actor: torch.nn.Module, training: dict[str, Any]) -> None:
    """Store the actor, and beside it the `training` state that a resumed run needs."""
    checkpoint = {
        "format_version": FORMAT_VERSION,
        "actor_shape": actor.shape,
        "actor": actor.state_dict(),
        "training": training,
    }
    with atomic_write(path) as stream:
        torch.save(checkpoint, stream)


def read_checkpoint(path: Path) -> dict[str, Any]:
    """Read a checkpoint onto the CPU, whichever device it was written from."""
    with naming(path), path.open("rb") as stream:
        checkpoint = None
        try:
            if zipfile.ZipFile(stream).testzip() is None:  # Torch ignores the checksums.
                stream.seek(0)
                checkpoint = torch.load(stream, map_location="cpu", weights_only=True)
        except Exception as error:  # Torch raises a dozen types, depending on where the damage is.
            if lacks_memory(error):
                raise
        if not isinstance(checkpoint, dict) or "actor_shape" not in checkpoint:
            raise InputError("this is damaged, or is not an adrl checkpoint. Train again.")
        check_version(checkpoint.get("format_version"), FORMAT_VERSION)
    return checkpoint
