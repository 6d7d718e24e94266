"""The facts of a plan: what a defence achieves, and what keeps it from achieving more."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from adrl.arrays import Floats, Ints
from adrl.directory.build.scenario import Scenario
from adrl.game.defense import Defense
from adrl.game.paths import TIE
from adrl.plans.accepted import AcceptedRisk
from adrl.plans.comparison.comparing import Comparison
from adrl.plans.naming import NamedAttack, NamedObject, NamedRevocation
from adrl.solvers import is_mixed

_BUDGET_TOLERANCE = 1e-6  # A mixed defence's probabilities sum to the budget only approximately.

Obstacle = Literal["no_path", "entry_is_target", "unrevocable_path", "budget", "search"]
"""Why the success rate is no lower.

- `no_path`: no attack is left.
- `entry_is_target`: an entry is itself a target.
- `unrevocable_path`: nothing can be revoked on the best attack left.
- `budget`: the smallest better defence that was found exceeds the budget.
- `search`: a better defence fits the budget, and the solver missed it.
"""


class Improvement(NamedTuple):
    """The smallest set of revocations found that does better than the plan.

    It is a whole defence that replaces the plan, not a list of additions to it.
    """

    revocations: list[NamedRevocation]
    proven_smallest: bool
    at_least: int
    """A lower bound on the size of any set that does better than the plan."""
    success_rate: float
    entries_reaching: int


class Step(NamedTuple):
    """One revocation, or several that help only together, or all that are not `ordered`."""

    revocations: list[NamedRevocation]
    edges: Ints
    """The instance's edge for each revocation."""
    protects: list[NamedObject]
    """The entries whose best attack it makes less likely, those that gain most first."""
    cuts_off: int
    """How many of those have no attack left."""
    spent: int
    """The budget that this step and those before it take."""
    exposure: float
    success_rate: float
    paths_cut: list[NamedAttack]
    """Some attacks that it stops, if there was time to look for them."""
    ordered: bool
    """False for a last step of revocations whose order and own effects were not worked out."""


class Unprotected(NamedTuple):
    """Entries whose best attack no revocation can make less likely, all for one reason."""

    reason: str
    explanation: str
    entries: list[NamedObject]
    example: NamedAttack


class FrontierPoint(NamedTuple):
    """The least exposure found for a budget. It holds until the next point's budget."""

    budget: int
    exposure: float
    optimal: bool
    """Whether it is proven that this budget can do no better."""
    entries_reaching: int
    """How many entries the defence that gives this exposure leaves with a path."""


class Closing(NamedTuple):
    """The cheapest revocations found that leave only the plan's `lowest_exposure`."""

    budget: int
    changes: int
    """How many they are. It differs from `budget` only with costs."""
    optimal: bool
    """Whether it is proven that no smaller budget does it."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plan:
    """A defence, with everything that a defender is told about it. `print` shows it as text.

    `defense`, `revocations`, `to_dict` and `write` are public. A plan for exposure has steps, a
    frontier and unprotected entries. One for the worst attack has a curve, and may have an
    improvement.
    """

    scenario: Scenario
    defense: Defense
    blocking: Floats
    """The probability of blocking each edge of the instance."""
    rate_before: float
    """The attacker's success rate with nothing revoked."""
    exposure_before: float
    lowest_exposure: float
    """The exposure if everything that can be revoked were."""
    reaching_before: int
    """How many entries have a path to a target with nothing revoked."""
    reaching_after: int
    """How many entries still have a path. Only revocations with probability 1 close a path."""
    revocations: list[NamedRevocation]
    attack_left: NamedAttack | None
    """The best attack left. If the obstacle is an unrevocable path, it is that path."""
    obstacle: Obstacle | None
    """None if the budget was spent and lowered the rate, and more revocations would help."""
    improvement: Improvement | None = None
    budget_to_close: int | None = None
    """The fewest revocations that leave no attack. None if that cannot be done, or with costs."""
    curve: Sequence[Defense] = ()
    """The best pure defence at each budget, starting from budget 0."""
    steps: Sequence[Step] = ()
    unprotected: Sequence[Unprotected] = ()
    frontier: Sequence[FrontierPoint] = ()
    """From budget 0 to that of `closing`, or to the plan's own if `closing` is not known."""
    closing: Closing | None = None
    """None if it was not worked out."""
    frontier_stopped: Literal["time_limit", "interrupt", "effort"] | None = None
    """Why some of the frontier is unproven or missing. `effort` is its own allowance of work."""
    accepted: Sequence[AcceptedRisk] = ()
    since: Comparison | None = None
    extras_skipped: bool = False
    """Whether the curve was not worked out. `improvement` and `budget_to_close` may be absent."""
    interrupted: bool = False
    """Whether Ctrl-C cut the work short, during the search or after it."""

    def to_dict(self) -> dict[str, Any]:
        """The plan as plain data, as `adrl plan --json` prints it."""
        data: dict[str, Any] = json.loads(self._report(".json"))
        return data

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the report that the name's ending asks for: .html, .csv, .json or .txt."""
        from adrl.plans.render.files import write_report

        write_report(self, Path(path))

    def __str__(self) -> str:
        return self._report(".txt")

    def _report(self, suffix: str) -> str:
        from adrl.plans.render.files import FORMS

        return FORMS[suffix](self)

    @property
    def for_exposure(self) -> bool:
        return self.defense.objective == "exposure"

    @property
    def mixed(self) -> bool:
        return is_mixed(self.defense.method)

    @property
    def gains_nothing(self) -> bool:
        """Whether the success rate is as high as it was with nothing revoked."""
        return not is_lower(self.defense.success_rate, self.rate_before)

    @property
    def spent(self) -> float:
        """The budget that the revocations take. For a mixed defence, it is the expected amount."""
        return sum(revocation.probability * revocation.cost for revocation in self.revocations)

    @property
    def leaves_budget(self) -> bool:
        """Whether some of the budget is not spent."""
        return self.spent < self.defense.budget - _BUDGET_TOLERANCE


def is_lower(rates: float | Floats, others: float | Floats) -> Any:
    """Whether a success rate, or each of several, is below another by more than rounding."""
    return rates < others * (1 - TIE)


def blocked_edges(defense: Defense) -> Ints:
    return np.array([edge.index for edge in defense.blocked], np.int64)
