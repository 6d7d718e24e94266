"""The names that stand for an instance: those of the presets and of the suite's problems."""

import difflib

from adrl.errors import suggestion
from adrl.game.instance import Instance
from adrl.generators.presets import PRESETS
from adrl.generators.problems import problem_names, problems_by_name


def names_an_instance(name: str) -> bool:
    """Whether `name` is a preset's or a problem's, in any letter case."""
    return name.lower() in PRESETS or name.lower() in problem_names()


def named_instance(name: str) -> Instance:
    """Build the preset or the problem that has this name."""
    name = name.lower()
    return PRESETS[name]() if name in PRESETS else problems_by_name()[name].instance


def name_advice(word: object) -> str:
    """A sentence that offers the nearest name. The problems are too many to list."""
    nearest = difflib.get_close_matches(str(word).lower(), [*PRESETS, *problem_names()], n=1)
    if nearest and nearest[0] not in PRESETS:
        return f"For a suite problem, {suggestion(word, nearest)}"
    return f"For a preset, {suggestion(word, PRESETS)}"
