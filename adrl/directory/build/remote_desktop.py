"""Who can use Remote Desktop: those in Remote Desktop Users who also have the right to log on."""

import re
from collections import defaultdict
from functools import cache

import numpy as np

from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.ways import Ways
from adrl.directory.model.links import Kinds, Links, joined
from adrl.directory.model.principals import DOMAIN_WIDE

_ADMINISTRATORS, _REMOTE_DESKTOP_USERS = "-544", "-555"
# The SID of a domain's account or group, or of a built-in group. Collectors list the members of
# these, but not those of a computer's own groups or of identities such as Interactive.
_LISTED_SID = re.compile(r"S-1-5-21(-\d+){4}|.*S-1-5-32-\d+")


def narrow_remote_desktop(links: Links, kinds: Kinds, evidence: Evidence, ways: Ways) -> Links:
    """Start each CanRDP link at those who have the logon right, and drop it if nobody has.

    A link stays as it is where the data cannot tell.
    """
    rights = evidence.pairs("RemoteInteractiveLogonRight")
    if not rights:
        return links
    overlaps = _Overlaps(evidence, ways)
    holders = _holders_by_computer(rights, evidence, overlaps)
    narrowed = kinds.among(links["kind"], "CanRDP") & np.isin(links["head"], list(holders))
    starts = [
        overlaps.starts(member, holders[computer])
        for member, computer in links[narrowed][["tail", "head"]].tolist()
    ]
    moved = np.repeat(links[narrowed], [len(each) for each in starts])
    moved["tail"] = [start for each in starts for start in each]
    return joined([links.compress(~narrowed), moved])


class _Overlaps:
    """Finds who is both in a member of Remote Desktop Users and in a holder of the logon right."""

    def __init__(self, evidence: Evidence, ways: Ways) -> None:
        self._objects, self._ways = evidence.principals.objects, ways
        self._is_wide = evidence.members.around(evidence.of_type(*DOMAIN_WIDE))
        self._within = cache(lambda group: evidence.members.within([group]))
        self._start = cache(self._find_start)

    def is_known(self, position: int) -> bool:
        """Whether the data shows who is in this account or group, and which groups it is in."""
        known = self._objects[position]
        return bool(known.types and _LISTED_SID.fullmatch(known.id))

    def starts(self, member: int, holders: list[int]) -> list[int]:
        """The vertices from which a member's link can be used."""
        if not self._is_wide[member] and not self.is_known(member):
            return [member]
        found = {self._start(member, holder) for holder in holders}
        return [member] if member in found else sorted(each for each in found if each is not None)

    def _find_start(self, member: int, holder: int) -> int | None:
        if self._is_wide[holder] or member in self._within(holder):
            return member
        if self._is_wide[member] or holder in self._within(member):
            return holder
        both = sorted(self._within(member) & self._within(holder))
        if not both:
            return None
        # All computers with this pair share the stage, so each account is linked once.
        stage = self._ways.stage(("CanRDP", member, holder), member)
        self._ways.leg(both, np.full(len(both), stage))
        return stage


def _holders_by_computer(
    rights: list[tuple[int, int]], evidence: Evidence, overlaps: _Overlaps
) -> dict[int, list[int]]:
    """Who has the logon right on each computer where it may stop a Remote Desktop user."""
    holders, naming_admins, unrestricted = defaultdict(list), set(), set()
    for holder, computer in rights:
        sid = evidence.principals.objects[holder].id
        holders[computer].append(holder)
        if sid.endswith(_ADMINISTRATORS):
            naming_admins.add(computer)
        elif sid.endswith(_REMOTE_DESKTOP_USERS) or not overlaps.is_known(holder):
            unrestricted.add(computer)
    for grant in evidence.wide_grants:
        if grant.kind == "AdminTo":  # Its holders are too many to check for each computer.
            unrestricted |= naming_admins.intersection(grant.computers)
    admins = evidence.links_into_any(evidence.mask(naming_admins - unrestricted), "AdminTo")
    for admin, computer in admins[["tail", "head"]].tolist():
        holders[computer].append(admin)
    return {computer: named for computer, named in holders.items() if computer not in unrestricted}
