"""A training run's result, for the terminal."""

from collections.abc import Mapping
from typing import Any

_RATE_LABELS = {
    "success_rate": "best defence seen",
    "policy_success_rate": "final policy",
    "greedy_success_rate": "Greedy",
    "cut_success_rate": "cut",
    "episode_optimal_success_rate": "episode's optimum",
    "optimal_success_rate": "optimum",
}


def summary(result: Mapping[str, Any]) -> str:
    """Describe the contents of `result.json` in a few lines."""
    rates = []
    for name, label in _RATE_LABELS.items():
        if name in result:
            rate = "not proven" if result[name] is None else f"{result[name]:.4f}"
            rates.append(f"  {label:<20}{rate}")
    return "\n".join(
        [
            "Attacker's success rate",
            *rates,
            f"The best came after {result['steps_to_best']:,} of {result['env_steps']:,} steps. "
            f"Training took {result['seconds']:.0f} s.",
            f"The run is in {result['folder']}; result.json lists the edges to block.",
        ]
    )
