"""`best_defense`: `exact` on the whole graph in one thread, and the policy in another.

Only the first thread gives bounds and proofs. The second offers it better defences, which also
spares it the work of finding them.
"""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from adrl.errors import InputError, whole_number
from adrl.game.defense import Defense
from adrl.game.instance import Instance
from adrl.reductions.preprocess import preprocess_with_costs
from adrl.solvers import ANYTIME, check_instance, deadline_after, memory_bytes
from adrl.solvers.methods import finish
from adrl.solvers.progress import bounds_shown
from adrl.solvers.search import DEFAULT_MEMORY_GIB, GRACE_SECONDS, StopSearchError
from adrl_agents.anytime.shared import SharedSearch
from adrl_agents.policies import is_searcher

HEAD_START = 0.5
"""The seconds for which `exact` works alone. It proves most graphs in less."""


def best_defense(
    instance: Instance,
    time_limit: float | None = None,
    policy: Any = None,
    seed: int = 0,
    *,
    memory_limit: float = DEFAULT_MEMORY_GIB,
    progress: bool = False,
) -> Defense:
    """The best pure defence that `exact` and a policy can find together in the time given.

    It ends with a proof, at the time limit or on Ctrl-C. The defence is within the budget, costs
    included, and its `lower_bound` is valid. `found_by` says which part found it.

    Args:
        instance: from `adrl.load`.
        time_limit: in seconds. With none, a graph that cannot be proven runs until Ctrl-C.
        policy: as for `defend`, provided that it observes the features.
        seed: for the policy's random choices. The result also depends on the machine's speed.
        memory_limit: in GiB, for the tables and trees of each of the two threads.
        progress: whether a long search shows its success rate and its bound on standard error.

    >>> import adrl
    >>> from adrl_agents import best_defense
    >>> defense = best_defense(adrl.load("figure-1"), time_limit=20)
    >>> round(defense.success_rate, 2), defense.optimal, defense.found_by
    (0.76, True, 'exact')
    """
    return search_together(
        instance, time_limit, policy, seed, memory_limit=memory_limit, progress=progress
    )


def search_together(
    instance: Instance,
    time_limit: float | None,
    policy: Any = None,
    seed: int = 0,
    *,
    memory_limit: float = DEFAULT_MEMORY_GIB,
    progress: bool = False,
    head_start: float = HEAD_START,
    on_improvement: Callable[[float], None] | None = None,
) -> Defense:
    """`best_defense`, with a choice of `head_start`, and a call for each new success rate."""
    deadline = deadline_after(time_limit)
    check_instance("best_defense", instance)
    memory = memory_bytes(memory_limit)
    rng = np.random.default_rng(whole_number("seed", seed))
    if policy is not None:  # A bad one is refused even if the search never comes to it.
        policy = _checked(policy)
    shared = SharedSearch(preprocess_with_costs(instance), instance.budget, deadline, memory)
    shared.on_improvement = on_improvement

    def second_thread() -> None:
        if shared.budget and not shared.closed.wait(head_start):
            # Imported here because Numba and Gymnasium are slow to load, and seldom needed.
            from adrl_agents.anytime.improving import improve

            improve(shared, instance, policy, rng)

    shown = bounds_shown(shared.objective) if progress else nullcontext()
    with shown as shared.watcher, _beside(shared, second_thread):
        defense = finish(instance, shared, "exact")
    return replace(defense, method=ANYTIME, found_by=shared.found_by)


def _checked(source: Any) -> Any:
    from adrl_agents.defending.search import policy_from

    policy = policy_from(source)
    if is_searcher(policy):
        raise InputError("best_defense needs a policy that does not search. Use defend.")
    if getattr(policy, "env_options", {}).get("observation", "features") != "features":
        raise InputError("best_defense needs a policy that observes the features. Use defend.")
    return policy


@contextmanager
def _beside(shared: SharedSearch, work: Callable[[], None]) -> Iterator[None]:
    """Run `work` in a second thread. An error there ends the search, and is raised here."""
    errors: list[Exception] = []

    def run() -> None:
        try:
            with suppress(StopSearchError):
                work()
        except Exception as error:
            errors.append(error)
            shared.deadline = -math.inf

    thread = threading.Thread(target=run, name="adrl-anytime")
    thread.start()
    try:
        yield
    finally:
        shared.close()
        # It may be in the middle of a long step, after which it ends by itself.
        with suppress(KeyboardInterrupt):
            thread.join(GRACE_SECONDS)
    if errors:
        raise errors[0]
