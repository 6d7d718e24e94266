"""The solvers, behind one function. Each method is a function that improves a `Search`."""

import importlib
import math
import numbers
import time
from typing import NamedTuple

from adrl.errors import InputError, suggestion, whole_number
from adrl.game.defense import Defense, StopReason, score
from adrl.game.instance import Instance
from adrl.reductions.preprocess import preprocess
from adrl.solvers.search import DEFAULT_MEMORY_GIB, MIXED_GAP, Search, StopSearchError

DEFAULT_REGIONS = 10
_MAX_REGIONS = 1000


class Method(NamedTuple):
    """Where a method lives. It is imported on first use, since Numba and HiGHS load slowly."""

    module: str
    function: str
    mixed: bool = False
    takes_regions: bool = False


METHODS = {
    "exact": Method("pure.exact", "exact"),
    "tdcycle": Method("pure.tdcycle", "tdcycle"),
    "ip": Method("pure.ip", "ip"),
    "greedy": Method("pure.greedy", "greedy"),
    "cut": Method("pure.cut", "cut"),
    "mixed": Method("mixed.proven", "mixed", mixed=True),
    "iterlp": Method("mixed.iterlp", "iterlp", mixed=True),
    "mip-f": Method("mixed.piecewise", "mip_f", mixed=True, takes_regions=True),
    "mip-lb": Method("mixed.piecewise", "mip_lb", mixed=True, takes_regions=True),
}


def solve(
    instance: Instance,
    method: str = "exact",
    time_limit: float | None = None,
    *,
    memory_limit: float = DEFAULT_MEMORY_GIB,
    regions: int = DEFAULT_REGIONS,
) -> Defense:
    """Choose which edges to block.

    Args:
        instance: from `adrl.load`.
        method: `exact`, `tdcycle`, `ip`, `greedy` or `cut` for a pure defence; `mixed`, `iterlp`,
            `mip-f` or `mip-lb` for a mixed one.
        time_limit: in seconds.
        memory_limit: in GiB, for the tables of `tdcycle`.
        regions: how many linear pieces `mip-f` and `mip-lb` use.

    A limit or Ctrl-C ends the method early. It then returns its best defence and a valid lower
    bound, with `optimal` false and the reason in `stopped`.
    """
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}; {suggestion(method, METHODS)}")
    deadline = deadline_after(time_limit)
    _check_limit("memory limit", memory_limit, "GiB")
    regions = whole_number("regions", regions, minimum=1)
    if regions > _MAX_REGIONS:
        raise InputError(
            f"regions must be at most {_MAX_REGIONS}; got {regions}. "
            "For a finer answer, use the method 'mixed'."
        )
    if not isinstance(instance, Instance):
        raise InputError(f"solve needs an Instance, not a {type(instance).__name__}: call load.")
    search = Search(preprocess(instance), instance.budget, deadline, memory_limit * 2**30)
    return finish(instance, search, method, regions)


def solve_or_stop(
    instance: Instance, method: str = "exact", time_limit: float | None = None
) -> Defense:
    """`solve` answers Ctrl-C with a defence, but a run that only wants a figure must end."""
    defense = solve(instance, method, time_limit)
    if defense.stopped == "interrupt":
        raise KeyboardInterrupt
    return defense


def finish(
    instance: Instance, search: Search, method: str, regions: int = DEFAULT_REGIONS
) -> Defense:
    """Run `method` from wherever `search` stands, and score the outcome on `instance`."""
    chosen = METHODS[method]
    stopped: StopReason | None = None
    try:
        if not search.proven:
            module = importlib.import_module(f"{__name__}.{chosen.module}")
            getattr(module, chosen.function)(search, *[regions] * chosen.takes_regions)
    except StopSearchError as stop:
        stopped = stop.reason
    except KeyboardInterrupt:
        stopped = "interrupt"
    if not chosen.mixed:
        search.drop_needless_edges()
    return score(
        instance,
        method,
        search.blocked,
        search.blocking[search.blocking > 0],
        lower_bound=math.exp(-search.ceiling),
        gap=MIXED_GAP if method == "mixed" else 0.0,
        stopped=stopped,
    )


def deadline_after(time_limit: float | None) -> float:
    if time_limit is None:
        return math.inf
    _check_limit("time limit", time_limit, "seconds")
    return time.monotonic() + time_limit


def _check_limit(name: str, limit: float, unit: str) -> None:
    if not isinstance(limit, numbers.Real) or not limit >= 0:
        raise InputError(f"The {name} must be 0 or more {unit}; got {limit!r}.")
