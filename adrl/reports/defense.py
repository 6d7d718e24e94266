"""A defence's success rate and proof, in words."""

from collections.abc import Callable

from adrl.game.defense import Defense

RateFormat = Callable[[float], str]
"""A function that writes a success rate, such as `fraction` or `percent`."""

COMPILING = (
    "some of it went on compiling code, which is needed only once; "
    "run this again with a time limit of 120 s to get that done"
)

_STOP_REASONS = {
    "time_limit": "the time limit was reached",
    "memory_limit": "the memory limit was reached",
    "interrupt": "it was interrupted",
}


def fraction(rate: float) -> str:
    return f"{rate:.4g}"


def percent(rate: float) -> str:
    return f"{100 * rate:.4g}%"


def proof(defense: Defense, format_rate: RateFormat = fraction) -> str:
    """A phrase that says whether a defence is proven optimal, and if not, how far off it may be."""
    if defense.optimal:
        return "proven optimal"
    cause = f" as {_STOP_REASONS[defense.stopped]}" if defense.stopped else ""
    if defense.compiling:
        cause += f" ({COMPILING})"
    if not defense.lower_bound:
        return f"not proven optimal{cause}"
    return f"not proven optimal{cause}; no defence gets below {format_rate(defense.lower_bound)}"
