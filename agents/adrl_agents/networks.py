"""The actor and the critic, and the device they live on."""

import itertools
from collections.abc import Sequence
from typing import Any

import torch
from torch import nn
from torch.distributions import Categorical

from adrl.errors import InputError

_NEVER = -1e9  # Finite, so that a masked action adds 0 to the entropy and not NaN.
_RARELY = 0.001  # The prior is never surer than this, so that the policy can overrule it.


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
    """Logits for keeping and blocking, followed by those of the prior that they depart from.

    With `spread_budget` the prior blocks with probability budget left / steps left, which draws
    every defence equally often. Otherwise it tosses a coin. The mask is read from the observation
    too, because the `info` that Tianshou passes during an update belongs to the next step.
    """

    def __init__(
        self,
        observation_size: int,
        hidden_sizes: Sequence[int],
        budget: int,
        episode_length: int,
        spread_budget: bool,
        step_bias: float = 0.0,
    ) -> None:
        super().__init__()
        sizes = [observation_size, list(hidden_sizes), budget, episode_length]
        self.shape = [*sizes, spread_budget, step_bias]
        self.observation_size = observation_size
        self._budget, self._length, self._spread = budget, episode_length, spread_budget
        self.body = Perceptron([observation_size, *hidden_sizes, 1])
        # Unary steps look alike to the body, which is slow to tell one from its neighbours.
        self.step_logits = nn.Parameter(torch.zeros(episode_length + 1))
        self._step_bias = step_bias
        weight, bias = self.body.layers[-1].parameters()
        with torch.no_grad():
            weight.mul_(0.01)
            bias.zero_()

    def forward(
        self, observations: Any, state: None = None, info: object = None
    ) -> tuple[torch.Tensor, None]:
        inputs = self.body.on_device(observations)
        budget_left = inputs[..., -self._length - self._budget : -self._length].sum(dim=-1)
        steps = inputs[..., -self._length :].sum(dim=-1)
        steps_left = self._length - steps
        keep = torch.zeros_like(budget_left)
        prior = (budget_left / steps_left.clamp(min=1)).logit(_RARELY) if self._spread else keep
        prior = prior.masked_fill(budget_left == 0, _NEVER)
        block = prior + self.body(inputs)[..., 0]
        if self._step_bias:
            block = block + self._step_bias * self.step_logits.take(steps.long())
        return torch.stack((keep, block, keep, prior), dim=-1), None


class Choice(Categorical):
    """The actor's distribution. Its entropy is relative to the prior: minus their divergence.

    Plain entropy favours coin tosses, which spend the budget before the last edges come up.
    """

    def __init__(self, outputs: torch.Tensor) -> None:
        super().__init__(logits=outputs[..., :2], validate_args=False)
        self._prior = outputs[..., 2:].log_softmax(dim=-1)

    def entropy(self) -> torch.Tensor:
        return (self.probs * (self._prior - self.logits)).sum(dim=-1)
