"""What owning an object is worth.

An owner may change the object's permissions, unless they have an entry for OWNER RIGHTS. The owner
then has only what such entries give. A change of owner removes those that are not inherited.
"""

from collections import defaultdict

import numpy as np

from adrl.arrays import Bools, Ints
from adrl.directory.model.links import UNSTATED, How, Kinds, Links, joined
from adrl.directory.model.memberships import Members
from adrl.directory.model.principals import Principals

_OWNER_RIGHTS = "S-1-3-4"
_OWNS, _WRITE_OWNER = "Owns", "WriteOwner"
_LIMITED = {_OWNS: "OwnsLimitedRights", _WRITE_OWNER: "WriteOwnerLimitedRights"}
_RAW = {_OWNS: "OwnsRaw", _WRITE_OWNER: "WriteOwnerRaw"}
_DOMAIN_AND_ENTERPRISE_ADMINS = ("512", "519")
_BLOCK_OWNERS = slice(28, 29)  # The character of dSHeuristics that is BlockOwnerImplicitRights.


def narrow_ownership(links: Links, kinds: Kinds, principals: Principals, members: Members) -> Links:
    """Drop the Owns and WriteOwner links that give nothing, and mark those that are limited."""
    links = _with_raw_rights(links, kinds)
    entries = _owner_rights_entries(links, kinds, principals)
    has_entry = principals.mask(entries["head"])
    inherits_entry = principals.mask(entries["head"][_is_inherited(entries)])
    # Collectors list only the entries that an attacker can use. These two flags cover all entries.
    restricted = has_entry | principals.mask(principals.marked("doesanyacegrantownerrights"))
    stays_restricted = restricted & principals.mask(
        principals.marked("doesanyinheritedacegrantownerrights")
    )
    blocked = _owners_blocked(principals)
    admins = members.inside(principals.mask(principals.find(*_DOMAIN_AND_ENTERPRISE_ADMINS)))

    tails, heads = links["tail"], links["head"]
    owns, writes = (kinds.among(links["kind"], kind) for kind in (_OWNS, _WRITE_OWNER))
    owns_limited, writes_limited = owns & has_entry[heads], writes & inherits_entry[heads]
    useless = owns & ~owns_limited & (restricted[heads] | (blocked[heads] & ~admins[tails]))
    useless |= writes & ~writes_limited & (stays_restricted | blocked)[heads]
    if not (useless | owns_limited | writes_limited).any():
        return links
    # The right to revoke stays the same, so only the kind changes.
    kept = links.compress(~useless)
    kept["kind"][owns_limited[~useless]] = kinds.code(_LIMITED[_OWNS])
    kept["kind"][writes_limited[~useless]] = kinds.code(_LIMITED[_WRITE_OWNER])
    return kept


def rights_of_owners(links: Links, kinds: Kinds, principals: Principals) -> Links:
    """The links, and one more for each right that a limited owner gets from OWNER RIGHTS.

    Derived attacks look these up. Where an export does not show the entries, the owner is taken to
    have its full power.
    """
    if not kinds.among(links["kind"], *_LIMITED.values()).any():
        return links
    entries = _owner_rights_entries(links, kinds, principals)
    tables = [links]
    for kind, usable in ((_OWNS, entries), (_WRITE_OWNER, entries[_is_inherited(entries)])):
        given = defaultdict(set)
        for head, right in usable[["head", "kind"]].tolist():
            given[head].add(right)
        limited = links[kinds.among(links["kind"], _LIMITED[kind])]
        full_power = {kinds.code(kind)}
        rights = [sorted(given.get(head, full_power)) for head in limited["head"].tolist()]
        table = np.repeat(limited, [len(each) for each in rights])
        table["kind"] = [right for each in rights for right in each]
        tables.append(table)
    return joined(tables)


def _with_raw_rights(links: Links, kinds: Kinds) -> Links:
    """Add a link for each right that an export lists only as collected, before any analysis."""
    tables = [links]
    for kind, raw_kind in _RAW.items():
        raw = links[kinds.among(links["kind"], raw_kind)]
        if len(raw):
            analysed = links[kinds.among(links["kind"], kind, _LIMITED[kind])]
            raw = raw[~np.isin(_ends(raw), _ends(analysed))]
            raw["kind"] = raw["right"] = kinds.code(kind)
            raw["traversable"] = UNSTATED
            tables.append(raw)
    return joined(tables) if len(tables) > 1 else links


def _ends(links: Links) -> Ints:
    """Each link's tail and head, packed into one number."""
    packed: Ints = links["tail"].astype(np.int64) << 32 | links["head"]
    return packed


def _owner_rights_entries(links: Links, kinds: Kinds, principals: Principals) -> Links:
    held: Links = links[principals.mask(principals.find(_OWNER_RIGHTS))[links["tail"]]]
    not_entries = (*_RAW, *_RAW.values(), *_LIMITED.values(), "MemberOf")
    return held[~kinds.among(held["kind"], *not_entries)]


def _is_inherited(links: Links) -> Bools:
    return np.isin(links["how"], (How.INHERITED, How.INHERITED_FROM_UNKNOWN))


def _owners_blocked(principals: Principals) -> Bools:
    """The computers and managed service accounts of domains that give their owners no power."""
    domains = {
        principals.domain(domain)
        for domain in principals.find("Domain")
        if principals.objects[domain].facts.get("dsheuristics", "")[_BLOCK_OWNERS] == "1"
    }
    if not domains:
        return principals.mask(())
    accounts = [*principals.find("Computer"), *principals.marked("gmsa"), *principals.marked("msa")]
    return principals.mask(each for each in accounts if principals.domain(each) in domains)
