"""The lists of a collection in which rights show, such as an object's permissions or members.

They are read as they were collected. The game will not do, because it also loses an edge when the
policy, the targets or an attack's other conditions change.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache, cached_property

import numpy as np

from adrl.arrays import Ints
from adrl.directory.attacks import ATTACKS
from adrl.directory.attacks.fixes import Permission
from adrl.directory.coverage.gaps import PERMISSION_KINDS
from adrl.directory.model.collected import Directory, DirectoryObject
from adrl.directory.model.omissions import LOCAL_GROUPS, Field
from adrl.plans.comparison.stored import DIRECT, INHERITED, Listing
from adrl.text import plain

_FULL_CONTROL = "GenericAll"
_PERMISSIONS = (
    *(*PERMISSION_KINDS, "Enroll", "GetChanges"),
    *(
        right
        for attack in ATTACKS
        for right, fix in attack.fixes.items()
        if isinstance(fix, Permission) and right != attack.kind
    ),
)
FIELD_OF = {
    **dict.fromkeys(_PERMISSIONS, Field.PERMISSIONS),
    **{right: field for field, right in LOCAL_GROUPS.items()},
    "MemberOf": Field.MEMBERS,
    "AllowedToAct": Field.ALLOWED_TO_ACT,
    "AllowedToDelegate": Field.ALLOWED_TO_DELEGATE,
    "HasSIDHistory": Field.SID_HISTORY,
    "SQLAdmin": Field.SPN_TARGETS,
    "DumpSMSAPassword": Field.SMSA_PASSWORDS,
    "OIDGroupLink": Field.GROUP_LINK,
    "GPLink": Field.GPO_LINKS,
    "PublishedTo": Field.PUBLISHED_TEMPLATES,
    "SpoofSIDHistory": Field.TRUSTS,
    "AbuseTGTDelegation": Field.TRUSTS,
}
"""The field in which each right shows."""
IN_HOLDERS_RECORD = (
    Field.ALLOWED_TO_DELEGATE,
    Field.SID_HISTORY,
    Field.SPN_TARGETS,
    Field.SMSA_PASSWORDS,
    Field.GROUP_LINK,
)
"""The other fields are in the record of the object that the right is on."""

# An export also lists ownership under the names that BloodHound's analysis gives it.
_RIGHTS = {plain(right): right for right in FIELD_OF} | {
    plain(right + ending): right
    for right in ("Owns", "WriteOwner")
    for ending in ("Raw", "LimitedRights")
}


@cache
def right_named(kind: str) -> str:
    """The right that a kind of edge shows, in its usual spelling."""
    return _RIGHTS.get(plain(kind), kind)


def gives_as_much(listed: str, right: str) -> bool:
    """Whether a listed right is this right, or includes it."""
    is_included = FIELD_OF.get(right) is Field.PERMISSIONS and right != "Owns"
    return listed == right or (listed == _FULL_CONTROL and is_included)


def sid_in(object_id: str) -> str:
    """An id without the domain's name that some sources put before a well-known SID."""
    return object_id[max(object_id.find("S-1-"), 0) :]


class Lists:
    """What a collection lists of some `holders`, and which of its lists are whole."""

    def __init__(self, directory: Directory, holders: Iterable[str]) -> None:
        self.directory = directory
        self._holders = set(map(sid_in, holders))
        self._collected = cache(directory.collected)

    def record(self, object_id: str) -> DirectoryObject | None:
        """The object, unless the data lacks it or only mentions it."""
        position = self.directory.positions.get(object_id)
        found = None if position is None else self.directory.objects[position]
        return found if found and found.types else None

    def held(self, holder: str) -> Mapping[str, set[Listing]]:
        """The rights of one of the holders, under the id of each object that they are on."""
        return self._held.get(sid_in(holder), {})

    def permissions_on(self, place: str) -> set[tuple[str, Listing]]:
        """Each permission that an object lists, with its holder."""
        directory, at = self.directory, self.directory.positions[place]
        edges = self._by_head[slice(*np.searchsorted(self._sorted_heads, [at, at + 1]))].tolist()
        return {
            (directory.objects[directory.tails[edge]].id, listing)
            for edge, listing in zip(edges, map(self._listing, edges), strict=True)
            if FIELD_OF.get(listing.right) is Field.PERMISSIONS
        }

    def is_whole(self, owner: str, field: Field) -> bool:
        return owner in self._collected(field)

    def has_permissions_near(self, record: DirectoryObject) -> bool:
        """Whether permissions were collected in the object's domain, and none of its own failed."""
        has_failed = any(
            (each.object_id, each.field) == (record.id, Field.PERMISSIONS)
            for each in self.directory.omissions
        )
        others = filter(None, map(self.record, self._collected(Field.PERMISSIONS)))
        domain = record.facts.get("domain")
        return not has_failed and any(other.facts.get("domain") == domain for other in others)

    def _listing(self, edge: int) -> Listing:
        note, via = self.directory.notes.get(edge), DIRECT
        if note is not None and note.set_on is not None:
            via = self.directory.objects[note.set_on].id
        elif note is not None and note.inherited:
            via = INHERITED
        return Listing(right_named(self.directory.kinds[edge]), via)

    @cached_property
    def _by_head(self) -> Ints:
        return np.argsort(self.directory.heads)

    @cached_property
    def _sorted_heads(self) -> Ints:
        return np.sort(self.directory.heads)

    @cached_property
    def _held(self) -> dict[str, dict[str, set[Listing]]]:
        directory = self.directory
        sids = [sid_in(known.id) for known in directory.objects]
        is_holder = np.array([sid in self._holders for sid in sids], np.bool_)
        held: dict[str, dict[str, set[Listing]]] = {sid: defaultdict(set) for sid in self._holders}
        for edge in np.flatnonzero(is_holder[directory.tails]).tolist():
            place = directory.objects[directory.heads[edge]].id
            held[sids[directory.tails[edge]]][place].add(self._listing(edge))
        return {sid: dict(places) for sid, places in held.items()}
