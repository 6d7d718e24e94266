"""Taking rights to be granted or revoked, before any attack is derived."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Literal

from adrl.directory.amending.copying import copy_without
from adrl.directory.amending.heirs import pass_down
from adrl.directory.amending.removal import Removal, Right
from adrl.directory.attacks import ATTACKS
from adrl.directory.attacks.settings import SETTINGS
from adrl.directory.model.amendments import Assumption
from adrl.directory.model.collected import Directory, DirectoryObject
from adrl.directory.model.names import Names
from adrl.directory.model.principals import Principals
from adrl.directory.model.well_known import named_principals
from adrl.directory.policy.rules import (
    check_place,
    is_passed_down,
    known_right,
    right_hint,
    rule_parts,
)
from adrl.errors import InputError
from adrl.text import plain

_GRANTED_AS = {
    "DCSync": ("GetChanges", "GetChangesAll"),
    "SyncLAPSPassword": ("GetChanges", "GetChangesInFilteredSet"),
}
_DERIVED = {attack.kind for attack in ATTACKS} - _GRANTED_AS.keys()
_ACCOUNTS = ("User", "Group", "Computer")
# The rights whose holder is not any account or group.
_HOLDER_TYPES = {
    **dict.fromkeys(("HasSession", "DumpSMSAPassword", "DCFor", "HostsCAService"), ("Computer",)),
    **dict.fromkeys(("CoerceToTGT", "AllowedToDelegate", "SQLAdmin"), ("User", "Computer")),
    **dict.fromkeys(
        ("SpoofSIDHistory", "AbuseTGTDelegation", "SameForestTrust", "CrossForestTrust"),
        ("Domain",),
    ),
    "Contains": ("Domain", "OU", "Container"),
    "GPLink": ("GPO",),
    "OIDGroupLink": ("IssuancePolicy",),
    "PublishedTo": ("CertTemplate",),
}


def with_assumptions(
    directory: Directory, add: Sequence[str], remove: Sequence[str]
) -> tuple[Directory, tuple[Assumption, ...]]:
    """A copy of the directory without the rights in `remove`, and then with those in `add`."""
    principals = named_principals(directory.objects)
    objects, names = principals.objects, Names(principals.objects)
    kinds = {plain(kind): kind for kind in (*_DERIVED, *dict.fromkeys(directory.kinds))}
    additions, removals = {}, []
    for rule in add:
        with _about("add", rule):
            additions[right := _right(rule, names, kinds)] = rule
            _check_grant(objects[right.holder], right.name, objects[right.place])
    for rule in remove:
        with _about("remove", rule):
            removals.append((rule, right := _right(rule, names, kinds)))
            if right in additions:
                raise InputError("it is also assumed to be added. Choose one.")

    changed, removed = (
        _without(directory, principals, removals) if removals else (copy_without(directory), [])
    )
    added = []
    for right, rule in additions.items():
        with _about("add", rule):
            added.append(_record(changed, "add", right, _grant(changed, right, kinds)))
    return changed, tuple(dict.fromkeys([*added, *removed]))


def _grant(directory: Directory, right: Right, spellings: dict[str, str]) -> str:
    """Add a right's edges to the copy of a directory. Returns the remark on it."""
    names = _GRANTED_AS.get(right.name, [right.name])
    kinds = [spellings.get(plain(name), name) for name in names]
    if is_passed_down(right.name, directory.objects[right.place]):
        return pass_down(directory, right, kinds[0])
    remark = _remark_on_grant(directory, right)
    for kind in kinds:
        directory.add_edge(right.holder, right.place, kind)
    return remark


def _without(
    directory: Directory, principals: Principals, removals: list[tuple[str, Right]]
) -> tuple[Directory, list[Assumption]]:
    """A copy of the directory without these rights, each of which comes with its rule."""
    removal = Removal(directory, principals)
    for rule, right in removals:
        with _about("remove", rule):
            try:
                removal.remove(right)
            except InputError:  # What the data does list can be removed, wherever it stands.
                check_place(right.name, principals.objects[right.place])
                raise
    changed = copy_without(directory, removal.edges())
    changed.wide_grants = removal.wide_grants()
    for position, safe in removal.facts.items():
        known = changed.objects[position]
        changed.objects[position] = replace(known, facts=known.facts | safe)
    return changed, [
        _record(changed, "remove", right, removal.remark(right)) for _, right in removals
    ]


def _record(
    directory: Directory, change: Literal["add", "remove"], right: Right, remark: str
) -> Assumption:
    holder, place = (directory.objects[end].id for end in (right.holder, right.place))
    return Assumption(change, holder, right.name, place, remark)


@contextmanager
def _about(change: str, rule: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"--assume-{change} {rule!r}: {error}") from None


def _right(rule: str, names: Names, kinds: dict[str, str]) -> Right:
    holder, word, place = rule_parts(rule, "an assumption")
    if holder is None or word is None or place is None:
        raise InputError("an assumption is about one right, so no part of it can be *.")
    name = known_right(word) or kinds.get(plain(word))
    if name is None:
        raise InputError(f"{word!r} is not a right that adrl knows. {right_hint(word)}".strip())
    return Right(names.find(holder, "holder"), name, names.find(place, "place"))


def _check_grant(holder: DirectoryObject, right: str, place: DirectoryObject) -> None:
    if right in _DERIVED:
        raise InputError(f"{right} follows from other rights. Assume those, such as Enroll.")
    if right in SETTINGS and right != "CoerceToTGT":
        raise InputError(f"{right} is a setting, which can only be assumed to be removed.")
    if holder is place:
        raise InputError("the holder and the place are the same object.")
    wanted = _HOLDER_TYPES.get(right, _ACCOUNTS)
    if holder.types and set(holder.types).isdisjoint(wanted):
        raise InputError(
            f"the holder of {right} has the type {' or '.join(wanted)}, "
            f"but {holder.label} has the type {holder.types[0]}."
        )
    check_place(right, place)


def _remark_on_grant(directory: Directory, right: Right) -> str:
    edges = zip(directory.tails, directory.heads, directory.kinds, strict=True)
    for tail, head, kind in edges:
        if tail == right.holder and head == right.place and plain(kind) == plain(right.name):
            return "The holder already has it."
    if {"OU", "Container"} & {*directory.objects[right.place].types} and right.name != "GPLink":
        return "It is taken to be set on that object alone. Control of it still reaches below it."
    return ""
