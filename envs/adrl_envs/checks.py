"""Checks of what users pass to the environments."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adrl.errors import InputError, suggestion
from adrl_envs.actions import BLOCK, KEEP

RENDER_MODES = ("ansi", "rgb_array")


def check_action(action: Any) -> None:
    if getattr(action, "ndim", 0) or action not in (KEEP, BLOCK):
        raise InputError(f"The action must be 0 (keep) or 1 (block); got {action!r}.")


def check_render_mode(mode: str | None) -> None:
    if mode is not None:
        check_choice("render_mode", mode, RENDER_MODES)


def check_choice(name: str, value: Any, known: Collection[str]) -> None:
    if not isinstance(value, str) or value not in known:
        raise InputError(f"There is no {name} {value!r}; {suggestion(value, known)}")


def one_threshold_each(threshold: Any, count: int) -> NDArray[Any]:
    """A threshold for each of `count` slots, each still as the user wrote it."""
    given = np.array(threshold, dtype=object)
    if given.shape not in ((), (count,)):
        raise InputError(f"Give one threshold, or one for each env; got shape {given.shape}.")
    return np.broadcast_to(given, (count,))


def checked_options(options: Any, known: Sequence[str] | None) -> Mapping[str, Any]:
    """The options of `reset` as a mapping, once every key is `known`. None allows any."""
    if options is None:
        return {}
    if not isinstance(options, Mapping):
        raise InputError(f"The options of reset must be a dict; got {options!r:.60}.")
    for key in options:
        if known is not None and key not in known:
            raise InputError(f"reset has no option {key!r}; {suggestion(key, known)}")
    return options


def without_option(options: Any, name: str) -> tuple[Any, dict[str, Any] | None]:
    """The value of one option of `reset`, or None, and then the other options."""
    others = dict(checked_options(options, known=None))
    return others.pop(name, None), others or None
