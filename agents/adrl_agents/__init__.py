"""Agents that play ADBlock. Torch is imported only when training or a policy is asked for."""

import importlib
from typing import TYPE_CHECKING, Any

from adrl.errors import require_extra
from adrl_agents.ppo.config import TrainConfig, load_config

if TYPE_CHECKING:
    from adrl_agents.anytime.method import best_defense
    from adrl_agents.bench.evaluating import evaluate
    from adrl_agents.defending.policy import one_rule
    from adrl_agents.defending.search import defend
    from adrl_agents.ppo.policy import load_policy
    from adrl_agents.ppo.training import train
    from adrl_agents.scoring.comparison import Comparison, compare
    from adrl_agents.scoring.evaluation import Score
    from adrl_agents.scoring.summary import Summary, summarize

__all__ = [
    "Comparison",
    "Score",
    "Summary",
    "TrainConfig",
    "best_defense",
    "compare",
    "defend",
    "evaluate",
    "load_config",
    "load_policy",
    "one_rule",
    "summarize",
    "train",
]

# These names are imported on first use, because their modules are slow to load.
_MODULE_OF = {
    "best_defense": "anytime.method",
    "defend": "defending.search",
    "one_rule": "defending.policy",
    "Comparison": "scoring.comparison",
    "compare": "scoring.comparison",
    "Score": "scoring.evaluation",
    "evaluate": "bench.evaluating",
    "Summary": "scoring.summary",
    "summarize": "scoring.summary",
    "load_policy": "ppo.policy",
    "train": "ppo.training",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if _MODULE_OF[name] in ("ppo.policy", "ppo.training"):
        require_extra("train", "torch", "tianshou", "tensorboard", "filelock")
    return getattr(importlib.import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
