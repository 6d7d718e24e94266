"""A defence's success rate and proof, in words."""

from collections.abc import Callable

from adrl.game.defense import Defense

RateFormat = Callable[[float], str]

_STOPS = {
    "time_limit": "the time limit was reached",
    "memory_limit": "the memory limit was reached",
    "interrupt": "it was interrupted",
}


def fraction(rate: float) -> str:
    return f"{rate:.4g}"


def percent(rate: float) -> str:
    return f"{100 * rate:.4g}%"


def proof(defense: Defense, show: RateFormat = fraction) -> str:
    if defense.optimal:
        return "proven optimal"
    cause = f" as {_STOPS[defense.stopped]}" if defense.stopped else ""
    return f"not proven optimal{cause}; no defence gets below {show(defense.lower_bound)}"
