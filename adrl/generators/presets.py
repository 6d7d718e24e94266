"""Instances that are known by name."""

from collections.abc import Callable

from adrl.game.instance import Instance

PRESETS: dict[str, Callable[[], Instance]] = {}
