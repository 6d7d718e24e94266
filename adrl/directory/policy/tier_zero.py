"""Tier Zero: the objects that control a domain, by a policy's list and by the data's own marks."""

from collections.abc import Iterable, Sequence

from adrl.directory.model.links import reached
from adrl.directory.model.memberships import Members
from adrl.directory.model.principals import (
    ADMIN_SD_HOLDER,
    DNS_ADMINS,
    DOMAIN_WIDE,
    READ_ONLY_DC,
    SEAMLESS_SIGN_ON,
    SYNC_ACCOUNT,
    Principals,
)

# The older mark `highvalue` does not count. It is also put on objects of lower tiers.
_MARK = "marked"
TIER_ZERO_WORDS = (ADMIN_SD_HOLDER, DNS_ADMINS, READ_ONLY_DC, SEAMLESS_SIGN_ON, SYNC_ACCOUNT, _MARK)
"""What a policy's `tier_zero` may list besides relative ids, SIDs and types."""


def find_tier_zero(
    items: Sequence[str], principals: Principals, members: Members, domains: Iterable[int]
) -> tuple[list[int], list[str]]:
    """The objects that a policy's `tier_zero` selects, and any warning about them.

    `domains` has the objects that are known to be domains, although they may have no record.
    """
    listed = set(principals.find(*(item for item in items if item != _MARK)))
    if "Domain" in items:
        listed.update(domains)
    if _MARK not in items:
        return sorted(listed), []
    marked = set(principals.marked("tierzero")) - listed
    # A computer is worth taking whatever groups it is in, so its mark always counts.
    users_and_groups = marked.intersection(principals.find("User", "Group"))
    marked -= users_and_groups & _marked_as_members(listed, marked, members)
    too_wide = marked.intersection(principals.find(*DOMAIN_WIDE))
    warnings = [
        f"{principals.objects[group].label} is marked as Tier Zero but is not counted as such, "
        "because every account is in it already."
        for group in sorted(too_wide)
    ]
    return sorted(listed | (marked - too_wide)), warnings


def _marked_as_members(listed: set[int], marked: set[int], members: Members) -> set[int]:
    """The marked objects that are in a Tier Zero group, directly or through marked groups.

    BloodHound passes a group's mark down to its members. As targets they would hide the
    membership, which is often the thing to revoke. Groups that are only in each other stay.
    """
    inside = {
        group: marked.intersection(members.of(group).tolist()) for group in [*listed, *marked]
    }
    nested = set().union(*inside.values())
    outermost = {*listed, *(marked - nested)}
    return reached(outermost, inside) - outermost
