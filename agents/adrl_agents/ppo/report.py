"""A training run's result, for the terminal."""

from collections.abc import Mapping
from typing import Any

_RATES = {
    "success_rate": "best defence seen",
    "policy_success_rate": "final policy",
    "greedy_success_rate": "Greedy",
    "cut_success_rate": "cut",
    "episode_optimal_success_rate": "episode's optimum",
    "optimal_success_rate": "optimum",
}


def summary(result: Mapping[str, Any]) -> str:
    rates = (
        f"  {label:<20}{'not proven' if result[name] is None else format(result[name], '.4f')}"
        for name, label in _RATES.items()
        if name in result
    )
    return "\n".join(
        [
            "Attacker's success rate",
            *rates,
            f"The best came after {result['steps_to_best']:,} of {result['env_steps']:,} steps. "
            f"Training took {result['seconds']:.0f} s.",
            f"The run is in {result['folder']}; result.json lists the edges to block.",
        ]
    )
