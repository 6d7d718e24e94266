"""The table of methods, and how one of them is run.

A method is a function that takes a search and improves it. It has a row in `METHODS`.
"""

import time
from collections.abc import Collection, Mapping
from dataclasses import replace
from pkgutil import resolve_name
from typing import NamedTuple

from adrl.game.defense import Defense, StopReason, score
from adrl.game.instance import Instance
from adrl.solvers.interrupts import interrupt_held
from adrl.solvers.search import BaseSearch, StopSearchError

OBJECTIVES = ("worst", "exposure")
DEFAULT_REGIONS = 10

MIXED_GAP = 0.001
"""The method `mixed` counts as optimal once its success rate is this near its lower bound."""


class Method(NamedTuple):
    """What a method takes, where its functions live, and how to call them."""

    functions: Mapping[str, str]
    """Its "module:function" for each objective that it takes.

    The module is imported on first use, because Numba and HiGHS are slow to load.
    """
    takes_costs: Collection[str] = ()
    """The objectives for which it honours the edges' costs."""
    mixed: bool = False
    """Whether it finds a mixed defence rather than a pure one."""
    takes_regions: bool = False
    """Whether the function takes the number of regions as its second argument."""
    gap: float = 0.0
    """How far above its lower bound a success rate may be and still count as optimal."""


METHODS = {
    "exact": Method(
        {"worst": "exact.method:exact", "exposure": "exposure.methods:exact"},
        takes_costs=OBJECTIVES,
    ),
    "tdcycle": Method({"worst": "paper.tdcycle:tdcycle"}),
    "ip": Method({"worst": "paper.ip:ip"}),
    "greedy": Method(
        {"worst": "paper.greedy:greedy", "exposure": "exposure.greedy:greedy"},
        takes_costs=["exposure"],
    ),
    "cut": Method({"worst": "cut:cut"}),
    "mixed": Method({"worst": "mixed.proven:mixed"}, mixed=True, gap=MIXED_GAP),
    "iterlp": Method({"worst": "mixed.iterlp:iterlp"}, mixed=True),
    "mip-f": Method({"worst": "mixed.piecewise:mip_f"}, mixed=True, takes_regions=True),
    "mip-lb": Method({"worst": "mixed.piecewise:mip_lb"}, mixed=True, takes_regions=True),
}


def finish(
    instance: Instance, search: BaseSearch, method: str, regions: int = DEFAULT_REGIONS
) -> Defense:
    """Continue `search` with `method`, and score the resulting defence on `instance`."""
    row = METHODS[method]
    stopped: StopReason | None = None
    try:
        if not search.proven:
            improve = resolve_name(f"adrl.solvers.{row.functions[search.objective]}")
            if row.takes_regions:
                improve(search, regions)
            else:
                improve(search)
    except StopSearchError as stop:
        stopped = stop.reason
    except KeyboardInterrupt:
        stopped = "interrupt"
        search.deadline = time.monotonic()
    if not row.mixed:
        try:
            search.drop_needless_edges()
        except KeyboardInterrupt:
            stopped = "interrupt"
    with interrupt_held() as pressed:
        _, lower_bound = search.bounds
        defense = score(
            instance,
            method,
            *search.defense,
            lower_bound=lower_bound,
            gap=row.gap,
            stopped=stopped,
            objective=search.objective,
            compiling=search.compiling,
        )
    return replace(defense, optimal=False, stopped="interrupt") if pressed.is_set() else defense
