"""A game together with what its vertices and edges mean to an administrator."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from adrl.directory.collected import DirectoryObject
from adrl.game.instance import Instance


class Revocation(NamedTuple):
    """What must really be taken away to block an edge: `holder`'s `right` on `place`."""

    holder: str
    right: str
    place: str
    how: Literal["direct", "inherited", "inherited_from_unknown", "group_policy", "computed"]
    enables: str
    """The kind of the edges that go with it, such as DCSync for the right GetChangesAll."""


class Demotion(NamedTuple):
    """A revocation takes this many `users` out of an administrative group."""

    users: int
    last: bool
    """With the revocations beside it, it leaves none there."""


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """For a source that is already an instance, only `instance` says anything."""

    instance: Instance
    objects: Mapping[Hashable, DirectoryObject] = field(default_factory=dict)
    revocation: Callable[[int], Revocation] | None = None
    """Explains a blockable edge of the instance, given its index."""
    demotions: Callable[[Sequence[Revocation]], Mapping[Revocation, Demotion]] | None = None
    files: tuple[tuple[str, str], ...] = ()
    edges_by_kind: Mapping[str, int] = field(default_factory=dict)
    """Distinct pairs as read, before anything is added or pruned."""
    added_by_kind: Mapping[str, int] = field(default_factory=dict)
    entry_rule: str = "as given"
    target_rule: str = "as given"
    findings: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
