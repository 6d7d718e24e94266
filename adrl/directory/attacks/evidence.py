"""The questions that an attack's conditions can ask about a directory."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from adrl.arrays import Ints
from adrl.directory.links import UNSTATED, How, Kinds, Links, new_links, pairs
from adrl.directory.memberships import Members
from adrl.directory.principals import AUTHENTICATED_USERS, EVERYONE, Principals
from adrl.errors import TooLargeError

MAX_DERIVED_EDGES = 10_000_000


class _ByHead(NamedTuple):
    """The rows of the links of one kind, sorted by head, and the head of each."""

    rows: Ints
    heads: Ints


class Evidence:
    """Looks up a directory's rights, and makes the edges that follow from them.

    An object is given by its position in `principals.objects`.
    """

    def __init__(
        self, links: Links, kinds: Kinds, principals: Principals, members: Members
    ) -> None:
        self.principals = principals
        self._links, self._kinds, self._members = links, kinds, members
        self._link_kinds = np.ascontiguousarray(links["kind"])
        self._by_kind: dict[str, _ByHead] = {}
        self._holders: dict[tuple[str, int], set[int] | None] = {}
        self._anyone = set(principals.find(AUTHENTICATED_USERS, EVERYONE))
        self._accounts = set(principals.find("User", "Computer"))
        self._edge_count = 0

    def pairs(self, kind: str) -> list[tuple[int, int]]:
        """The distinct (tail, head) pairs of the edges of one kind."""
        return pairs(self._links[self._by_head(kind).rows], self._kinds, kind)

    def links_into(self, head: int, *kinds: str) -> Links:
        """The links of these kinds that end at `head`, such as the rights on an object."""
        found = []
        for kind in kinds:
            rows, heads = self._by_head(kind)
            start, end = np.searchsorted(heads, [head, head + 1])
            found.append(rows[start:end])
        links: Links = self._links[np.concatenate(found)]
        return links

    def tails_into(self, head: int, kind: str) -> list[int]:
        """The objects from which an edge of this kind leads to `head`."""
        tails: list[int] = self.links_into(head, kind)["tail"].tolist()
        return tails

    def holders(self, right: str, place: int) -> set[int] | None:
        """Who holds a right, directly or through groups. None means anyone who can log on."""
        if (right, place) not in self._holders:
            holders = self._members.within(self.tails_into(place, right))
            self._holders[right, place] = holders if holders.isdisjoint(self._anyone) else None
        return self._holders[right, place]

    def edges_from_rights(
        self, kind: str, rights: Links, *, limited_to: set[int] | None, heads: list[int]
    ) -> Iterator[Links]:
        """Edges to each of `heads`, from those who hold one of `rights`.

        An edge is revoked by taking away its right. `limited_to` holds the principals who meet
        the attack's other conditions, and is None if everyone meets them.
        """
        if not heads:
            return
        for row, holder in enumerate(rights["tail"].tolist()):
            tails = self._tails(holder, limited_to)
            count = len(tails) * len(heads)
            self._edge_count += count
            if self._edge_count > MAX_DERIVED_EDGES:
                raise TooLargeError(
                    f"The rights in this data give over {MAX_DERIVED_EDGES:,} edges such as "
                    f"{kind}, the limit. Load fewer domains at once."
                )
            edges = np.repeat(rights[row : row + 1], count)
            edges["tail"] = np.repeat(tails, len(heads))
            edges["head"] = np.tile(heads, len(tails))
            edges["kind"] = self._kinds.code(kind)
            edges["how"] = np.maximum(edges["how"], How.COMPUTED)
            edges["traversable"] = edges["rate"] = UNSTATED
            yield edges

    def edges_without_rights(self, kind: str, tails: list[int], head: int) -> Links:
        """Edges from each of `tails` to `head` that have no other right behind them."""
        edges = new_links(tails, head, self._kinds.code(kind))
        edges["how"] = How.COMPUTED
        return edges

    def _tails(self, holder: int, qualified: set[int] | None) -> list[int]:
        """Where a holder's edges start: at the holder itself, or at its qualified members.

        Qualified means meeting the attack's other conditions. Starting at the holder lets a plan
        also remove members from it, but is correct only if every account inside it is qualified.
        """
        if qualified is None:
            return [holder]
        inside = self._members.within([holder], closed=qualified)
        has_unqualified_account = not self._accounts.isdisjoint(inside - qualified)
        if has_unqualified_account or inside.isdisjoint(qualified):
            return sorted(inside & qualified)
        return [holder]

    def _by_head(self, kind: str) -> _ByHead:
        if kind not in self._by_kind:
            rows = np.flatnonzero(self._link_kinds == self._kinds.code(kind))
            heads = self._links["head"][rows].astype(np.int64)
            order = np.argsort(heads, kind="stable")
            self._by_kind[kind] = _ByHead(rows[order], heads[order])
        return self._by_kind[kind]
