"""Agents that play ADBlock. Torch is imported only when training or a policy is asked for."""

import importlib
from typing import TYPE_CHECKING, Any

from adrl.errors import require_extra
from adrl_agents.config import TrainConfig, load_config

if TYPE_CHECKING:
    from adrl_agents.evaluation import Score, evaluate
    from adrl_agents.policy import load_policy
    from adrl_agents.summary import Summary, summarize
    from adrl_agents.training import train

__all__ = [
    "Score",
    "Summary",
    "TrainConfig",
    "evaluate",
    "load_config",
    "load_policy",
    "summarize",
    "train",
]

_LAZY = {
    "Score": "evaluation",
    "evaluate": "evaluation",
    "Summary": "summary",
    "summarize": "summary",
    "load_policy": "policy",
    "train": "training",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if _LAZY[name] in ("policy", "training"):
        require_extra("train", "torch", "tianshou", "tensorboard", "filelock")
    return getattr(importlib.import_module(f"{__name__}.{_LAZY[name]}"), name)
