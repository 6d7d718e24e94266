"""The actor and the critic, and the device they live on."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import torch
from torch import nn

from adrl.errors import InputError

_NEVER = -1e9  # Finite, so that a masked action adds 0 to the entropy and not NaN.


def find_device(name: str) -> torch.device:
    """The device called `name`. "auto" is CUDA when there is one, else the CPU."""
    if name.lower() == "auto":
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    present = ["cpu", *(f"cuda:{index}" for index in range(torch.cuda.device_count()))]
    present += ["cuda"] * torch.cuda.is_available() + ["mps"] * torch.backends.mps.is_available()
    if name.lower() not in present:
        raise InputError(
            f"The device {name!r} is not available to torch {torch.__version__}. "
            f"Use auto or {' or '.join(present)}."
        )
    return torch.device(name.lower())


class Perceptron(nn.Module):
    """Fully connected layers that take NumPy input, wherever the weights are."""

    def __init__(self, sizes: Sequence[int]) -> None:
        super().__init__()
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in itertools.pairwise(sizes))

    def on_device(self, observations: Any) -> torch.Tensor:
        device = next(self.parameters()).device
        return torch.as_tensor(observations, dtype=torch.float32, device=device)

    def forward(self, observations: Any) -> torch.Tensor:
        *hidden, last = self.layers
        values = self.on_device(observations)
        for layer in hidden:
            values = torch.relu(layer(values))
        outputs: torch.Tensor = last(values)
        return outputs


class Actor(nn.Module):
    """Logits for keeping and blocking.

    The mask is read from the observation's first budget slot, because the `info` that Tianshou
    passes during an update belongs to the next step.
    """

    def __init__(
        self,
        observation_size: int,
        hidden_sizes: Sequence[int],
        budget_slot: int | None,
        block_probability: float = 0.5,
    ) -> None:
        super().__init__()
        self.shape = [observation_size, list(hidden_sizes), budget_slot]
        self.observation_size = observation_size
        self._budget_slot = budget_slot
        self.body = Perceptron([observation_size, *hidden_sizes, 2])
        weight, bias = self.body.layers[-1].parameters()
        with torch.no_grad():
            weight.mul_(0.01)
            bias.copy_(torch.tensor([math.log1p(-block_probability), math.log(block_probability)]))

    def forward(
        self, observations: Any, state: None = None, info: object = None
    ) -> tuple[torch.Tensor, None]:
        inputs = self.body.on_device(observations)
        keep, block = self.body(inputs).unbind(dim=-1)
        if self._budget_slot is None:
            block = torch.full_like(block, _NEVER)
        else:
            block = block.masked_fill(inputs[..., self._budget_slot] == 0, _NEVER)
        return torch.stack((keep, block), dim=-1), None
