"""A policy for ADThreshold-v0, as plain arrays and as a JSON file."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from adrl.errors import InputError
from adrl.formats.files import check_version, decode, naming, parse_json, write_text
from adrl_agents.defending.graph_network import SOURCES, pass_messages
from adrl_agents.defending.neighbourhood import INPUTS, neighbourhoods
from adrl_envs.threshold.env import ADThresholdEnv
from adrl_envs.threshold.features import FEATURES
from adrl_envs.threshold.whole_graph import check_graph_observation

FORMAT_VERSION = 1
POLICY = "policy.json"
SHIPPED_RUN = Path(__file__).with_name("shipped")

_ENV_ID = "ADThreshold-v0"


class Layer(NamedTuple):
    weights: NDArray[np.float32]
    """One row for each input, and one column for each output."""
    biases: NDArray[np.float32]


def forward(layers: Sequence[Layer], values: Any) -> Any:
    """The one output of fully connected layers with ReLUs between them."""
    for weights, biases in layers[:-1]:
        values = np.maximum(values @ weights + biases, 0)
    weights, biases = layers[-1]
    return (values @ weights + biases)[..., 0]


class ThresholdPolicy:
    """Fully connected layers with ReLUs between them, from the features to the logit of blocking.

    Call it with an observation, or a batch of them, to get the likeliest action.
    """

    inputs: ClassVar[tuple[str, ...]] = FEATURES
    """The names of what the first layer reads."""

    def __init__(self, layers: Sequence[Layer], *, pretrained: bool = False) -> None:
        self.layers = tuple(layers)
        self.pretrained = pretrained
        """Whether it was read from a file. A benchmark marks such a policy."""

    @classmethod
    def input_sizes(cls, hidden_sizes: Sequence[int]) -> list[int]:
        """How many numbers each layer reads, given how many all but the last one write."""
        return [len(cls.inputs), *hidden_sizes]

    def logit(self, observation: Any) -> Any:
        if np.shape(observation)[-1:] != (len(FEATURES),):
            raise InputError(
                f"This policy takes the {len(FEATURES)} features of {_ENV_ID}, not an observation "
                f"of shape {np.shape(observation)}."
            )
        return forward(self.layers, observation)

    def __call__(self, observation: Any) -> Any:
        blocks = self.logit(observation) > 0
        return blocks.astype(np.int64) if blocks.ndim else int(blocks)


class GraphPolicy(ThresholdPolicy):
    """A graph network, from the graph observation to the logit of blocking."""

    inputs = INPUTS
    env_options: ClassVar[dict[str, str]] = {"observation": "graph"}

    @classmethod
    def input_sizes(cls, hidden_sizes: Sequence[int]) -> list[int]:
        return [len(INPUTS), *(SOURCES * size for size in hidden_sizes[:-1]), *hidden_sizes[-1:]]

    def logit(self, observation: Any) -> Any:
        check_graph_observation(observation)
        return pass_messages(self.layers, neighbourhoods(observation))

    def warm_up(self) -> None:
        """Compile the first layer, so that no clock counts it."""
        self.logit(ADThresholdEnv("figure-1", observation="graph").reset(seed=0)[0])


def _one_rule() -> ThresholdPolicy:
    # The smallest gain above 0 is 0.25, so the logit changes sign between that and a tie. The scale
    # matters only to `defend`, which samples, and so overturns about one tie in eight.
    weights = np.zeros((len(FEATURES), 1), np.float32)
    weights[FEATURES.index("bound_gain")] = 16
    return ThresholdPolicy([Layer(weights, np.array([-2], np.float32))])


one_rule = _one_rule()
one_rule.__doc__ = """The baseline that blocks exactly when blocking gives the smaller lower bound.

>>> import adrl
>>> from adrl_agents import defend, one_rule
>>> round(defend(adrl.load("figure-1"), one_rule).success_rate, 2)
0.76
"""


def write_policy(policy: ThresholdPolicy, path: Path) -> None:
    write_text(path, policy_text(policy))


def policy_text(policy: ThresholdPolicy) -> str:
    def numbers(array: NDArray[np.float32]) -> Any:
        return array.astype(str).astype(float).tolist()  # The fewest digits that restore a float32.

    layers = [{"weights": numbers(w), "biases": numbers(b)} for w, b in policy.layers]
    stored = {
        "format_version": FORMAT_VERSION,
        "env": _ENV_ID,
        "features": policy.inputs,
        "layers": layers,
    }
    return json.dumps(stored, separators=(",", ":")) + "\n"


def read_policy(source: str | os.PathLike[str]) -> ThresholdPolicy:
    """Read the policy in a run folder, or in the `policy.json` of one."""
    path = Path(source)
    if path.is_dir():
        if not (path / POLICY).exists():
            raise InputError(
                f"{path}: this folder has no {POLICY}. A run on one graph trains a policy for that "
                "graph alone. Train one for any graph with: adrl train --config general.yaml"
            )
        path /= POLICY
    with naming(path):
        if path.suffix == ".pt":
            raise InputError(
                f"this is a checkpoint. Give its run folder, or that folder's {POLICY}."
            )
        return parse_policy(decode(path.read_bytes()))


def parse_policy(text: str) -> ThresholdPolicy:
    stored = parse_json(text)
    if not isinstance(stored, dict) or "layers" not in stored:
        raise InputError(f"this is not an adrl policy. Give a run folder, or its {POLICY}.")
    check_version(stored.get("format_version"), FORMAT_VERSION)
    kind = GraphPolicy if stored.get("features") == list(INPUTS) else ThresholdPolicy
    if stored.get("env") != _ENV_ID or stored.get("features") != list(kind.inputs):
        raise InputError(
            f"this policy was trained on other features than those of {_ENV_ID}. "
            "Train it again with: adrl train --config general.yaml"
        )
    return kind(_checked_layers(stored["layers"], kind), pretrained=True)


def _checked_layers(stored: Any, kind: type[ThresholdPolicy]) -> list[Layer]:
    damaged = InputError("the policy's layers are damaged. Resume its run, or train it again.")
    try:
        with np.errstate(over="ignore"):
            layers = [
                Layer(*(np.array(each[name], np.float32) for name in Layer._fields))
                for each in stored
            ]
    except (KeyError, TypeError, ValueError, OverflowError):
        raise damaged from None
    sizes = [biases.size for _, biases in layers]
    if sizes[-1:] != [1] or (kind is GraphPolicy and len(layers) < 2):
        raise damaged
    for (weights, biases), inputs in zip(layers, kind.input_sizes(sizes[:-1]), strict=True):
        fits = biases.ndim == 1 and weights.shape == (inputs, len(biases))
        if not fits or not np.isfinite(weights).all() or not np.isfinite(biases).all():
            raise damaged
    return layers
