"""Finding the revocations that take administrators out of their groups.

The best plan may remove every administrator, so such revocations are shown with a caution.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

import numpy as np

from adrl.directory.build.scenario import Demotion, Revocation
from adrl.directory.model.links import Kinds, Links
from adrl.directory.model.memberships import Members, built_in
from adrl.directory.model.principals import DOMAIN_WIDE, Principals

# Administrator and krbtgt are nobody's daily account, so they do not count as administrators.
_BUILT_IN_ACCOUNTS = ("500", "502")


class Administrators:
    """The users in the `privileged` groups, except those that are known to be disabled."""

    def __init__(
        self,
        links: Links,
        kinds: Kinds,
        principals: Principals,
        privileged: Iterable[int],
        positions: Mapping[str, int],
    ) -> None:
        self._kinds, self._objects, self._positions = kinds, principals.objects, positions
        self._privileged = principals.mask(privileged)
        self._memberships = links[
            kinds.among(links["kind"], "MemberOf") & self._privileged[links["head"]]
        ]
        self._domain_wide = set(principals.find(*DOMAIN_WIDE))
        self._is_chosen = ~built_in(self._memberships, kinds, principals)
        users = set(principals.find("User")) - set(principals.find(*_BUILT_IN_ACCOUNTS))
        self._users = {
            user for user in users if self._objects[user].facts.get("enabled") is not False
        }

    def members(self) -> dict[str, frozenset[str]]:
        """By id, the direct members of each group, besides those that Windows puts there."""
        found = defaultdict(set)
        ends = (self._memberships[end][self._is_chosen].tolist() for end in ("tail", "head"))
        for member, group in zip(*ends, strict=True):
            if group not in self._domain_wide:
                found[self._objects[group].id].add(self._objects[member].id)
        return {group: frozenset(members) for group, members in found.items()}

    def demotions(self, revocations: Sequence[Revocation]) -> dict[Revocation, Demotion]:
        """The effect of each revocation that takes an administrator out of a group."""
        removed = {
            revocation: (self._positions[revocation.holder], self._positions[revocation.place])
            for revocation in revocations
            if revocation.right == "MemberOf"
        }
        size, memberships = len(self._objects), self._memberships
        pairs = memberships["tail"].astype(np.int64) * size + memberships["head"]
        is_removed = np.isin(pairs, [member * size + group for member, group in removed.values()])
        before = Members(memberships, self._kinds, size)
        after = Members(memberships[~is_removed], self._kinds, size)
        users_before = cache(lambda member: len(self._users_in(member, before)))
        is_emptied = cache(lambda group: not self._users_in(group, after))
        demotions = {}
        for revocation, (member, group) in removed.items():
            if self._privileged[group] and (users := users_before(member)):
                demotions[revocation] = Demotion(users, last=is_emptied(group))
        return demotions

    def _users_in(self, group: int, members: Members) -> set[int]:
        return members.within([group], closed=self._domain_wide) & self._users
