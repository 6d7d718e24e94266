"""Letting several pieces of work take turns."""

from collections.abc import Callable
from dataclasses import dataclass

from adrl.solvers.exact.routes.part import Work


@dataclass
class Runner:
    """A piece of work, and its claim on the processor."""

    work: Work
    share: float
    """It does this much work for each unit that a runner with a share of 1 does."""
    clock: float = 0.0
    """The work that it has done, divided by its share. A later start begins above 0."""


def take_turns(runners: list[Runner], finished: Callable[[], bool]) -> Work:
    """Always advance the runner whose clock is lowest, until `finished` or until all have ended."""
    while runners and not finished():
        runner = min(runners, key=lambda each: each.clock)
        done = next(runner.work, None)
        if done is None:
            runners.remove(runner)
        else:
            runner.clock += done / runner.share
            yield done
