"""Applying a set of rules to a nice tree decomposition, one decision at a time."""

from typing import Any

from adrl.decomposition.elimination import decompose
from adrl.decomposition.nice import NiceNode, nice_nodes
from adrl.decomposition.tape import MAX_WIDTH
from adrl.errors import TooLargeError
from adrl_envs.dynamic_programs.rules import Bag, Rules, View, rule_error


class Walk:
    """Applies the rules to the nice nodes in post-order, and pauses at each decision.

    `states` is a stack with one state for each subtree that is not yet joined. The last one
    belongs to the current subtree. `undecided` holds the decisions that remain at the current
    node, with the next one last.
    """

    def __init__(self, rules: Rules[Any]) -> None:
        self._rules = rules
        self._vertices = vertices = list(rules.graph)
        index = {vertex: position for position, vertex in enumerate(vertices)}
        ends = ((index[one], index[other]) for one, other in rules.graph.edges())
        try:
            tree = decompose(len(vertices), ends, index[rules.root], MAX_WIDTH)
        except TooLargeError as error:
            raise TooLargeError(f"{error} Use a graph that is closer to a tree.") from None
        root_first = tree.elimination_order[::-1]
        self._rank = {vertices[position]: rank for rank, position in enumerate(root_first)}
        # A last forget node carries the root's decisions. The walk makes them, but keeps the root.
        self._nodes = [*nice_nodes(tree), NiceNode("forget", tree.root)]
        bags = (tuple(vertices[member] for member in bag) for bag in tree.bags)
        self._decisions = [self._decisions_of(bag) for bag in bags]
        self.length = max(1, sum(map(len, self._decisions)))
        self.bag_size = tree.width + 1

    def restart(self) -> None:
        """Go back to the start, and advance to the first decision."""
        self.states: list[Any] = []
        self.undecided: list[Any] = []
        self._bags: list[Bag] = []
        self._position = 0
        self._advance()

    def decide(self, action: int) -> None:
        """Make the next decision, and advance to the one after it."""
        decision = self.undecided.pop()
        state = self._rules.decide(self.states.pop(), self._bags[-1], decision, action)
        self._push("decide", state)
        self._advance()

    def view(self, steps: int) -> View[Any]:
        *waiting, state = self.states
        decision = self.undecided[-1] if self.undecided else None
        return View(
            state=state,
            bag=self._bags[-1],
            decision=decision,
            waiting=tuple(waiting),
            steps=steps,
            episode_length=self.length,
            bag_size=self.bag_size,
        )

    def _decisions_of(self, bag: Bag) -> list[Any]:
        decisions = self._rules.decisions(bag)
        if not isinstance(decisions, list):
            raise rule_error(self._rules, "decisions", "a list, which may be empty", decisions)
        return list(decisions)

    def _advance(self) -> None:
        """Apply nodes until one has a decision to make, or only the root's node is left."""
        while not self.undecided and self._position < len(self._nodes) - 1:
            self._apply(self._nodes[self._position])
            self._position += 1
            node = self._nodes[self._position]
            if node.kind == "forget":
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
        if state is None:  # A rule that changes its state in place can easily fail to return it.
            raise rule_error(self._rules, rule, "the new state", state)
        self.states.append(state)
