"""A defence, for the terminal."""

from adrl.game.attacker import best_attack
from adrl.game.defense import BlockedEdge, Defense
from adrl.game.instance import Instance
from adrl.reports.text import printable

_STOPS = {
    "time_limit": "the time limit was reached",
    "memory_limit": "the memory limit was reached",
    "interrupt": "it was interrupted",
}
_LONGEST_PATH_SHOWN = 30


def describe(instance: Instance, defense: Defense) -> str:
    before = best_attack(instance).success_rate
    lines = [
        f"Attacker's success rate: {before:.4g} before, {defense.success_rate:.4g} after",
        f"Method: {defense.method}, {proof(defense)}",
        f"Edges to block with a budget of {defense.budget}:" + " none" * (not defense.blocked),
        *(f"  {_edge(edge)}" for edge in defense.blocked),
        f"Best attack left: {_path(defense)}",
    ]
    return "".join(f"{printable(line)}\n" for line in lines)


def proof(defense: Defense) -> str:
    if defense.optimal:
        return "proven optimal"
    cause = f" as {_STOPS[defense.stopped]}" if defense.stopped else ""
    return f"not proven optimal{cause}; no defence gets below {defense.lower_bound:.4g}"


def _edge(edge: BlockedEdge) -> str:
    notes = [edge.kind] if edge.kind else []
    notes += [f"key {edge.key}"] if edge.key else []
    notes += [f"with probability {edge.probability:.3f}"] if edge.probability < 1 else []
    return f"{edge.source} -> {edge.target}" + (f" ({', '.join(notes)})" if notes else "")


def _path(defense: Defense) -> str:
    path = [str(vertex) for vertex in defense.attack_path]
    if len(path) > _LONGEST_PATH_SHOWN:
        half = _LONGEST_PATH_SHOWN // 2
        path[half:-half] = [f"({len(path) - 2 * half} more)"]
    return " -> ".join(path) or "none"
