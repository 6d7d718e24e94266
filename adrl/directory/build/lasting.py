"""What tells one revocation from another, in this collection and in later ones.

Where the data does not show the object that a right is set on, another object stands in for it.
Next month that one may be gone, offline or outranked, so it must not identify the revocation.
"""

from functools import cached_property

import numpy as np

from adrl.arrays import Ints
from adrl.directory.build.controllers import BUILTIN_GROUPS, find_controllers
from adrl.directory.build.scenario import Revocation
from adrl.directory.build.tree import Tree
from adrl.directory.model.collected import Directory
from adrl.directory.model.links import Kinds, Links
from adrl.directory.model.principals import Principals
from adrl.text import plain

_BUILTIN_GROUP_OF = {plain(right): key for right, key in BUILTIN_GROUPS.items()}


class LastingKeys:
    def __init__(
        self,
        links: Links,
        kinds: Kinds,
        principals: Principals,
        directory: Directory,
        targets: list[int],
    ) -> None:
        self._links, self._kinds = links, kinds
        self._principals, self._directory = principals, directory
        self._targets = {directory.objects[target].id for target in targets}

    def of(self, revocation: Revocation) -> tuple[object, ...]:
        """The holder, the right, and where it is set, in values that JSON can hold."""
        holder, right = revocation.holder, plain(revocation.right)
        place = self._directory.positions[revocation.place]
        if revocation.how == "inherited_from_unknown":
            return holder, right, self._siblings(place), self._inherited_entries(revocation)
        # A target's rights stay apart, one for each controller, so none stands in for another.
        is_shared = right in _BUILTIN_GROUP_OF and holder not in self._targets
        if is_shared and place in self._writable_controllers:
            group = f"{self._principals.domain(place)}-{_BUILTIN_GROUP_OF[right]}"
            return holder, plain("MemberOf"), group
        return holder, right, revocation.place

    def _siblings(self, heir: int) -> list[object]:
        """The parent and the class of the objects that this one stands for."""
        objects, key = self._directory.objects, self._tree.siblings(heir)
        return [objects[key[0]].id, *key[1:]] if isinstance(key, tuple) else [objects[heir].id]

    def _inherited_entries(self, revocation: Revocation) -> list[str]:
        """The hash of each such entry on the stand-in. Siblings that differ in these have two."""
        directory = self._directory
        holder, place = (directory.positions[end] for end in (revocation.holder, revocation.place))
        return sorted(
            note.inheritance_hash or ""
            for edge in np.flatnonzero(self._heads == place).tolist()
            if directory.tails[edge] == holder
            and plain(directory.kinds[edge]) == plain(revocation.right)
            and (note := directory.notes.get(edge))
            and note.inherited
        )

    @cached_property
    def _heads(self) -> Ints:
        return np.array(self._directory.heads)

    @cached_property
    def _tree(self) -> Tree:
        return Tree(self._links, self._kinds, self._directory)

    @cached_property
    def _writable_controllers(self) -> set[int]:
        """Their local groups are the domain's Builtin groups."""
        objects = self._principals.objects
        controllers = find_controllers(self._links, self._kinds, self._principals)
        return {at for at in controllers if not objects[at].facts.get("isreadonlydc")}
