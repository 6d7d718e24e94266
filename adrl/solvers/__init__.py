"""The solvers, behind one function."""

import importlib
import math
import numbers
import time
from typing import NamedTuple

from adrl.arrays import Ints
from adrl.errors import InputError, suggestion
from adrl.game.defense import Defense, StopReason, score
from adrl.game.instance import Instance
from adrl.reductions.network import Network
from adrl.reductions.preprocess import preprocess
from adrl.solvers.search import Search, StopSearchError


class Method(NamedTuple):
    """Where a method lives. It is imported on first use, since Numba and HiGHS load slowly."""

    module: str
    function: str


METHODS = {
    "tdcycle": Method("tdcycle", "tdcycle"),
    "greedy": Method("greedy", "greedy"),
}


def solve(instance: Instance, method: str = "tdcycle", time_limit: float | None = None) -> Defense:
    """Choose which edges to block."""
    if not isinstance(instance, Instance):
        raise InputError(f"solve needs an Instance, not a {type(instance).__name__}: call load.")
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}; {suggestion(method, METHODS)}")
    if time_limit is not None and not (isinstance(time_limit, numbers.Real) and time_limit >= 0):
        raise InputError(f"The time limit must be 0 or more seconds; got {time_limit!r}.")
    deadline = math.inf if time_limit is None else time.monotonic() + time_limit
    search = Search(preprocess(instance), instance.budget, deadline)
    stopped: StopReason | None = None
    try:
        module = importlib.import_module(f"{__name__}.{METHODS[method].module}")
        getattr(module, METHODS[method].function)(search)
    except StopSearchError as stop:
        stopped = stop.reason
    except KeyboardInterrupt:
        stopped = "interrupt"
    search.drop_needless_edges()
    bound = math.exp(-search.ceiling)
    return score(instance, method, search.blocked, lower_bound=bound, stopped=stopped)


def best_blocking(network: Network, budget: int) -> Ints:
    """The origins of the edges in an optimal pure defence. It is never cut short."""
    from adrl.solvers.tdcycle import tdcycle

    search = Search(network, budget)
    tdcycle(search)
    search.drop_needless_edges()
    return search.blocked
