"""`solve`, which checks its arguments and runs a row of the table of methods."""

import math
import numbers
import time
from contextlib import nullcontext

import numpy as np

from adrl.errors import InputError, suggestion, whole_number
from adrl.game.defense import Defense, score
from adrl.game.instance import Instance
from adrl.reductions.preprocess import check_equal_costs, preprocess, preprocess_with_costs
from adrl.solvers.exposure.state import ExposureSearch
from adrl.solvers.methods import DEFAULT_REGIONS as DEFAULT_REGIONS
from adrl.solvers.methods import METHODS as METHODS
from adrl.solvers.methods import OBJECTIVES, finish
from adrl.solvers.progress import bounds_shown
from adrl.solvers.search import DEFAULT_MEMORY_GIB, BaseSearch, Search

LEARNED = "learned"
"""The method of a defence that a trained policy found. It is not among the `METHODS`."""

ANYTIME = "anytime"
"""The method in which a policy and `exact` work together. It is not among the `METHODS` either."""

_MAX_REGIONS = 1000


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

    >>> import adrl
    >>> defense = adrl.solve(adrl.load("figure-1", budget=2))
    >>> round(defense.success_rate, 3), defense.optimal
    (0.76, True)
    """
    if method == LEARNED:
        raise InputError("The learned policy is not a solver. Call adrl_agents.defend(instance).")
    if method == ANYTIME:
        raise InputError("This method needs a policy. Call adrl_agents.best_defense(instance).")
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}; {suggestion(method, METHODS)}")
    deadline = deadline_after(time_limit)
    memory = memory_bytes(memory_limit)
    regions = whole_number("regions", regions, minimum=1)
    if regions > _MAX_REGIONS:
        raise InputError(
            f"regions must be at most {_MAX_REGIONS}; got {regions}. "
            "For a finer answer, use the method 'mixed'."
        )
    check_instance("solve", instance)
    _check_method_takes(method, objective, instance)
    search: BaseSearch
    if objective == "exposure":
        search = ExposureSearch(instance, deadline)
    else:
        network = preprocess_with_costs(instance)
        search = Search(network, instance.budget, deadline, memory)
    with bounds_shown(objective) if progress else nullcontext() as search.watcher:
        return finish(instance, search, method, regions)


def check_instance(caller: str, instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(
            f"{caller} needs an Instance, not a {type(instance).__name__}. Get one from adrl.load."
        )


def _check_method_takes(method: str, objective: str, instance: Instance) -> None:
    if objective not in OBJECTIVES:
        raise InputError(
            f"There is no objective {objective!r}; {suggestion(objective, OBJECTIVES)}"
        )
    if objective not in METHODS[method].functions:
        able = " or ".join(name for name, row in METHODS.items() if objective in row.functions)
        raise InputError(f"The method {method!r} cannot minimise {objective}. Use {able}.")
    if objective not in METHODS[method].takes_costs:
        check_equal_costs(instance)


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


def is_mixed(method: str) -> bool:
    """Whether a `Defense` with this method is a mixed one."""
    return method in METHODS and METHODS[method].mixed


def without_needless_edges(
    instance: Instance, defense: Defense, deadline: float = math.inf
) -> Defense:
    """A pure defence of block-worthy edges, less those that it can spare at no loss."""
    search = Search(preprocess(instance), instance.budget, deadline)
    search.offer(np.array([edge.index for edge in defense.blocked], dtype=np.int64))
    search.drop_needless_edges()
    return score(
        instance,
        defense.method,
        search.blocked,
        stopped=defense.stopped,
        compiling=defense.compiling,
    )


def deadline_after(time_limit: float | None) -> float:
    """The reading of `time.monotonic()` at which `time_limit` seconds from now are over."""
    if time_limit is None:
        return math.inf
    _check_limit("time limit", time_limit, "seconds")
    return time.monotonic() + time_limit


def memory_bytes(memory_limit: float) -> float:
    """A user's limit in GiB, checked and in bytes."""
    _check_limit("memory limit", memory_limit, "GiB")
    return memory_limit * 2**30


def _check_limit(name: str, limit: float, unit: str) -> None:
    if not isinstance(limit, numbers.Real) or not limit >= 0:
        raise InputError(f"The {name} must be 0 or more {unit}; got {limit!r}.")
