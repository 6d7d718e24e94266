"""A controller has no local groups of its own. It uses its domain's Builtin groups."""

import numpy as np

from adrl.directory.model.links import UNSTATED, How, Kinds, Links, joined, new_links, pairs
from adrl.directory.model.memberships import controllers_by_domain
from adrl.directory.model.principals import Principals

_DOMAIN_CONTROLLERS = "516"
BUILTIN_GROUPS = {
    "AdminTo": "S-1-5-32-544",
    "CanRDP": "S-1-5-32-555",
    "ExecuteDCOM": "S-1-5-32-562",
    "CanPSRemote": "S-1-5-32-580",
}


def share_builtin_groups(
    links: Links, kinds: Kinds, principals: Principals, targets: list[int]
) -> Links:
    """Give each member of such a group its right on every controller, by one revocation.

    The members are those that the group lists, and those that any one controller lists. No attack
    needs to start at one of the `targets`, so their links stay as they are.
    """
    by_domain = controllers_by_domain(principals, find_controllers(links, kinds, principals))
    if not by_domain:
        return links
    groups = principals.find(*BUILTIN_GROUPS.values())
    is_near = principals.mask([*groups, *(at for each in by_domain.values() for at in each)])
    edges = np.flatnonzero(is_near[links["head"]] & (links["how"] == How.DIRECT))
    edges = edges[~principals.mask(targets)[links["tail"][edges]]]
    near, replaced, added = links[edges], [], []
    for domain, controllers in by_domain.items():
        # A read-only controller can also have administrators of its own.
        writable = [
            at for at in controllers if not principals.objects[at].facts.get("isreadonlydc")
        ]
        for kind, key in BUILTIN_GROUPS.items():
            own = [at for at in principals.find(key) if principals.domain(at) in (domain, "")]
            members = near[kinds.among(near["kind"], "MemberOf") & np.isin(near["head"], own)]
            is_local = kinds.among(near["kind"], kind) & np.isin(near["head"], controllers)
            is_known = np.isin(near["tail"], members["tail"])
            is_shared = np.isin(near["head"], writable)
            replaced.append(edges[is_local & (is_known | is_shared)])
            members["traversable"] = members["rate"] = UNSTATED
            others = _once_each(near[is_local & is_shared & ~is_known], principals)
            rights = np.repeat(joined([members, others]), len(controllers))
            rights["head"] = rights["goal"] = np.resize(controllers, len(rights))
            rights["kind"] = kinds.code(kind)
            added.append(rights[rights["tail"] != rights["head"]])
            for group in set(own).difference(targets):  # Whoever controls the group can join it.
                added.append(new_links([group] * len(controllers), controllers, kinds.code(kind)))
                added[-1]["structural"] = True
    is_kept = np.ones(len(links), dtype=np.bool_)
    is_kept[np.concatenate(replaced)] = False
    return joined([links.compress(is_kept), *added])


def find_controllers(links: Links, kinds: Kinds, principals: Principals) -> list[int]:
    """Older exports have no DCFor edges, and show a controller only by its group."""
    into_group = links.compress(
        principals.mask(principals.find(_DOMAIN_CONTROLLERS))[links["head"]]
    )
    members = [member for member, _ in pairs(into_group, kinds, "MemberOf")]
    computers = [at for at in members if "Computer" in principals.objects[at].types]
    return [*computers, *(controller for controller, _ in pairs(links, kinds, "DCFor"))]


def _once_each(rights: Links, principals: Principals) -> Links:
    """One link for each holder: that to the controller with the lowest id."""
    ids = [principals.objects[head].id for head in rights["head"].tolist()]
    rights = rights[sorted(range(len(ids)), key=ids.__getitem__)]
    first: Links = rights[np.unique(rights["tail"], return_index=True)[1]]
    return first
