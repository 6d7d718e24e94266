"""The rules that a user writes to describe a dynamic program over a tree decomposition."""

import reprlib
from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from numpy.typing import ArrayLike

from adrl.errors import InputError

if TYPE_CHECKING:
    import networkx as nx

State = TypeVar("State")
Bag = tuple[Hashable, ...]


@dataclass(frozen=True)
class View(Generic[State]):
    """Where an episode stands, as `Rules.observe` and `Rules.allowed` see it."""

    state: State
    bag: Bag
    decision: Any
    """What the next action decides, or None once nothing is left to decide."""
    waiting: tuple[State, ...]
    """The states of finished subtrees that are not yet joined to the current one.

    To enforce a budget for the whole graph, add up what these and `state` have spent.
    """
    steps: int
    """How many steps the episode has taken."""
    episode_length: int
    bag_size: int
    """The size of the largest bag."""


class Rules(ABC, Generic[State]):
    """A dynamic program on a NetworkX graph. Subclass it, and give it to `DecompositionEnv`.

    The decomposition ignores the direction of edges. Its last bag holds only `root`, which is by
    default the graph's first vertex.

    A state describes one subtree of the decomposition, and can be any object except None. No state
    is used again after a rule has replaced it, so a rule that returns a state may change the one
    that it was given.

    A bag is a tuple of vertices. All bags follow one order: the later a vertex is forgotten, the
    earlier it comes. So `root` comes first in any bag that holds it, and the vertex that will be
    forgotten next comes last.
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
        """The state with `vertex` added. `bag` already holds `vertex`, at any position."""

    @abstractmethod
    def decisions(self, bag: Bag) -> list[Any]:
        """List what must be decided before `bag[-1]` is forgotten. Each item takes one step.

        This is called once for each vertex. For every edge except a loop, there is exactly one
        call in which one end of the edge is `bag[-1]` and the other end is in the rest of `bag`.
        """

    @abstractmethod
    def decide(self, state: State, bag: Bag, decision: Any, action: int) -> State:
        """The state after `action` is taken on `decision`. The action is always an allowed one."""

    @abstractmethod
    def forget(self, state: State, bag: Bag) -> State:
        """The state without `bag[-1]`, whose decisions have all been made.

        The root's decisions are made too, but the root is never forgotten.
        """

    @abstractmethod
    def join(self, left: State, right: State, bag: Bag) -> State:
        """Combine the states of two subtrees that end in the same bag."""

    @abstractmethod
    def observe(self, view: View[State]) -> ArrayLike:
        """A flat list of numbers in [0, 1], of the same length at every step."""

    def allowed(self, view: View[State]) -> ArrayLike:
        """For each action, whether it may be taken. By default all may."""
        return [True] * self.action_count

    @abstractmethod
    def score(self, state: State) -> float:
        """The quality of the finished solution, from the root's state. Higher is better."""


def rule_error(rules: Rules[Any], rule: str, expected: str, returned: object) -> InputError:
    """The error to raise when the method named `rule` has returned something that it must not."""
    name = type(rules).__name__
    return InputError(f"{name}.{rule} must return {expected}; got {reprlib.repr(returned)}.")
