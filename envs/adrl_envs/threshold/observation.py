"""The two observations of ADThreshold-v0, and where each field lies in them."""

import math
from collections.abc import Mapping
from types import SimpleNamespace

import numpy as np
from numpy.typing import ArrayLike

from adrl.errors import InputError
from adrl_envs.threshold.features import FEATURES


class FieldLayout:
    """The named fields of a flat observation. An env has one as `layout`."""

    def __init__(self, shapes: Mapping[str, tuple[int, ...]]) -> None:
        self._shapes = dict(shapes)
        self.slices: dict[str, slice] = {}
        """The slice that each field takes, in the observation's order."""
        self.size = 0
        for name, shape in shapes.items():
            self.slices[name] = slice(self.size, self.size + math.prod(shape))
            self.size += math.prod(shape)

    def read(self, observation: ArrayLike) -> SimpleNamespace:
        """Split an observation, or a batch of them, into an attribute for each field."""
        values = np.asarray(observation, dtype=np.float32)
        if values.shape[-1:] != (self.size,):
            raise InputError(
                f"An observation of this env holds {self.size} numbers; got shape {values.shape}."
            )
        fields = {
            name: values[..., self.slices[name]].reshape(values.shape[:-1] + shape)
            for name, shape in self._shapes.items()
        }
        return SimpleNamespace(**fields)


def feature_layout() -> FieldLayout:
    return FieldLayout(dict.fromkeys(FEATURES, ()))


def matrix_layout(bag_size: int) -> FieldLayout:
    side = bag_size + 2  # The entries and the targets have a row each.
    return FieldLayout(
        {"kept": (side, side), "open": (side, side), "edge_rate": (), "threshold": ()}
    )
