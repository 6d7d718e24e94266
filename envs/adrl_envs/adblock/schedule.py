"""What all episodes on one instance have in common."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium import spaces

from adrl.arrays import Bools, Ints
from adrl.decomposition.elimination import decompose
from adrl.decomposition.tape import CODE, DECIDE, FINISH, MAX_WIDTH, VERTEX, record_tape
from adrl.errors import TooLargeError, whole_number
from adrl.game.defense import Defense, score
from adrl.game.instance import Instance
from adrl.reductions.contraction import contract, restrict
from adrl.reductions.network import TARGET, Network
from adrl.reductions.preprocess import preprocess, simplify
from adrl.solvers.exact.method import exact
from adrl.solvers.search import Search
from adrl_envs.adblock.limit import LIMIT_RULES
from adrl_envs.adblock.observation import ObservationLayout
from adrl_envs.adblock.stack import waiting_sizes
from adrl_envs.checks import check_choice

OBSERVATIONS = ("bag", "stack")
MEMORY_LIMIT = 4 * 2**30
# Contracting takes time that is cubic in the number of decisions, so it has a limit.
_MOST_CONTRACTED = 256
# Decomposing more vertices than this takes seconds, and seldom gives smaller bags than contracting.
_MOST_COMPARED = 10_000


class Schedule:
    """An instance laid out as a fixed sequence of keep-or-block decisions.

    If more than `max_decisions` edges are block-worthy, `limit_rule` picks the ones to decide.
    A picked edge that can no longer change the result is left out, so an episode may be shorter.
    """

    def __init__(
        self,
        instance: Instance,
        max_decisions: int | None = None,
        limit_rule: str = "thresholds",
        observation: str = "bag",
    ) -> None:
        check_choice("observation", observation, OBSERVATIONS)
        if max_decisions is not None:
            max_decisions = whole_number("max_decisions", max_decisions, minimum=1)
        check_choice("limit_rule", limit_rule, LIMIT_RULES)
        self.instance = instance
        self.max_decisions, self.limit_rule = max_decisions, limit_rule
        self.observation = observation
        self.network = preprocess(instance)
        if max_decisions is not None and max_decisions < self.network.blockable.sum():
            chosen = LIMIT_RULES[limit_rule](self.network, instance.budget, max_decisions)
            self.network = _narrowest_form(restrict(self.network, chosen))
        try:
            self.tape = record_tape(self.network, MEMORY_LIMIT)
        except TooLargeError as error:
            remedy = "Lower max_decisions" if max_decisions else "Set max_decisions, say to 30"
            if limit_rule == "paper":  # That rule keeps a whole cut, whatever the limit is.
                remedy += ", and use limit_rule 'thresholds'"
            raise TooLargeError(f"{error} That is too wide to play in memory. {remedy}.") from None
        # An episode pauses at each decision, and at the end.
        codes = self.tape.operations[:, CODE]
        self.pauses = np.flatnonzero((codes == DECIDE) | (codes == FINISH))
        if len(self.pauses) == 1:  # With nothing to decide, the one step changes nothing.
            self.pauses = self.pauses.repeat(2)
        self.length = len(self.pauses) - 1
        self.bag_size = self.tape.decomposition.width + 1
        self.layout = ObservationLayout.for_bags(self.bag_size, instance.budget, self.length)
        self.waiting_sizes: Ints | None = None
        """The sizes of the bags that wait at each pause, if the observation shows them."""
        if observation == "stack":
            self.waiting_sizes = waiting_sizes(self.tape, self.pauses)
            self.layout = self.layout.with_stack(int((self.waiting_sizes**2).sum(axis=1).max()))

    def observation_space(self) -> spaces.Space[Any]:
        return spaces.Box(0.0, 1.0, (self.layout.size,), np.float32)

    def bag_at(self, step: int) -> Ints:
        """The network's vertices in the bag where an episode stands after `step` steps."""
        vertex = self.tape.operations[self.pauses[step], VERTEX]
        return np.array(self.tape.decomposition.bags[vertex])

    def check_memory(self, needed: int) -> None:
        if needed > MEMORY_LIMIT:
            raise TooLargeError(
                f"These environments need {needed / 2**30:,.1f} GiB, and the limit is "
                f"{MEMORY_LIMIT // 2**30}. Lower num_envs or the budget."
            )

    def limited_instance(self) -> Instance:
        """A copy of the instance in which only the edges that episodes decide can be blocked."""
        blockable = np.zeros_like(self.instance.blockable)
        blockable[self.network.edge_ids[self.tape.decisions]] = True
        return replace(self.instance, blockable=blockable)

    def defense(self, choices: Bools) -> Defense:
        """The defence that blocks the edges of the decisions marked in `choices`.

        Under a threshold it may exceed the budget. It then states the budget that it needs.
        """
        edges = self.tape.decisions[np.flatnonzero(choices)]
        defense = score(self.instance, "episode", self.network.edge_ids[edges])
        return replace(defense, budget=max(defense.budget, len(edges)))

    def best_completion(self, choices: Bools) -> Bools:
        """Choices for a whole episode that begin with `choices` and are optimal from there."""
        decided: Ints = self.tape.decisions[: len(choices)]
        blockable = self.network.blockable.copy()
        blockable[decided] = False
        lengths = self.network.lengths_without(decided[choices])
        rest = simplify(replace(self.network, lengths=lengths, blockable=blockable))
        search = Search(rest, self.instance.budget - int(choices.sum()))
        exact(search)
        search.drop_needless_edges()
        plan = np.isin(self.network.edge_ids[self.tape.decisions], search.blocked)
        plan[: len(choices)] = choices
        return plan


def _narrowest_form(network: Network) -> Network:
    """Whichever of `network` and its contraction has the smaller bags."""
    if network.blockable.sum() > _MOST_CONTRACTED:
        return network
    contracted = contract(network)
    width = _width(contracted, MAX_WIDTH)
    if network.size > _MOST_COMPARED and width <= MAX_WIDTH:
        return contracted
    return contracted if width < _width(network, width) else network


def _width(network: Network, most: int) -> int:
    """The width of the network's decomposition. Any width over `most` counts as `most + 1`."""
    ends = zip(network.tails.tolist(), network.heads.tolist(), strict=True)
    with suppress(TooLargeError):
        return decompose(network.size, ends, TARGET, most).width
    return most + 1
