"""Permissions that AdminSDHolder puts on administrators, and so can be revoked only there.

Windows copies that container's permissions onto the protected accounts and groups every hour.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from adrl.directory.build.inheritance import SHOWN_ON_ANY_OBJECT
from adrl.directory.model.links import How, Kinds, Links, joined
from adrl.directory.model.memberships import Members
from adrl.directory.model.principals import ADMIN_SD_HOLDER, Principals

# The accounts and groups that Windows protects, with their members.
_PROTECTED = (
    *("500", "502", "512", "516", "518", "519", "521", "526", "527"),
    *(f"S-1-5-32-{rid}" for rid in (544, 548, 549, 550, 551, 552)),
)
# Collectors list these on accounts and groups, but not on a container that has the same entry.
_HIDDEN_ON_CONTAINERS = (
    *("AddAllowedToAct", "AddKeyCredentialLink", "AddMember", "AddSelf", "AllExtendedRights"),
    *("ForceChangePassword", "GenericWrite", "ReadLAPSPassword", "WriteAccountRestrictions"),
    *("WriteAltSecurityIdentities", "WritePublicInformation", "WriteSPN"),
)
COPIED_RIGHTS = (*SHOWN_ON_ANY_OBJECT, *_HIDDEN_ON_CONTAINERS)
"""The permissions that AdminSDHolder can put back."""


def trace_protected(links: Links, kinds: Kinds, principals: Principals, members: Members) -> Links:
    """Set the place of each permission that is copied from AdminSDHolder to AdminSDHolder."""
    containers = principals.find(ADMIN_SD_HOLDER)
    if not containers:
        return links
    links = joined([links])
    is_entry = kinds.among(links["kind"], "Owns", *COPIED_RIGHTS) & (links["how"] == How.DIRECT)
    protected = _protected_by_domain(principals, members)
    for container in containers:
        on_container = links[is_entry & (links["head"] == container)][["tail", "kind"]].tolist()
        is_protected = principals.mask(protected[principals.domain(container)])
        edges = np.flatnonzero(is_entry & is_protected[links["head"]])
        entries = links[edges][["tail", "kind", "head"]].tolist()
        copied = {*_hidden_copies(set(entries), kinds, principals)}
        shown = set(on_container)
        edges = edges[[entry[:2] in shown or entry in copied for entry in entries]]
        links["place"][edges], links["how"][edges] = container, How.INHERITED
    return links


def _protected_by_domain(principals: Principals, members: Members) -> defaultdict[str, list[int]]:
    """Older collectors write only admincount, which stays set after the protection has ended."""
    administrators = members.within(principals.find(*_PROTECTED))
    marked = {*principals.marked("adminsdholderprotected"), *principals.marked("admincount")}
    found = defaultdict(list)
    for position in marked.intersection(principals.find("User", "Group", "Computer")):
        facts = principals.objects[position].facts
        if facts.get("adminsdholderprotected", position in administrators):
            found[principals.domain(position)].append(position)
    return found


def _hidden_copies(
    entries: set[tuple[int, int, int]], kinds: Kinds, principals: Principals
) -> Iterator[tuple[int, int, int]]:
    """Those of the protected objects' entries that AdminSDHolder has, although it shows none.

    Unless the collector compared the permissions, an entry counts as a copy if all protected
    objects of its type have it. One that allows inheritance has not had a copy put on it.
    """
    objects, hidden = principals.objects, set(map(kinds.code, _HIDDEN_ON_CONTAINERS))
    stamped = {
        head for _, _, head in entries if objects[head].facts.get("isaclprotected") is not False
    }
    of_type = Counter(objects[head].types for head in stamped)
    having = Counter((*rest, objects[head].types) for *rest, head in entries if head in stamped)
    for holder, right, head in entries:
        types = objects[head].types
        # Collectors leave out an object's entry for itself.
        others = of_type[types] - (holder in stamped and objects[holder].types == types)
        is_on_all = head in stamped and having[holder, right, types] >= others
        if right in hidden and (is_on_all or objects[head].facts.get("adminsdholderprotected")):
            yield holder, right, head
