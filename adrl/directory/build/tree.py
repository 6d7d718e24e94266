"""Where each object stands among the domains, OUs and containers."""

import re
from collections.abc import Hashable, Iterator

from adrl.directory.model.collected import Directory
from adrl.directory.model.links import Kinds, Links, pairs

_MAX_DEPTH = 100
_FIRST_PART = re.compile(r"(?:[^\\,]|\\.)*,")


class Tree:
    """Each object's parent, by containment or else by distinguished name. A domain has none."""

    def __init__(self, links: Links, kinds: Kinds, directory: Directory) -> None:
        self._objects = objects = directory.objects
        names = [known.facts.get("distinguishedname", "").upper() for known in objects]
        self.parents: dict[int, int] = {}
        for parent, child in pairs(links, kinds, "Contains"):
            other = self.parents.setdefault(child, parent)
            if other != parent:  # Of two stated parents, the deeper one counts.
                both = (other, parent)
                self.parents[child] = max(both, key=lambda at: (len(names[at]), objects[at].id))
        # The name of the real parent, where that was not collected and an ancestor stands for it.
        self._absent_parents: dict[int, str] = {}
        positions = {name: position for position, name in enumerate(names) if name}
        for child, name in enumerate(names):
            if "Domain" in objects[child].types:
                self.parents.pop(child, None)
            elif child not in self.parents:
                for above in _names_above(name):
                    if above in positions:
                        self.parents[child] = positions[above]
                        break
                    self._absent_parents.setdefault(child, above)

    def ancestors(self, child: int) -> Iterator[int]:
        """The object's parent, and then each object above that."""
        seen: set[int] = set()  # Containment in a damaged file may go round in a circle.
        parent = self.parents.get(child)
        while parent is not None and parent not in seen and len(seen) < _MAX_DEPTH:
            yield parent
            seen.add(parent)
            parent = self.parents.get(parent)

    def inherited_from(self, child: int) -> Iterator[int]:
        """The object's ancestors, up to the first that blocks the inheritance of permissions."""
        for ancestor in self.ancestors(child):
            yield ancestor
            if self._objects[ancestor].facts.get("isaclprotected"):
                return

    def siblings(self, child: int) -> Hashable:
        """A key that objects share if they have one parent and one class, and so inherit alike."""
        if child not in self.parents:
            return child
        known = self._objects[child]
        is_managed = bool(known.facts.get("gmsa")), bool(known.facts.get("msa"))
        return self.parents[child], self._absent_parents.get(child), known.types, is_managed


def _names_above(name: str) -> Iterator[str]:
    for _ in range(_MAX_DEPTH):
        if not (first := _FIRST_PART.match(name)):
            return
        name = name[first.end() :]
        yield name
