"""Follows a plan to the letter, knowing only its JSON and what the directory's tools show."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from tests.lab.domain import ACTORS, CLASSES, PERMISSIONS, TRUSTED_FOR_DELEGATION, Domain, Entry

Change = Callable[[], None]
Revocation = dict[str, Any]

_SID = re.compile(r"S-1-[\d-]+$")
# No field says whether a step of unknown origin means one parent or all, so its words decide.
_EVERY_PARENT = re.compile(r"\b(each|every|several)\b")


def changes(domain: Domain, revocation: Revocation) -> list[Change]:
    """The changes that a revocation asks for. There are none if its right is not there."""
    right = revocation["right"]
    holder, place = (_find(domain, revocation[part]["id"]) for part in ("holder", "place"))
    sid = _SID.search(revocation["holder"]["id"])[0]
    if right in PERMISSIONS:
        return [
            partial(_untick, domain, source, entry, PERMISSIONS[right].mask)
            for source, entry in _entries_meant(domain, revocation, sid, place)
        ]
    match right:
        case "Owns":
            admins = domain.sid(domain.named("Domain Admins"))
            return [partial(domain.set_owner, place, admins)] if domain.owner(place) == sid else []
        case "MemberOf":
            return _removal(domain, place, "member", lambda member: member == holder)
        case "AllowedToDelegate":
            (host,) = domain.texts(place, "dNSHostName")
            return _removal(domain, holder, "msDS-AllowedToDelegateTo", lambda spn: host in spn)
        case "AllowedToAct":
            actors = domain.entries(place, ACTORS)
            others = [entry for entry in actors if entry.holder != sid]
            return [partial(domain.set_actors, place, others)] if others != actors else []
        case "CoerceToTGT":
            flags = int(domain.texts(holder, "userAccountControl")[0])
            cleared = [str(flags & ~TRUSTED_FOR_DELEGATION)]
            change = partial(domain.write, holder, "userAccountControl", cleared)
            return [change] if flags & TRUSTED_FOR_DELEGATION else []
    raise NotImplementedError(f"The lab cannot yet follow this: {revocation['instruction']}")


def _find(domain: Domain, identifier: str) -> str | None:
    """The object with this SID or GUID. Identities such as Everyone have none."""
    sid = _SID.search(identifier)
    found = domain.search(f"(objectSid={sid[0]})" if sid else f"(objectGUID={identifier})")
    return found[0] if found else None


def _entries_meant(
    domain: Domain, revocation: Revocation, sid: str, place: str
) -> list[tuple[str, Entry]]:
    """Each entry to change, with the object that it is set on."""
    shown = [
        entry
        for entry in domain.entries(place)
        if entry.holder == sid and _gives(entry, revocation["right"])
    ]
    own = [entry for entry in shown if not entry.has("ID")]
    match revocation["how"]:
        case "direct" | "computed":
            return [(place, entry) for entry in own if not entry.has("IO")]
        case "inherited":
            return [(place, entry) for entry in own]
        case "inherited_from_unknown":
            sources = list(_inherited_from(domain, place, shown))
            if _EVERY_PARENT.search(f"{revocation['instruction']} {revocation['note']}"):
                return sources
            return [(source, entry) for source, entry in sources if source == sources[0][0]]
    raise NotImplementedError(f"The lab cannot yet follow how={revocation['how']}.")


def _gives(entry: Entry, right: str) -> bool:
    """Whether the entry has the right's box ticked. Full control is a permission of its own."""
    mask, guid = PERMISSIONS[right]
    return (
        entry.type in ("A", "OA")
        and entry.mask & mask == mask
        and entry.guid in ("", guid)
        and (right == "GenericAll" or not _gives(entry, "GenericAll"))
    )


def _inherited_from(domain: Domain, place: str, shown: list[Entry]) -> Iterator[tuple[str, Entry]]:
    """The 'Inherited from' column of the entries that apply to the place, nearest first."""
    own_class = CLASSES.get(domain.texts(place, "objectClass")[-1])
    inherited = {
        (entry.holder, entry.mask, entry.guid)
        for entry in shown
        if entry.has("ID") and not entry.has("IO")
    }
    for depth, ancestor in enumerate(domain.ancestors(place)):
        for entry in domain.own_entries(ancestor):
            reaches = entry.has("CI") and not (entry.has("NP") and depth)
            is_same = (entry.holder, entry.mask, entry.guid) in inherited
            if reaches and is_same and entry.heir_class in ("", own_class):
                yield ancestor, entry
        if domain.blocks_inheritance(ancestor):
            return


def _untick(domain: Domain, place: str, entry: Entry, mask: int) -> None:
    """Take one right out of an entry, and leave its other rights."""
    entries = [
        each._replace(mask=each.mask & ~mask) if each == entry else each
        for each in domain.own_entries(place)
    ]
    domain.set_entries(place, [each for each in entries if each.mask])


def _removal(
    domain: Domain, dn: str, attribute: str, is_meant: Callable[[str], bool]
) -> list[Change]:
    values = domain.texts(dn, attribute)
    others = [value for value in values if not is_meant(value)]
    return [partial(domain.write, dn, attribute, others)] if others != values else []
