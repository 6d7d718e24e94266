"""Every setting of a training run."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, field_validator

from adrl.errors import InputError, suggestion
from adrl.formats.files import check_version, naming
from adrl.formats.settings import read_settings, validate

FORMAT_VERSION = 1

# A wheel holds the configs inside this package; a source checkout has them at its top.
_PACKAGE = Path(__file__).parents[1]
SHIPPED = (
    _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parents[1] / "configs"
)


class TrainConfig(BaseModel):
    """Each field is a key in a config file and a flag of `adrl train`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    graph: str = Field(default="r2000", description="A file or a preset's name.")
    budget: int | None = Field(default=None, ge=0, description="Replaces the graph's own budget.")
    max_decisions: int | None = Field(
        default=None, ge=1, description="Limits the episode's length."
    )
    limit_rule: str = Field(
        default="thresholds", description="Chooses those edges: thresholds or paper."
    )
    dense_reward: bool = Field(default=False, description="Spread the reward over the episode.")
    seed: int = Field(default=0, ge=0, description="Seeds the networks and the exploration.")
    device: str = Field(default="auto", description="auto, cpu, cuda, cuda:N or mps.")
    threads: int = Field(default=1, ge=1, le=1024, description="Torch's CPU threads.")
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
        default=0.95, ge=0, le=1, description="Advantage estimation's lambda."
    )
    entropy_weight: float = Field(
        default=0.04, ge=0, le=100, description="Weight of the entropy bonus."
    )
    normalize_returns: bool = Field(
        default=True, description="Standardise each batch's episode returns."
    )
    spread_budget: bool = Field(
        default=True, description="Explore around budget-aware random play, not around coin tosses."
    )
    step_bias: float = Field(
        default=0.0, ge=0, le=100, description="Scale of a learned logit for each step. 0 is none."
    )
    replay_best: float = Field(
        default=0.01,
        ge=0,
        le=0.5,
        description="Share of each batch that replays the best episode so far.",
    )

    def env_options(self) -> dict[str, Any]:
        return self.model_dump(include={"max_decisions", "limit_rule", "dense_reward"})

    @field_validator("hidden_sizes", mode="before")
    @classmethod
    def _split_sizes(cls, sizes: object) -> object:
        if isinstance(sizes, str | int):
            return str(sizes).strip("[]").replace(",", " ").split()
        return sizes

    @field_validator("graph", mode="before")
    @classmethod
    def _accept_path(cls, graph: object) -> object:
        return os.fspath(graph) if isinstance(graph, os.PathLike) else graph


def load_config(source: str | os.PathLike[str] | None = None, **overrides: Any) -> TrainConfig:
    """Read a config from a path or by the bare name of a shipped one, and apply `overrides`."""
    settings: Mapping[str, Any] = {}
    if source is not None:
        path = _find(Path(source))
        with naming(path):
            settings = read_settings(path)
            check_version(settings.pop("format_version", 1), FORMAT_VERSION)
            validate(TrainConfig, settings)
    return validate(TrainConfig, {**settings, **overrides})


def _find(path: Path) -> Path:
    if path.is_file():
        return path
    shipped = sorted(config.name for config in SHIPPED.glob("*.yaml"))
    for name in (str(path).lower(), f"{path}.yaml".lower()):
        if name in shipped:
            return SHIPPED / name
    raise InputError(f"{path}: no such file. For a shipped config, {suggestion(path, shipped)}")
