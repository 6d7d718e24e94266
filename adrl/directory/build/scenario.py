"""A game together with what its vertices and edges mean to an administrator."""

import datetime
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

from adrl.arrays import Ints
from adrl.directory.model.amendments import Amendments
from adrl.directory.model.collected import Directory, DirectoryObject
from adrl.game.instance import Instance

if TYPE_CHECKING:
    from adrl.directory.attacks.evidence import Evidence
    from adrl.directory.policy.settings import DirectoryPolicy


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


class Control(NamedTuple):
    """A `right` on `place` that gives control of Tier Zero, by an edge of the kind `enables`."""

    right: str
    place: str
    enables: str


class Outsider(NamedTuple):
    """An account or group outside Tier Zero that controls it."""

    holder: str
    controls: tuple[Control, ...]
    is_reached: bool
    """Whether an entry has a path to it. If none has, its rights add nothing to exposure."""


class Kept(NamedTuple):
    """A keep rule, and the edges that it keeps, which could otherwise be blocked."""

    rule: str
    owner: str | None
    reason: str | None
    until: datetime.date | None
    edges: Ints
    remark: str | None = None
    """That the rule has lapsed, or why it keeps nothing."""


class Gap(NamedTuple):
    """One reason why some attacks could not be checked in full."""

    attacks: tuple[str, ...]
    reason: str
    whole: bool
    """Whether it keeps adrl from finding these attacks anywhere, and not only in some places."""
    collector_option: str | None = None
    """The option of SharpHound that gathers what is missing."""
    missing: int | None = None
    """How many objects lack the data, out of `total`. Both are None if there is no count."""
    total: int | None = None


class Coverage(NamedTuple):
    """Which attacks were checked. Each is a derived kind, or a family such as "sessions"."""

    checked: tuple[str, ...]
    checked_in_part: tuple[str, ...]
    not_checked: tuple[str, ...]
    gaps: tuple[Gap, ...]
    notes: tuple[str, ...]

    @property
    def shortfall(self) -> str:
        """How many attacks went unchecked, in words."""
        unchecked, in_part = len(self.not_checked), len(self.checked_in_part)
        counts = [f"{unchecked} went unchecked"] if unchecked else []
        if in_part:
            counts.append(f"{in_part} could be checked only in part")
        total = len(self.checked) + unchecked + in_part
        return f"of {total} kinds of attack, {' and '.join(counts)}"


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """An instance, with what a report needs in order to explain it in the directory's terms.

    If the source was not Active Directory data, it has only `instance`, `kept` and `warnings`.
    """

    instance: Instance
    directory: Directory | None = None
    """What was collected, and what was not."""
    evidence: "Evidence | None" = None
    """Its memberships and rights, walkable or not. An object's position is that of its vertex."""
    amendments: Amendments = field(default_factory=Amendments)
    """The rights that were assumed, and the sessions from earlier collections."""
    unassumed: "Scenario | None" = None
    """If rights were assumed: the scenario without those assumptions."""
    policy: "DirectoryPolicy | None" = None
    kept: tuple[Kept, ...] = ()
    """The keep rules in force."""
    lapsed: tuple[Kept, ...] = ()
    """The keep rules whose last day has passed, with the edges that they no longer keep."""
    administrators: frozenset[Hashable] = frozenset()
    """The ids of the targets, of Tier Zero, and of their members at any depth."""
    objects: Mapping[Hashable, DirectoryObject] = field(default_factory=dict)
    """The directory's object for each vertex that is not a relay."""
    revocation: Callable[[int], Revocation] | None = None
    """Given the index of a blockable edge, returns the revocation that blocks it."""
    gate_count: int = 0
    """`revocation` describes the edges below this index, blockable or not. Others serve relays.

    One that only joins the stages of a derived attack has no right.
    """
    lasting_key: Callable[[Revocation], tuple[object, ...]] | None = None
    """Tells a revocation from all others, by values that stay the same in later collections."""
    demotions: Callable[[Sequence[Revocation]], Mapping[Revocation, Demotion]] | None = None
    """Given a plan's revocations, returns the effect of those that remove administrators."""
    privileged_memberships: tuple[int, ...] = ()
    """The edges that are memberships of administrative groups."""
    admin_members: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """The direct members of each administrative group, besides those that Windows puts there."""
    outsiders: tuple[Outsider, ...] = ()
    """All those outside Tier Zero who control it, by id."""
    remarks: Mapping[str, str] = field(default_factory=dict)
    """What to add to the note of each revocation that enables a kind of edge."""
    files: tuple[tuple[str, str], ...] = ()
    """Each file that was read, with its format."""
    edges_by_kind: Mapping[str, int] = field(default_factory=dict)
    """How many distinct edges of each kind were read, before any was added or left out."""
    added_by_kind: Mapping[str, int] = field(default_factory=dict)
    """How many implied memberships and derived edges were added, by kind."""
    entry_rule: str = "as given"
    """How the entries were chosen, in words. `target_rule` says the same of the targets."""
    target_rule: str = "as given"
    entries_are_owned: bool = False
    """Whether the data's marks of owned objects alone chose the entries."""
    findings: tuple[str, ...] = ()
    """Faults of the directory that are worth reporting whatever the budget is."""
    warnings: tuple[str, ...] = ()
    """What was left out or guessed."""
    coverage: Coverage | None = None
    """Which attacks were checked, and why the others were not."""

    def lapse_remark(self, edge: int) -> str:
        """What to add to the note of an edge's revocation, if a rule used to keep it."""
        return " ".join(each.remark for each in self.lapsed if each.remark and edge in each.edges)
