"""Every setting of a training run."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from adrl.errors import InputError, suggestion
from adrl.formats.files import check_version, naming
from adrl.formats.settings import read_settings, validate

FORMAT_VERSION = 1

# A wheel holds the configs inside this package; a source checkout has them at its top.
_PACKAGE = Path(__file__).parents[1]
_IN_WHEEL = _PACKAGE / "configs"
_IN_CHECKOUT = _PACKAGE.parent.parent / "configs"
SHIPPED = _IN_WHEEL if _IN_WHEEL.is_dir() else _IN_CHECKOUT


class _Graphs(BaseModel):
    """What a run trains on. Setting `graphs` chooses training across graphs."""

    graph: str = Field(
        default="r2000", description="The graph to train on: a file or a preset's name."
    )
    graphs: tuple[str, ...] = Field(
        default=(),
        description="Train across these families or files on ADThreshold-v0, in place of one "
        "graph. Separate them with commas.",
    )


class _EnvOptions(BaseModel):
    """The arguments of `ADBlock-v0`, for training on one graph."""

    budget: int | None = Field(
        default=None,
        ge=0,
        description="The most edges to block, in place of the graph's own budget.",
    )
    max_decisions: int | None = Field(
        default=None, ge=1, description="The most edges that an episode decides."
    )
    limit_rule: str = Field(
        default="thresholds",
        description="How max_decisions chooses its edges: thresholds or paper.",
    )
    dense_reward: bool = Field(default=False, description="Spread the reward over the episode.")
    observation: Literal["bag", "stack", "graph"] = Field(
        default="bag",
        description="The env's observation: bag, or stack, which is Markov. Across graphs, graph "
        "trains a graph network in place of a perceptron on the features.",
    )


class _PPO(BaseModel):
    """The settings of every way of training."""

    seed: int = Field(default=0, ge=0, description="Seeds the networks and the exploration.")
    device: str = Field(default="auto", description="auto, cpu, cuda, cuda:N or mps.")
    threads: int = Field(default=1, ge=1, le=1024, description="How many CPU threads torch uses.")
    total_steps: int = Field(default=500_000, ge=1, description="Stop after this many env steps.")
    steps_per_epoch: int = Field(default=20_000, ge=1, description="Steps between checkpoints.")
    steps_per_update: int = Field(
        default=2048,
        ge=2,
        description="Steps collected for an update, rounded down to whole episodes.",
    )
    batch_size: int = Field(default=1024, ge=2, description="Steps in a minibatch.")
    repeats: int = Field(
        default=3, ge=1, description="Passes over the collected steps in an update."
    )
    hidden_sizes: tuple[Annotated[int, Field(ge=1, le=16_384)], ...] = Field(
        default=(64, 64),
        description="Widths of the actor's and the critic's layers, such as 64,64.",
    )
    learning_rate: float = Field(default=3e-3, gt=0, le=1, description="Adam's step size.")
    discount: float = Field(default=1.0, ge=0, le=1, description="The discount factor.")
    gae_lambda: float = Field(
        default=0.95, ge=0, le=1, description="The lambda of generalised advantage estimation."
    )
    entropy_weight: float = Field(
        default=0.04, ge=0, le=100, description="Weight of the entropy bonus."
    )


class _OneGraph(BaseModel):
    """Additions to PPO for training on one graph."""

    normalize_returns: bool = Field(
        default=True, description="Standardise each batch's episode returns."
    )
    spread_budget: bool = Field(
        default=True,
        description="Explore by spreading the budget over the episode, not by tossing coins.",
    )
    step_bias: float = Field(
        default=0.0,
        ge=0,
        le=100,
        description="Scale of a learned logit for each step. 0 turns it off.",
    )
    replay_best: float = Field(
        default=0.01,
        ge=0,
        le=0.5,
        description="Share of each batch that replays the best episode so far.",
    )
    explore: float = Field(
        default=0.75,
        ge=0,
        le=0.9,
        description="Share of each batch that tries new defences once the best stops improving. "
        "It is off when replay_best is 0.",
    )


class _UnderThreshold(BaseModel):
    """Training on one graph under a threshold, in place of the env's own reward."""

    under_threshold: bool = Field(
        default=False,
        description="Learn under a falling threshold, from a price for each block. "
        "threshold.yaml has settings that suit it.",
    )
    inputs: tuple[Literal["features", "matrices"], ...] = Field(
        default=("features",),
        description="What the networks see under a threshold: features, matrices, both or ''.",
    )


_FOR_ONE_GRAPH = (*_EnvOptions.model_fields, *_OneGraph.model_fields, *_UnderThreshold.model_fields)
_FOR_THE_PLAIN_REWARD = ("dense_reward", "normalize_returns", "spread_budget", "explore")


class TrainConfig(_UnderThreshold, _OneGraph, _PPO, _EnvOptions, _Graphs):
    """The settings of a run. Each field is a key in a config file and a flag of `adrl train`.

    >>> from adrl_agents import TrainConfig
    >>> TrainConfig(graph="figure-1", hidden_sizes="32,32").hidden_sizes
    (32, 32)
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def episodes_per_update(self, episode_length: int) -> int:
        """How many episodes of one graph are collected for an update, each in an env of its own."""
        return max(8 if self.under_threshold else 2, self.steps_per_update // episode_length)

    def env_options(self) -> dict[str, Any]:
        """The settings that are arguments of `ADBlock-v0`, apart from the graph and the budget."""
        return self.model_dump(include=set(_EnvOptions.model_fields), exclude={"budget"})

    @field_validator("hidden_sizes", "inputs", mode="before")
    @classmethod
    def _split_list(cls, items: object) -> object:
        """Accept a list as a flag gives it, such as "64,64"."""
        if isinstance(items, str | int):
            return str(items).strip("[]").replace(",", " ").split()
        return items

    @field_validator("hidden_sizes")
    @classmethod
    def _refuse_empty_graph_network(cls, sizes: object, info: ValidationInfo) -> object:
        if not sizes and info.data.get("observation") == "graph":
            raise ValueError("a graph network needs a hidden layer. Give a width, such as 24")
        return sizes

    @field_validator("under_threshold")
    @classmethod
    def _refuse_beside_plain_settings(cls, is_on: bool, info: ValidationInfo) -> bool:
        for name in _FOR_THE_PLAIN_REWARD:
            default = cls.model_fields[name].default
            if is_on and info.data.get(name, default) != default:
                raise ValueError(f"{name} has no effect under a threshold. Remove one of the two")
        return is_on

    @field_validator("inputs")
    @classmethod
    def _refuse_without_threshold(cls, inputs: object, info: ValidationInfo) -> object:
        if not info.data.get("under_threshold") and inputs != cls.model_fields["inputs"].default:
            raise ValueError("it is only for under_threshold. Remove it, or set that too")
        return inputs

    @field_validator(*_FOR_ONE_GRAPH)
    @classmethod
    def _refuse_if_unused(cls, value: object, info: ValidationInfo) -> object:
        if (info.field_name, value) == ("observation", "graph"):
            if not info.data.get("graphs"):
                raise ValueError("it is only for training across graphs. Set graphs too")
        elif info.data.get("graphs") and value != cls.model_fields[str(info.field_name)].default:
            raise ValueError("it is only for training on one graph. Remove either it or graphs")
        return value

    @field_validator("graphs")
    @classmethod
    def _refuse_beside_graph(cls, graphs: tuple[str, ...], info: ValidationInfo) -> object:
        if graphs and info.data.get("graph") != cls.model_fields["graph"].default:
            raise ValueError("graph is set too. Remove one of the two")
        return graphs

    @field_validator("graphs", mode="before")
    @classmethod
    def _split_graphs(cls, graphs: object) -> object:
        """Accept graphs as a flag gives them, such as "ladders,covers", and accept paths."""
        if isinstance(graphs, str):
            return [name.strip() for name in graphs.split(",")]
        if isinstance(graphs, list | tuple):
            return [os.fspath(each) if isinstance(each, os.PathLike) else each for each in graphs]
        return graphs

    @field_validator("graph", mode="before")
    @classmethod
    def _accept_path(cls, graph: object) -> object:
        return os.fspath(graph) if isinstance(graph, os.PathLike) else graph


def load_config(source: str | os.PathLike[str] | None = None, **overrides: Any) -> TrainConfig:
    """Read a config, and apply `overrides` to it.

    `source` is a path or the name of a shipped config. Without it, the defaults are used.

    >>> from adrl_agents import load_config
    >>> config = load_config("r2000.yaml", seed=7)
    >>> config.graph, config.seed
    ('r2000', 7)
    """
    settings: Mapping[str, Any] = {}
    if source is not None:
        path = _find(Path(source))
        with naming(path):
            settings = read_settings(path)
            check_version(settings.pop("format_version", 1), FORMAT_VERSION)
            validate(TrainConfig, settings)  # Here, so that an error in the file names the file.
    return validate(TrainConfig, {**settings, **overrides})


def _find(path: Path) -> Path:
    if path.is_file():
        return path
    shipped = sorted(config.name for config in SHIPPED.glob("*.yaml"))
    for name in (str(path).lower(), f"{path}.yaml".lower()):
        if name in shipped:
            return SHIPPED / name
    raise InputError(f"{path}: no such file. For a shipped config, {suggestion(path, shipped)}")
