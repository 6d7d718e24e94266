"""A game together with what its vertices and edges mean to an administrator."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from adrl.directory.collected import DirectoryObject
from adrl.game.instance import Instance


class Revocation(NamedTuple):
    """The change that blocks an edge: taking away `holder`'s `right` on `place`."""

    holder: str
    right: str
    place: str
    how: Literal["direct", "inherited", "inherited_from_unknown", "group_policy", "computed"]
    enables: str
    """The kind of the edges that the right gives, such as DCSync for GetChangesAll."""


class Demotion(NamedTuple):
    """The effect of a revocation that takes users out of an administrative group."""

    users: int
    """How many users it takes out."""
    last: bool
    """Whether the group has no user left once all of the plan's revocations are made."""


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """An instance, with what a report needs in order to explain it in the directory's terms.

    If the source was not Active Directory data, only `instance` and `warnings` are filled in.
    """

    instance: Instance
    objects: Mapping[Hashable, DirectoryObject] = field(default_factory=dict)
    """The directory's object for each vertex that is not a relay."""
    revocation: Callable[[int], Revocation] | None = None
    """Given the index of a blockable edge, returns the revocation that blocks it."""
    demotions: Callable[[Sequence[Revocation]], Mapping[Revocation, Demotion]] | None = None
    """Given a plan's revocations, returns the effect of those that remove administrators."""
    files: tuple[tuple[str, str], ...] = ()
    """Each file that was read, with its format."""
    edges_by_kind: Mapping[str, int] = field(default_factory=dict)
    """How many distinct edges of each kind were read, before any was added or left out."""
    added_by_kind: Mapping[str, int] = field(default_factory=dict)
    """How many implied memberships and derived edges were added, by kind."""
    entry_rule: str = "as given"
    """How the entries were chosen, in words. `target_rule` says the same of the targets."""
    target_rule: str = "as given"
    findings: tuple[str, ...] = ()
    """Faults of the directory that are worth reporting whatever the budget is."""
    warnings: tuple[str, ...] = ()
    """What was left out or guessed."""
