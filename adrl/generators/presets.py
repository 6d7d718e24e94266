"""Instances that are known by name."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from adrl.errors import InputError, suggestion
from adrl.game.instance import Instance
from adrl.generators.domain import generate
from adrl.generators.examples import figure_1, star_40


class Series(NamedTuple):
    """One generated graph, whose trials differ in their entries and blockable edges."""

    style: str
    size: int
    seed: int
    budget: int


# These graphs are our own draws, not the files of the paper's authors. Each seed was chosen so
# that, in trial 0, a defence lowers the success rate and Greedy is not optimal.
SERIES = {
    "r500": Series("dbcreator", 500, seed=2442, budget=5),
    "r2000": Series("dbcreator", 2000, seed=96, budget=5),
    "r4000": Series("dbcreator", 4000, seed=7, budget=5),
    "ads10": Series("adsimulator", 1000, seed=5, budget=10),
}


def series_trial(name: str, trial: int) -> Instance:
    """One trial of a series: its graph, with entries and blockable edges drawn from seed `trial`.

    Trial 0 is the preset that has the series' name.
    """
    if name not in SERIES:
        raise InputError(f"There is no series of trials {name!r}; {suggestion(name, SERIES)}")
    style, size, seed, budget = SERIES[name]
    return generate(style, size, seed=seed, trial=trial, budget=budget)


PRESETS: dict[str, Callable[[], Instance]] = {
    **{name: partial(series_trial, name, 0) for name in SERIES},
    "figure-1": figure_1,
    "star-40": star_40,
}
