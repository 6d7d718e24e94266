"""The actor and the critic, and the device they live on."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn
from torch.distributions import Categorical

from adrl.errors import InputError
from adrl_agents.defending.graph_network import pass_messages
from adrl_agents.defending.policy import GraphPolicy, Layer, forward
from adrl_envs.adblock.observation import ObservationLayout

# The logit of a masked action. It is finite, so that the action adds 0 to the entropy and not NaN.
_MASKED_LOGIT = -1e9
# The prior gives each legal action at least this probability, so that the policy can overrule it.
_MIN_PROBABILITY = 0.001


def find_device(name: str) -> torch.device:
    """The device called `name`. "auto" is CUDA when there is one, else the CPU."""
    if name.lower() == "auto":
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    present = ["cpu", *(f"cuda:{index}" for index in range(torch.cuda.device_count()))]
    if torch.cuda.is_available():
        present.append("cuda")
    if torch.backends.mps.is_available():
        present.append("mps")
    if name.lower() not in present:
        raise InputError(
            f"The device {name!r} is not available to torch {torch.__version__}. "
            f"Use auto or {' or '.join(present)}."
        )
    return torch.device(name.lower())


class Perceptron(nn.Module):
    """Fully connected layers. NumPy input is moved to the device that holds the weights."""

    def __init__(self, sizes: Sequence[int]) -> None:
        super().__init__()
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in itertools.pairwise(sizes))

    def start_near(self, output: float) -> None:
        """Make the first outputs all but equal to `output`, whatever the input."""
        weight, bias = self.layers[-1].parameters()
        with torch.no_grad():
            weight.mul_(0.01)
            bias.fill_(output)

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
    """The network that decides whether to keep or to block the current edge.

    It learns how far to depart from a fixed prior. With `spread_budget`, the prior blocks with
    probability budget left / steps left, which draws every defence equally often. Otherwise the
    prior tosses a coin.

    The output holds four logits: the policy's for keeping and for blocking, and then the prior's.

    Blocking is masked once the budget is spent. The actor reads that from the observation, because
    the `info` that Tianshou passes during an update belongs to the next step.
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
        # A checkpoint stores these arguments, so that the actor can be built again.
        self.shape = [
            observation_size,
            list(hidden_sizes),
            budget,
            episode_length,
            spread_budget,
            step_bias,
        ]
        self.observation_size = observation_size
        self._layout = ObservationLayout.for_size(observation_size, budget, episode_length)
        self._episode_length = episode_length
        self._spread_budget = spread_budget
        self.body = Perceptron([observation_size, *hidden_sizes, 1])
        # The step count is unary, so neighbouring steps look alike and the body is slow to tell
        # them apart. A learned logit for each step tells them apart at once.
        self.step_logits = nn.Parameter(torch.zeros(episode_length + 1))
        self._step_bias = step_bias
        self.body.start_near(0)  # Close to the prior.

    def forward(
        self, observations: Any, state: None = None, info: object = None
    ) -> tuple[torch.Tensor, None]:
        inputs = self.body.on_device(observations)
        budget_left = inputs[..., self._layout.budget_left].sum(dim=-1)
        steps_done = inputs[..., self._layout.steps_done].sum(dim=-1)
        keep = torch.zeros_like(budget_left)  # Only the difference between two logits matters.
        if self._spread_budget:
            steps_left = (self._episode_length - steps_done).clamp(min=1)
            prior_block = (budget_left / steps_left).logit(_MIN_PROBABILITY)
        else:
            prior_block = keep
        prior_block = prior_block.masked_fill(budget_left == 0, _MASKED_LOGIT)
        block = prior_block + self.body(inputs)[..., 0]
        if self._step_bias:
            block = block + self._step_bias * _pick(self.step_logits, steps_done)
        return torch.stack((keep, block, keep, prior_block), dim=-1), None


class ThresholdActor(nn.Module):
    """The actor for `ADThreshold-v0`. Its output is like `Actor`'s, with a coin toss as prior."""

    def __init__(self, observation_size: int, hidden_sizes: Sequence[int]) -> None:
        super().__init__()
        self.shape = [observation_size, list(hidden_sizes)]
        self.body = Perceptron([observation_size, *hidden_sizes, 1])

    def forward(
        self, observations: Any, state: None = None, info: object = None
    ) -> tuple[torch.Tensor, None]:
        return _with_even_prior(self.body(observations)[..., 0]), None


class GraphNetwork(nn.Module):
    """One number from each neighbourhood, by `pass_messages`."""

    def __init__(self, hidden_sizes: Sequence[int]) -> None:
        super().__init__()
        pairs = zip(GraphPolicy.input_sizes(hidden_sizes), [*hidden_sizes, 1], strict=True)
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in pairs)
        for weight in list(self.parameters())[:-2:2]:  # Torch's default would fade a far message.
            nn.init.kaiming_uniform_(weight)

    def forward(self, tables: Any) -> torch.Tensor:
        parameters = list(self.parameters())
        layers = [(w.T, b) for w, b in zip(parameters[::2], parameters[1::2], strict=True)]
        inputs = torch.as_tensor(tables, dtype=torch.float32, device=parameters[0].device)
        outputs: torch.Tensor = pass_messages(layers, inputs)
        return outputs


class GraphActor(nn.Module):
    """Like `ThresholdActor`, but it reads the neighbourhoods of the graph observation."""

    KIND = "graph"

    def __init__(self, hidden_sizes: Sequence[int]) -> None:
        super().__init__()
        self.shape = [self.KIND, list(hidden_sizes)]
        self.body = GraphNetwork(hidden_sizes)

    def forward(
        self, tables: Any, state: None = None, info: object = None
    ) -> tuple[torch.Tensor, None]:
        return _with_even_prior(self.body(tables)), None


class StepNetwork(nn.Module):
    """One number from a row whose last value is a step: a perceptron's, plus one learned for it."""

    def __init__(
        self, input_size: int, hidden_sizes: Sequence[int], episode_length: int, step_bias: float
    ) -> None:
        super().__init__()
        self.body = Perceptron([input_size, *hidden_sizes, 1])
        self.step_values = nn.Parameter(torch.zeros(episode_length))
        self._step_bias = step_bias

    def forward(self, rows: Any) -> torch.Tensor:
        inputs = self.body.on_device(rows)
        own = self._step_bias * _pick(self.step_values, inputs[..., -1])
        values: torch.Tensor = self.body(inputs[..., :-1])[..., 0] + own
        return values

    def on_host(self) -> Callable[[NDArray[np.float32], int], Any]:
        """A copy in NumPy that takes rows and their step. It is faster on a few, on any device."""
        layers = layers_of(self.body.state_dict())
        own = self._step_bias * self.step_values.detach().cpu().numpy()
        return lambda rows, step: forward(layers, rows) + own[step]


class StepActor(nn.Module):
    """The actor under a threshold. It is asked only about steps that allow both actions."""

    def __init__(
        self, input_size: int, hidden_sizes: Sequence[int], episode_length: int, step_bias: float
    ) -> None:
        super().__init__()
        self.shape = [input_size, list(hidden_sizes), episode_length, step_bias]
        self.logit = StepNetwork(input_size, hidden_sizes, episode_length, step_bias)

    def forward(
        self, observations: Any, state: None = None, info: object = None
    ) -> tuple[torch.Tensor, None]:
        return _with_even_prior(self.logit(observations)), None


def layers_of(weights: Mapping[str, torch.Tensor]) -> list[Layer]:
    """A copy of a `Perceptron` or a `GraphNetwork` that needs no torch, from its `state_dict`."""
    arrays = [tensor.cpu().numpy().T.copy() for tensor in weights.values()]
    return [Layer(*pair) for pair in zip(arrays[::2], arrays[1::2], strict=True)]


def _with_even_prior(block: torch.Tensor) -> torch.Tensor:
    """An actor's output, from the logit of blocking."""
    zero = torch.zeros_like(block)
    return torch.stack((zero, block, zero, zero), dim=-1)


def _pick(values: torch.Tensor, places: torch.Tensor) -> torch.Tensor:
    """`values[places]`, whose own gradient is not deterministic on CUDA.

    The values are laid out as a square, so that two short one-hot vectors pick a row and a column.
    """
    side = math.isqrt(len(values)) + 1
    square = nn.functional.pad(values, (0, side * side - len(values))).view(side, side)
    numbers = torch.arange(side, dtype=values.dtype, device=values.device)

    def one_hot(chosen: torch.Tensor) -> torch.Tensor:
        return (1 - (numbers - chosen[..., None]).abs()).relu()

    rows = (places / side).floor()
    return (one_hot(rows) @ square * one_hot(places - side * rows)).sum(dim=-1)


class Choice(Categorical):
    """The distribution over keeping and blocking that the actor's output describes.

    Its `entropy` is minus the KL divergence from the prior, so PPO's entropy bonus pulls the policy
    towards the prior. Plain entropy would pull it towards coin tosses, which spend the budget
    before the last edges come up.
    """

    def __init__(self, outputs: torch.Tensor) -> None:
        super().__init__(logits=outputs[..., :2], validate_args=False)
        self._prior = outputs[..., 2:].log_softmax(dim=-1)

    def log_prob(self, value: torch.Tensor) -> torch.Tensor:
        # Torch's own gathers, and the gradient of that is not deterministic on CUDA by default.
        return torch.where(value == 1, self.logits[..., 1], self.logits[..., 0])

    def entropy(self) -> torch.Tensor:
        return (self.probs * (self._prior - self.logits)).sum(dim=-1)
