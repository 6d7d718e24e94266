"""Named families of graphs, each with fixed train, validation and test splits.

A released family never changes. Its splits are disjoint because no two graphs share a seed.
"""

from collections.abc import Callable
from typing import NamedTuple

from adrl.errors import InputError, suggestion
from adrl.game.instance import Instance
from adrl.generators.domain import generate
from adrl.generators.hard import grid, layered, tangle, vertex_cover

SPLITS = {"train": 40, "validation": 10, "test": 20}
"""How many graphs of each size a split holds."""

GENERAL = "general"
"""The name for all of the families that the shipped policy was trained on."""


def _paper(size: int, seed: int) -> Instance:
    style = "adsimulator" if seed % 2 else "dbcreator"
    return generate(style, size, seed=seed, trial=seed, budget=5)


def _ladders(size: int, seed: int) -> Instance:
    return layered(depth=size, width=3, budget=12, seed=seed, blocks=3)


def _covers(size: int, seed: int) -> Instance:
    return vertex_cover(size, budget=3 * size // 2, seed=seed)


def _grids(size: int, seed: int) -> Instance:
    return grid(size, budget=min(size - 2, 8), seed=seed)


def _tangles(size: int, seed: int) -> Instance:
    return tangle(size, budget=5, seed=seed)


class _Family(NamedTuple):
    make: Callable[[int, int], Instance]
    sizes: tuple[int, ...]
    """The sizes that a name with no size of its own stands for."""
    allowed_sizes: range
    """It leaves out small sizes at which some graph has no threshold that can be met."""
    in_general: bool = True


FAMILIES = {
    "paper": _Family(_paper, (500, 1000), range(20, 5001)),
    "ladders": _Family(_ladders, (4, 6, 9, 14, 20), range(3, 1001)),
    "covers": _Family(_covers, (6, 8, 10, 12, 14), range(2, 5001)),
    "grids": _Family(_grids, (5, 6, 7), range(3, 51)),
    "tangles": _Family(_tangles, (30, 45, 60), range(16, 5001), in_general=False),
}


class Member(NamedTuple):
    """One graph of a family, which is built only when it is needed."""

    family: str
    split: str
    size: int
    number: int

    def build(self) -> Instance:
        seed = (1 + list(SPLITS).index(self.split)) * 10**7 + self.size * 10**3 + self.number
        return FAMILIES[self.family].make(self.size, seed)


def family(name: str) -> list[Instance]:
    """The graphs of a named family, such as "covers", "covers/test" or "covers/test/56".

    The families are paper, ladders, covers, grids and tangles, and "general" is the first four
    together. The split is train, validation or test, and train if it is left out. The last part
    picks one size, which need not be among the family's usual ones.

    >>> from adrl_envs import family
    >>> graphs = family("covers/test/14")
    >>> len(graphs), graphs[0].budget
    (20, 21)
    """
    return [member.build() for member in members(name)]


def is_family(name: object) -> bool:
    """Whether `name` starts with a family's name. The rest of it may still be wrong."""
    return isinstance(name, str) and name.lower().split("/")[0] in (GENERAL, *FAMILIES)


def members(name: str) -> list[Member]:
    """The graphs that `family(name)` builds."""
    first, *rest = str(name).lower().split("/")
    if not is_family(name):
        raise InputError(f"There is no family {first!r}; {suggestion(first, [GENERAL, *FAMILIES])}")
    split = rest[0] if rest else "train"
    if split not in SPLITS:
        raise InputError(f"{name!r} names no split of {first}; {suggestion(split, SPLITS)}")
    names = [first]
    if first == GENERAL:
        names = [each for each, found in FAMILIES.items() if found.in_general]
    return [
        Member(each, split, size, number)
        for each in names
        for size in _sizes(each, "/".join(rest[1:]))
        for number in range(SPLITS[split])
    ]


def _sizes(name: str, asked: str) -> tuple[int, ...]:
    allowed = FAMILIES[name].allowed_sizes
    if not asked:
        return FAMILIES[name].sizes
    if not asked.isdecimal() or len(asked) > 9 or int(asked) not in allowed:
        raise InputError(
            f"The size of {name} must be a whole number from {allowed[0]} to {allowed[-1]:,}; "
            f"got {asked!r}."
        )
    return (int(asked),)
