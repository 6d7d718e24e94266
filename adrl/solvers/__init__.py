"""`solve`, and the table of the methods that it can run.

A method is a function that takes a `Search` and improves it. Methods live in `pure/` or `mixed/`,
and each has a row in `METHODS`.
"""

import importlib
import math
import numbers
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import numpy as np

from adrl.errors import InputError, suggestion, whole_number
from adrl.game.defense import Defense, StopReason, score
from adrl.game.instance import Instance
from adrl.reductions.preprocess import live_part, merge_targets, preprocess
from adrl.solvers.mixed import MIXED_GAP
from adrl.solvers.search import DEFAULT_MEMORY_GIB, Search, StopSearchError

LEARNED = "learned"
"""The method of a defence that a trained policy found. It is not among the `METHODS`."""

OBJECTIVES = ("worst", "exposure")

DEFAULT_REGIONS = 10
_MAX_REGIONS = 1000


class Method(NamedTuple):
    """Where a method's function lives, and how to call it.

    The module is imported on first use, because Numba and HiGHS are slow to load.
    """

    module: str
    function: str
    mixed: bool = False
    """Whether it finds a mixed defence rather than a pure one."""
    takes_regions: bool = False
    """Whether the function takes the number of regions as its second argument."""
    gap: float = 0.0
    """How far above its lower bound a success rate may be and still count as optimal."""


METHODS = {
    "exact": Method("exact.method", "exact"),
    "tdcycle": Method("paper.tdcycle", "tdcycle"),
    "ip": Method("paper.ip", "ip"),
    "greedy": Method("paper.greedy", "greedy"),
    "cut": Method("cut", "cut"),
    "mixed": Method("mixed.proven", "mixed", mixed=True, gap=MIXED_GAP),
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
    progress: bool = False,
    objective: str = "worst",
) -> Defense:
    """Choose which edges to block.

    Args:
        instance: from `adrl.load`.
        method: `exact`, `tdcycle`, `ip`, `greedy` or `cut` for a pure defence; `mixed`, `iterlp`,
            `mip-f` or `mip-lb` for a mixed one.
        time_limit: in seconds.
        memory_limit: in GiB, for the tables of `tdcycle`, and the tables and trees of `exact`.
        regions: how many linear pieces `mip-f` and `mip-lb` use.
        progress: whether a long solve shows its best success rate and its bound on standard error.
        objective: "worst" minimises the success rate of the best attack. "exposure" minimises the
            mean, over the entries, of the best success rate from each, by `exact` or `greedy`.

    A limit or Ctrl-C ends the method early. It then returns its best defence and a valid lower
    bound, with `optimal` false and the reason in `stopped`.
    """
    if method == LEARNED:
        raise InputError("The learned policy is not a solver. Call adrl_agents.defend(instance).")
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
        raise InputError(
            f"solve needs an Instance, not a {type(instance).__name__}. Get one from adrl.load."
        )
    if objective not in OBJECTIVES:
        raise InputError(
            f"There is no objective {objective!r}; {suggestion(objective, OBJECTIVES)}"
        )
    if objective == "exposure" and method not in ("exact", "greedy"):
        raise InputError(f"The method {method!r} cannot minimise exposure. Use exact or greedy.")
    with _watching(objective) if progress else nullcontext() as watcher:
        if objective == "exposure":
            from adrl.solvers.exposure.methods import least_exposure

            return least_exposure(instance, method, deadline, watcher=watcher)
        has_costs = instance.block_costs is not None and method == "exact"
        network = live_part(merge_targets(instance)) if has_costs else preprocess(instance)
        search = Search(network, instance.budget, deadline, memory_limit * 2**30)
        search.watcher = watcher
        return finish(instance, search, method, regions)


def _watching(objective: str) -> AbstractContextManager[Callable[[float, float], None]]:
    from adrl.solvers.progress import bounds_shown

    return bounds_shown("success rate" if objective == "worst" else objective)


def solve_or_stop(
    instance: Instance, method: str = "exact", time_limit: float | None = None
) -> Defense:
    """Like `solve`, but Ctrl-C raises `KeyboardInterrupt` instead of returning a defence.

    Use it inside longer work, such as training, which Ctrl-C should end as a whole.
    """
    defense = solve(instance, method, time_limit)
    if defense.stopped == "interrupt":
        raise KeyboardInterrupt
    return defense


def finish(
    instance: Instance, search: Search, method: str, regions: int = DEFAULT_REGIONS
) -> Defense:
    """Continue `search` with `method`, and score the resulting defence on `instance`."""
    chosen = METHODS[method]
    stopped: StopReason | None = None
    try:
        if instance.block_costs is not None and not search.proven:
            from adrl.solvers.exact.costly import exact_with_costs

            exact_with_costs(search, instance.costs[search.network.edge_ids], instance.budget)
        elif not search.proven:
            module = importlib.import_module(f"{__name__}.{chosen.module}")
            improve = getattr(module, chosen.function)
            if chosen.takes_regions:
                improve(search, regions)
            else:
                improve(search)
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
        gap=chosen.gap,
        stopped=stopped,
    )


def is_mixed(method: str) -> bool:
    """Whether a `Defense` with this method is a mixed one."""
    return method in METHODS and METHODS[method].mixed


def without_needless_edges(instance: Instance, defense: Defense) -> Defense:
    """A pure defence of block-worthy edges, less those that it can spare at no loss."""
    search = Search(preprocess(instance), instance.budget)
    search.offer(np.array([edge.index for edge in defense.blocked], dtype=np.int64))
    search.drop_needless_edges()
    return score(instance, defense.method, search.blocked, stopped=defense.stopped)


def deadline_after(time_limit: float | None) -> float:
    """The reading of `time.monotonic()` at which `time_limit` seconds from now are over."""
    if time_limit is None:
        return math.inf
    _check_limit("time limit", time_limit, "seconds")
    return time.monotonic() + time_limit


def _check_limit(name: str, limit: float, unit: str) -> None:
    if not isinstance(limit, numbers.Real) or not limit >= 0:
        raise InputError(f"The {name} must be 0 or more {unit}; got {limit!r}.")
