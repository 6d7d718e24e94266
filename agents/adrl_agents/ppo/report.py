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
    if "validation_regret" in result:
        return _summary_across_graphs(result)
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


def _summary_across_graphs(result: Mapping[str, Any]) -> str:
    lines = []
    if result["validation_regret"]:
        lines.append(f"{'Validation regret':<20}{'policy':>8}{'one rule':>10}")
    for name, regret in result["validation_regret"].items():
        lines.append(f"  {name:<18}{regret:8.4f}{result['one_rule_validation_regret'][name]:10.4f}")
    return "\n".join(
        [
            *lines,
            f"Training took {result['seconds']:.0f} s for {result['env_steps']:,} steps.",
            f"The run is in {result['folder']}. Give that folder to adrl_agents.defend as policy.",
        ]
    )
