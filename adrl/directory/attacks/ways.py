"""Building the links of derived attacks, so that each change that closes one is a revocation.

A way is a chain of links from those who can make an attack to its goal. Exactly one link carries
the attack's kind and failure rate. The others are legs, which never fail.
"""

from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from adrl.arrays import Bools
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.model.links import (
    UNSTATED,
    How,
    Kinds,
    Links,
    Positions,
    joined,
    new_links,
    repeated,
)
from adrl.errors import TooLargeError

MAX_DERIVED_EDGES = 10_000_000


class Setting(NamedTuple):
    """Something to switch off on `place`. It is revoked as `holder`'s `right` there."""

    holder: int
    right: str
    place: int


def setting_on(place: int, name: str) -> Setting:
    return Setting(place, name, place)


class _Qualified(NamedTuple):
    """Those who meet an attack's other conditions, and how the groups stand to them."""

    mask: Bools
    has_some: Bools
    """The groups with a qualified member at any depth."""
    has_others: Bools
    """The groups with an account that is not qualified, at any depth."""
    stages: dict[int, int]


class Ways:
    """Collects the links of all derived attacks.

    No attack needs to start at one of the `targets`. `privileged` marks the administrators.
    """

    def __init__(self, evidence: Evidence, kinds: Kinds, targets: Bools, privileged: Bools) -> None:
        self._evidence, self._kinds = evidence, kinds
        self.targets, self._privileged = targets, privileged
        self.stages: list[int] = []
        """For each stage, the object that it stands for. See `Links`."""
        self.remarks: defaultdict[str, set[str]] = defaultdict(set)
        """Sentences that qualify the ways of a kind, or the revocations of a setting."""
        self._tables: list[Links] = [new_links([], [], 0)]
        self._edge_count = 0
        self._stage_by_key: dict[Hashable, int] = {}
        self._qualified: dict[bytes, _Qualified] = {}
        self._published: defaultdict[Setting, list[Links]] = defaultdict(list)

    def links(self) -> Links:
        """All the links. Call it once, after every attack has added its own."""
        for publication, tables in self._published.items():
            self._add_published(publication, joined(tables))
        return joined(self._tables)

    def stage(self, key: Hashable, stands_for: int) -> int:
        """The stage that has this key. It is made on first use."""
        if key not in self._stage_by_key:
            self._stage_by_key[key] = self._new_stage(stands_for)
        return self._stage_by_key[key]

    def has_stage(self, key: Hashable) -> bool:
        return key in self._stage_by_key

    def from_rights(
        self, kind: str, rights: Links, limited_to: Bools, heads: Positions, goal: int | None = None
    ) -> None:
        """Lead those who hold one of `rights`, and are in `limited_to`, to each of `heads`.

        The way is closed by taking away the right. `goal` is where it ends, if `heads` is a stage.
        """
        self._add(self._through_rights(kind, rights, limited_to, heads, goal))

    def from_template_rights(
        self, kind: str, rights: Links, limited_to: Bools, publication: Setting, heads: Positions
    ) -> None:
        """As `from_rights`, for a way that unpublishing its template also closes."""
        self._published[publication].append(self._through_rights(kind, rights, limited_to, heads))

    def from_each_right(self, kind: str, rights: Links, heads: Positions, goal: int) -> None:
        """Lead the holder of each of `rights` to the head in the same position."""
        self._add(self._as_attack(rights.copy(), kind, heads, goal))

    def from_setting(self, kind: str, tail: int, setting: Setting, heads: Positions) -> None:
        """Lead `tail` to each of `heads`, for as long as a setting stays as it is."""
        links = self._through_setting(np.full(len(heads), tail), setting, heads)
        links["kind"] = self._kinds.code(kind)
        self._add(links)

    def from_objects(self, kind: str, tails: Positions, head: int) -> None:
        """Lead each of `tails` to `head`, with no other right behind it."""
        links = new_links(tails, head, self._kinds.code(kind))
        links["how"] = How.COMPUTED
        self._add(links)

    def leg(self, tails: Positions, heads: Positions, setting: Setting | None = None) -> None:
        """Lead each of `tails` to the head in the same position, through a setting or freely."""
        if setting is None:
            links = new_links(tails, heads, self._kinds.code(""))
            links["blockable"] = 0
        else:
            links = self._through_setting(tails, setting, heads)
        links["rate"], links["is_leg"] = 0.0, True
        self._add(links)

    def legs_through_each(self, name: str, tails: Positions, heads: Positions) -> None:
        """Lead each of `tails` to the head in the same position, through that head's setting."""
        links = new_links(tails, heads, self._kinds.code(name))
        links["holder"], links["how"] = heads, How.COMPUTED
        links["rate"], links["is_leg"] = 0.0, True
        self._add(links)

    def _add_published(self, publication: Setting, links: Links) -> None:
        """Put a template's publication in series with the rights on it.

        Of two equally good revocations, solvers take the one nearer the target. So publication
        comes last only where it saves revocations, since taking away one right is gentler.
        """
        ordinary = ~self._privileged[links["holder"]]
        rights = np.unique(links[ordinary][["holder", "right", "place"]])
        if len(rights) > 1:
            stage = self._new_stage(publication.holder)
            goals = np.unique(links["head"])
            links["head"] = stage
            self.leg(np.full(len(goals), stage), goals, publication)
        elif len(rights) == 1:
            stage = self._new_stage(publication.holder)
            tails = np.unique(links["tail"][ordinary])
            links["tail"][ordinary] = stage
            self.leg(tails, np.full(len(tails), stage), publication)
        self._add(links)

    def _through_rights(
        self, kind: str, rights: Links, limited_to: Bools, heads: Positions, goal: int | None = None
    ) -> Links:
        if not len(rights) or not len(heads):
            return rights[:0]
        if not limited_to[rights["tail"]].all():
            qualified = self._qualified_by(limited_to)
            rights = rights[qualified.has_some[rights["tail"]]]
            rights["tail"] = [self._start(tail, qualified) for tail in rights["tail"].tolist()]
        self._check_room(len(rights) * len(heads))
        links = repeated(rights, len(heads))
        return self._as_attack(links, kind, np.tile(heads, len(rights)), goal)

    def _as_attack(self, links: Links, kind: str, heads: Positions, goal: int | None) -> Links:
        links["head"], links["kind"] = heads, self._kinds.code(kind)
        links["goal"] = heads if goal is None else goal
        links["how"] = np.maximum(links["how"], How.COMPUTED)
        links["traversable"] = links["rate"] = UNSTATED
        return links

    def _through_setting(self, tails: Positions, setting: Setting, heads: Positions) -> Links:
        links = new_links(tails, heads, self._kinds.code(setting.right))
        links["holder"], links["place"], links["how"] = setting.holder, setting.place, How.COMPUTED
        return links

    def _qualified_by(self, mask: Bools) -> _Qualified:
        key = np.packbits(mask).tobytes()
        if key not in self._qualified:
            around = self._evidence.members.around
            accounts = self._evidence.of_type("User", "Computer")
            self._qualified[key] = _Qualified(mask, around(mask), around(accounts & ~mask), {})
        return self._qualified[key]

    def _start(self, holder: int, qualified: _Qualified) -> int:
        """Where a holder's way starts: at the holder, or at a stage for its qualified members.

        Starting at the holder lets a plan also remove members from it, but is correct only if every
        account inside it is qualified. The stages nest as the groups do, and all attacks with the
        same conditions share them, so a member is linked once however many rights its group has.
        """
        waiting: list[int] = []

        def vertex_for(group: int) -> int:
            if qualified.mask[group] or not qualified.has_others[group]:
                return group
            if group not in qualified.stages:
                qualified.stages[group] = self._new_stage(group)
                waiting.append(group)
            return qualified.stages[group]

        start = vertex_for(holder)
        tails, stages = [], []
        while waiting:
            group = waiting.pop()
            members = self._evidence.members.of(group)
            members = members[qualified.has_some[members]].astype(np.int64)
            partly = ~qualified.mask[members]
            members[partly] = [vertex_for(member) for member in members[partly].tolist()]
            tails.append(members)
            stages.append(qualified.stages[group])
        if tails:
            self.leg(np.concatenate(tails), np.repeat(stages, [len(each) for each in tails]))
        return start

    def _new_stage(self, stands_for: int) -> int:
        self.stages.append(stands_for)
        return len(self._evidence.principals.objects) + len(self.stages) - 1

    def _add(self, links: Links) -> None:
        self._check_room(len(links))
        self._edge_count += len(links)
        self._tables.append(links)

    def _check_room(self, count: int) -> None:
        if self._edge_count + count > MAX_DERIVED_EDGES:
            raise TooLargeError(
                f"The rights in this data give over {MAX_DERIVED_EDGES:,} edges of derived "
                "attacks, the limit. Load fewer domains at once."
            )
