"""The questions that an attack's conditions can ask about a directory."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from adrl.arrays import Bools, Ints, stable_order
from adrl.directory.model.collected import WideGrant
from adrl.directory.model.links import Kinds, Links, pairs, reached
from adrl.directory.model.memberships import CONTROLLER_GROUPS, Members, controllers_by_domain
from adrl.directory.model.principals import AUTHENTICATED_USERS, EVERYONE, Principals


class _ByHead(NamedTuple):
    """The rows of the links of one kind, sorted by head, and the head of each."""

    rows: Ints
    heads: Ints


class Evidence:
    """Looks up a directory's rights and settings.

    An object is given by its position in `principals.objects`, and a set of them by a mask.
    """

    def __init__(
        self,
        links: Links,
        kinds: Kinds,
        principals: Principals,
        members: Members,
        wide_grants: Sequence[WideGrant] = (),
    ) -> None:
        self.wide_grants = wide_grants
        self.principals, self.members = principals, members
        self._links, self._kinds = links, kinds
        self._link_kinds = np.ascontiguousarray(links["kind"])
        self._by_kind: dict[str, _ByHead] = {}
        self._holders: dict[frozenset[int], Bools] = {}
        self._of_type: dict[tuple[str, ...], Bools] = {}
        self.everyone: Bools = np.ones(len(principals.objects), dtype=np.bool_)

    def facts(self, position: int) -> dict[str, Any]:
        return self.principals.objects[position].facts

    def mask(self, positions: Iterable[int]) -> Bools:
        return self.principals.mask(positions)

    def of_type(self, *keys: str) -> Bools:
        """The objects that have any of these types or keys."""
        if keys not in self._of_type:
            self._of_type[keys] = self.mask(self.principals.find(*keys))
        return self._of_type[keys]

    def pairs(self, kind: str) -> list[tuple[int, int]]:
        """The distinct (tail, head) pairs of the edges of one kind."""
        return pairs(self._links.take(self._by_head(kind).rows), self._kinds, kind)

    def links_into(self, head: int, *kinds: str) -> Links:
        """The links of these kinds that end at `head`, such as the rights on an object."""
        found = []
        for kind in kinds:
            rows, heads = self._by_head(kind)
            start, end = heads.searchsorted((head, head + 1))
            found.append(rows[start:end])
        return self._links.take(np.concatenate(found))

    def links_into_any(self, heads: Bools, *kinds: str) -> Links:
        """The links of these kinds that end at any of `heads`."""
        found = [rows[heads[ends]] for rows, ends in map(self._by_head, kinds)]
        return self._links.take(np.concatenate(found))

    def links_from(self, tail: int) -> Links:
        """The links of any kind that start at `tail`."""
        return self._links.compress(self._links["tail"] == tail)

    def tails_into(self, head: int, *kinds: str) -> list[int]:
        """The objects from which an edge of one of these kinds leads to `head`."""
        return list(dict.fromkeys(self.links_into(head, *kinds)["tail"].tolist()))

    def holders(self, place: int, *rights: str) -> Bools:
        """Who holds any of these rights, directly or through groups.

        A right that reaches Authenticated Users or Everyone is held by all.
        """
        named = frozenset(self.tails_into(place, *rights))
        if named not in self._holders:
            holders = self.members.inside(self.mask(named))
            is_open = (holders & self.of_type(AUTHENTICATED_USERS, EVERYONE)).any()
            self._holders[named] = self.everyone if is_open else holders
        return self._holders[named]

    def forest_of(self, domain: int) -> set[str]:
        """The names of the domains that trusts within a forest join to this one, and its own."""
        forest = reached([domain], self._forest_neighbours)
        return {self.principals.domain(each) for each in forest}

    def forest_named(self, name: str) -> set[str]:
        """As `forest_of`, for a domain that is given by its name."""
        domains = [d for d in self.principals.find("Domain") if self.principals.domain(d) == name]
        return {name}.union(*map(self.forest_of, domains))

    def by_domain(self, objects: Iterable[int]) -> defaultdict[str, list[int]]:
        """The objects, under the name of their domain."""
        found = defaultdict(list)
        for position in objects:
            found[self.principals.domain(position)].append(position)
        return found

    def controllers_in(self, domains: Iterable[str]) -> list[int]:
        """The controllers of the domains with these names."""
        return [each for name in sorted(domains) for each in self._controllers[name]]

    @cached_property
    def controllers(self) -> Bools:
        """The controllers of all domains. Older exports show one only by its group."""
        in_groups = self.members.inside(self.of_type(*CONTROLLER_GROUPS)) & self.of_type("Computer")
        return in_groups | self.mask(self.controllers_in(self._controllers))

    @cached_property
    def without_users(self) -> Bools:
        """All but the users and the groups that hold one. Managed service accounts stay."""
        managed = self.mask([*self.principals.marked("gmsa"), *self.principals.marked("msa")])
        return ~self.members.around(self.of_type("User") & ~managed)

    @cached_property
    def _controllers(self) -> defaultdict[str, list[int]]:
        return controllers_by_domain(self.principals, (tail for tail, _ in self.pairs("DCFor")))

    @cached_property
    def _forest_neighbours(self) -> defaultdict[int, set[int]]:
        neighbours = defaultdict(set)
        for one, other in self.pairs("SameForestTrust"):
            neighbours[one].add(other)
            neighbours[other].add(one)
        return neighbours

    def _by_head(self, kind: str) -> _ByHead:
        if kind not in self._by_kind:
            rows = np.flatnonzero(self._link_kinds == self._kinds.code(kind))
            heads = self._links["head"][rows].astype(np.int64)
            order = stable_order(heads)
            self._by_kind[kind] = _ByHead(rows[order], heads[order])
        return self._by_kind[kind]
