"""Any dynamic program over a tree decomposition as an environment (Guo et al., arXiv:2212.04326).

The program would keep every possible state of a bag. An episode keeps one, and the agent's
actions choose it.
"""

import math
import numbers
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike, NDArray

from adrl.arrays import Bools
from adrl.decomposition.elimination import decompose
from adrl.decomposition.nice import NiceNode, nice_nodes
from adrl.decomposition.tape import MAX_WIDTH
from adrl.errors import InputError, TooLargeError, whole_number

if TYPE_CHECKING:
    import networkx as nx

State = TypeVar("State")
Bag = tuple[Hashable, ...]
Observation = NDArray[np.float32]


@dataclass(frozen=True)
class View(Generic[State]):
    """Where an episode stands, as `Rules.observe` and `Rules.allowed` see it."""

    state: State
    bag: Bag
    decision: Any
    """What the next action decides. None once nothing is left to decide."""
    waiting: tuple[State, ...]
    """The states of finished subtrees not yet joined to this one. A shared budget needs them."""
    steps: int
    episode_length: int
    bag_size: int
    """The size of the largest bag."""


class Rules(ABC, Generic[State]):
    """A dynamic program on a NetworkX graph, whose edges count in both directions.

    A state is any object but None. It is used once, so a rule that returns a state may change the
    one it was given. All bags list their vertices in the same order: `root` (by default the
    graph's first vertex) comes first, and the next to be forgotten comes last.
    """

    action_count = 2

    def __init__(self, graph: "nx.Graph[Any]", root: Hashable | None = None) -> None:
        import networkx as nx

        if not isinstance(graph, nx.Graph):
            raise InputError(f"The graph must be a NetworkX graph; got {reprlib.repr(graph)}.")
        if not graph:
            raise InputError("The graph has no vertices: add at least one.")
        if root is not None and root not in graph:
            raise InputError(f"The root {root!r} is not in the graph: name one of its vertices.")
        self.graph = graph
        self.root = next(iter(graph)) if root is None else root

    @abstractmethod
    def leaf(self, vertex: Hashable) -> State:
        """The state of a bag that holds `vertex` alone, with nothing under it."""

    @abstractmethod
    def introduce(self, state: State, bag: Bag, vertex: Hashable) -> State:
        """Add `vertex`. `bag` already holds it, not always last."""

    @abstractmethod
    def decisions(self, bag: Bag) -> list[Any]:
        """What to decide, a step each, before `bag[-1]` is forgotten. Asked once for each vertex.

        Every edge but a loop lies between `bag[-1]` and the rest of `bag` in exactly one call.
        """

    @abstractmethod
    def decide(self, state: State, bag: Bag, decision: Any, action: int) -> State:
        """Carry out an allowed action."""

    @abstractmethod
    def forget(self, state: State, bag: Bag) -> State:
        """Drop `bag[-1]`, whose decisions are made. The root is decided but never dropped."""

    @abstractmethod
    def join(self, left: State, right: State, bag: Bag) -> State:
        """Combine two subtrees that end in the same bag."""

    @abstractmethod
    def observe(self, view: View[State]) -> ArrayLike:
        """A flat list of numbers in [0, 1], of the same length at every step."""

    def allowed(self, view: View[State]) -> ArrayLike:
        """For each action, whether it may be taken. By default all may."""
        return [True] * self.action_count

    @abstractmethod
    def score(self, state: State) -> float:
        """The quality of the finished solution, from the root's state. Higher is better."""


class DecompositionEnv(gym.Env[Observation, Any]):
    """Walk a nice tree decomposition of `rules.graph` in post-order, with a step for each decision.

    ## Actions

    0 to `rules.action_count - 1`; anything else raises `adrl.InputError`. `info["action_mask"]`
    (int8) and `action_masks()` (bool) give `rules.allowed`. An action that is not allowed acts as
    the first that is.

    ## Observation

    `rules.observe`, as float32 in [0, 1].

    ## Reward

    0, then `rules.score` at the last step.

    ## Start and end

    Every episode terminates after exactly `episode_length` steps, and is never truncated. With
    nothing to decide there is one step, which changes nothing. Stepping before a reset, after the
    end or after a rule has raised is refused with `gymnasium.error.ResetNeeded`.
    """

    def __init__(self, rules: Rules[Any]) -> None:
        if not isinstance(rules, Rules):
            raise InputError(
                "rules must be an instance of a subclass of adrl_envs.Rules, such as "
                f"IndependentSet(graph); got {rules!r}."
            )
        if not hasattr(rules, "graph") or not hasattr(rules, "root"):
            raise InputError(f"{type(rules).__name__}.__init__ must call super().__init__(graph).")
        self.rules = rules
        self._action_count = whole_number("action_count", rules.action_count, minimum=1)
        self._walk = _Walk(rules)
        self.episode_length = self._walk.length
        self.bag_size = self._walk.bag_size
        self._choices: list[tuple[Any, int]] = []
        self._steps: int | None = None
        self._walk.restart()
        size = len(self._observe(self._walk.view(0)))
        self.observation_space = gym.spaces.Box(0.0, 1.0, (size,), np.float32)
        self.action_space = gym.spaces.Discrete(self._action_count)
        # With a spec, Gymnasium's checker and `make_vec` can build more of the same environment.
        self.spec = EnvSpec("Decomposition-v0", f"{__name__}:DecompositionEnv")
        self.spec.kwargs = {"rules": rules}

    @property
    def choices(self) -> list[tuple[Any, int]]:
        """Each decision made in this episode, with the action that took effect."""
        return list(self._choices)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        self._steps = None
        self._choices = []
        self._walk.restart()
        return self._arrive(0)

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        steps = self._steps_since_reset()
        if steps == self.episode_length:
            raise ResetNeeded("The episode has ended: call reset() to start another.")
        if getattr(action, "ndim", 0) or action not in range(self._action_count):
            raise InputError(
                f"The action must be a whole number from 0 to {self._action_count - 1}; "
                f"got {action!r}."
            )
        self._steps = None  # A rule that raises leaves the walk half done.
        if self._walk.undecided:
            taken = int(action) if self._mask[int(action)] else int(self._mask.argmax())
            self._choices.append((self._walk.undecided[-1], taken))
            self._walk.decide(taken)
        ended = steps + 1 == self.episode_length
        reward = self._score() if ended else 0.0
        observation, info = self._arrive(steps + 1)
        return observation, reward, ended, False, info

    def action_masks(self) -> Bools:
        """Which actions are allowed, as sb3-contrib's MaskablePPO asks."""
        self._steps_since_reset()
        return self._mask.copy()

    def _steps_since_reset(self) -> int:
        if self._steps is None:
            raise ResetNeeded("No episode is running: call reset() first.")
        return self._steps

    def _arrive(self, steps: int) -> tuple[Observation, dict[str, Any]]:
        view = self._walk.view(steps)
        observation = self._observe(view)
        if observation.shape != self.observation_space.shape:
            need = f"the same shape at every step, {self.observation_space.shape}"
            raise _broken(
                self.rules, "observe", f"{need} (pad to view.bag_size)", observation.shape
            )
        self._mask: Bools = self._allowed(view)
        self._steps = steps
        return observation, {"action_mask": self._mask.astype(np.int8)}

    def _observe(self, view: View[Any]) -> Observation:
        given = self.rules.observe(view)
        values = _flat_numbers(given)
        if values is None:
            raise _broken(self.rules, "observe", "a flat list of numbers", given)
        inside = (values >= 0) & (values <= 1)
        if not inside.all():
            slot = int(inside.argmin())
            need = f"a number in [0, 1] in slot {slot}"
            raise _broken(self.rules, "observe", need, values[slot].item())
        return values

    def _allowed(self, view: View[Any]) -> Bools:
        given = self.rules.allowed(view)
        flags = _flat_numbers(given)
        if flags is None or len(flags) != self._action_count or (flags != (flags > 0)).any():
            raise _broken(
                self.rules, "allowed", f"{self._action_count} booleans, one an action", given
            )
        if self._walk.undecided and not flags.any():
            raise _broken(self.rules, "allowed", f"at least one True for {view.decision!r}", given)
        return flags > 0

    def _score(self) -> float:
        score = self.rules.score(self._walk.states[-1])
        if not isinstance(score, numbers.Real | np.bool_) or not math.isfinite(score):
            raise _broken(self.rules, "score", "a finite number", score)
        return float(score)


def _broken(rules: Rules[Any], rule: str, need: str, given: object) -> InputError:
    name = type(rules).__name__
    return InputError(f"{name}.{rule} must return {need}; got {reprlib.repr(given)}.")


def _flat_numbers(given: ArrayLike) -> Observation | None:
    """A new array, or None unless `given` is a flat list of at least one number."""
    try:
        values = np.array(given, dtype=np.float32)
    except (TypeError, ValueError):
        return None
    return values if values.ndim == 1 and len(values) else None


class _Walk:
    """Applies the rules to the nice nodes in turn, and pauses wherever there is a decision."""

    def __init__(self, rules: Rules[Any]) -> None:
        self._rules = rules
        self._vertices = vertices = list(rules.graph)
        index = {vertex: position for position, vertex in enumerate(vertices)}
        ends = ((index[one], index[other]) for one, other in rules.graph.edges())
        try:
            tree = decompose(len(vertices), ends, index[rules.root], MAX_WIDTH)
        except TooLargeError as error:
            raise TooLargeError(f"{error} Use a graph that is closer to a tree.") from None
        self._rank = {vertices[v]: rank for rank, v in enumerate(tree.elimination_order[::-1])}
        # The root's forget node is there for its decisions: the walk stops short of applying it.
        self._nodes = [*nice_nodes(tree), NiceNode("forget", tree.root)]
        bags = (tuple(vertices[member] for member in bag) for bag in tree.bags)
        self._decisions = [self._decisions_of(bag) for bag in bags]
        self.length = max(1, sum(map(len, self._decisions)))
        self.bag_size = tree.width + 1

    def restart(self) -> None:
        self.states: list[Any] = []
        self.undecided: list[Any] = []  # The current node's decisions, the next one last.
        self._bags: list[Bag] = []
        self._position = 0
        self._run()

    def decide(self, action: int) -> None:
        state = self._rules.decide(self.states.pop(), self._bags[-1], self.undecided.pop(), action)
        self._push("decide", state)
        self._run()

    def view(self, steps: int) -> View[Any]:
        *waiting, state = self.states
        decision = self.undecided[-1] if self.undecided else None
        return View(
            state, self._bags[-1], decision, tuple(waiting), steps, self.length, self.bag_size
        )

    def _decisions_of(self, bag: Bag) -> list[Any]:
        decisions = self._rules.decisions(bag)
        if not isinstance(decisions, list):
            raise _broken(self._rules, "decisions", "a list, which may be empty", decisions)
        return list(decisions)

    def _run(self) -> None:
        while not self.undecided and self._position < len(self._nodes) - 1:
            self._apply(self._nodes[self._position])
            self._position += 1
            if (node := self._nodes[self._position]).kind == "forget":
                self.undecided = self._decisions[node.vertex][::-1]

    def _apply(self, node: NiceNode) -> None:
        rules, states, bags = self._rules, self.states, self._bags
        vertex = self._vertices[node.vertex]
        match node.kind:
            case "leaf":
                bags.append((vertex,))
                state = rules.leaf(vertex)
            case "introduce":
                bags[-1] = tuple(sorted((*bags[-1], vertex), key=self._rank.__getitem__))
                state = rules.introduce(states.pop(), bags[-1], vertex)
            case "forget":
                state = rules.forget(states.pop(), bags[-1])
                bags[-1] = bags[-1][:-1]
            case "join":
                right = states.pop()
                state = rules.join(states.pop(), right, bags.pop())
        self._push(node.kind, state)

    def _push(self, rule: str, state: object) -> None:
        if state is None:  # The usual slip in a rule that changes its state in place.
            raise _broken(self._rules, rule, "the new state", state)
        self.states.append(state)
