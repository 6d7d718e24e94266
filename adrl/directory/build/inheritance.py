"""Finding the objects that an inherited permission is set on. It can be revoked only there."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from adrl.arrays import Ints
from adrl.directory.build.tree import Tree
from adrl.directory.model.collected import Directory
from adrl.directory.model.links import How, Kinds, Links, distinct_rows, joined, repeated

SHOWN_ON_ANY_OBJECT = ("GenericAll", "WriteDacl", "WriteOwner")
"""The permissions that collectors list whatever the object's type. They omit others on some."""
_LINKING_RIGHTS = ("WriteGPLink", "GenericWrite", "GenericAll")


class _Permission(NamedTuple):
    holder: int
    right: int
    inheritance_hash: str | None


class _Origins:
    """Works out where the permissions that an object inherits are set."""

    def __init__(self, links: Links, kinds: Kinds, directory: Directory, tree: Tree) -> None:
        self._objects, self._tree = directory.objects, tree
        on_parent = np.isin(links["head"], list(set(tree.parents.values())))
        direct = links.compress(on_parent & (links["how"] == How.DIRECT))
        self._set_here = Counter(_rights(direct))
        edges = np.flatnonzero(on_parent & (links["how"] == How.INHERITED_FROM_UNKNOWN))
        self._inherited = Counter(
            (_Permission(holder, right, directory.notes[edge].inheritance_hash), head)
            for edge, (holder, right, head) in zip(
                edges.tolist(), _rights(links[edges]), strict=True
            )
        )
        # Every object has an owner, so one that shows none may not show its permissions either.
        self._with_permissions = set(direct["head"][kinds.among(direct["kind"], "Owns")].tolist())
        self._always_shown = set(map(kinds.code, SHOWN_ON_ANY_OBJECT))

    def of(
        self, permission: _Permission, heir: int, copies: int
    ) -> tuple[list[int], list[tuple[int, int]]]:
        """The ancestors that set it, and each heir of an unknown ancestor, with its copies.

        The heir has `copies` of the entry. Collectors omit an entry that applies only to
        descendants from the object that it is set on, so a copy too many shows a hidden origin.
        """
        set_on: list[int] = []
        doubtful: list[int] = []  # Their entry is missing from an object in between.
        unexplained, explained, comes_through = [], 0.0, True
        for ancestor in self._tree.inherited_from(heir):
            own, inherited = self._own(permission, ancestor), self._inherited[permission, ancestor]
            if own:
                (set_on if comes_through else doubtful).append(ancestor)
            if comes_through:
                explained += own + inherited
            if inherited:  # What is set higher up must explain this ancestor's copies in turn.
                if copies > explained:
                    unexplained.append((heir, copies))
                set_on += doubtful
                heir, copies, explained, comes_through, doubtful = ancestor, inherited, 0, True, []
            elif self._would_show(permission, ancestor):
                comes_through = False
        if copies > explained:
            # The step for this heir covers all its origins, so a doubtful one needs none.
            return set_on, [*unexplained, (heir, copies)]
        return [*set_on, *doubtful], unexplained

    def _own(self, permission: _Permission, ancestor: int) -> float:
        """How many copies the ancestor's own entries explain. A hash explains any number."""
        hashes = self._objects[ancestor].facts.get("inheritancehashes")
        if hashes and permission.inheritance_hash:
            return math.inf if permission.inheritance_hash in hashes else 0
        return self._set_here[permission.holder, permission.right, ancestor]

    def _would_show(self, permission: _Permission, ancestor: int) -> bool:
        """Whether the ancestor would list the entry, if one that is listed higher up came down."""
        return (
            permission.inheritance_hash is None
            and permission.right in self._always_shown
            and ancestor in self._with_permissions
        )


def trace_inherited(links: Links, kinds: Kinds, directory: Directory) -> Links:
    """Set the place of each inherited link to the ancestor that it is inherited from.

    A link that is inherited from two ancestors becomes two links. Where the ancestor is unknown,
    the place is an object that inherits from it: of siblings that do, the one with the lowest id.
    """
    inherited = links["how"] == How.INHERITED_FROM_UNKNOWN
    if not inherited.any():
        return links
    objects, tree = directory.objects, Tree(links, kinds, directory)
    origins = _Origins(links, kinds, directory, tree)
    edges = np.flatnonzero(inherited)
    hashes = [directory.notes[edge].inheritance_hash for edge in edges.tolist()]
    heirs = links.take(edges)

    # Siblings that have one permission equally often are alike, so only one of them is traced.
    _, permissions = distinct_rows(heirs["tail"], heirs["kind"], _numbered(hashes))
    _, entries = distinct_rows(permissions, heirs["head"])
    copies = np.bincount(entries)[entries]
    siblings = _numbered(map(tree.siblings, range(len(objects))))
    examples, example_of = distinct_rows(permissions, siblings[heirs["head"]], copies)
    lowest = _with_lowest_id(heirs["head"], example_of, directory)
    alike = [
        (_Permission(holder, right, hashes[row]), head, int(copies[row]))
        for row, (holder, right, _), head in zip(
            examples.tolist(), _rights(heirs[examples]), lowest.tolist(), strict=True
        )
    ]
    stand_ins = {(each, siblings[head], times): head for each, head, times in alike}

    places, place_is_known, counts = [], [], []
    for permission, head, times in alike:
        set_on, unexplained = origins.of(permission, head, times)
        counts.append(len(set_on) + len(unexplained))
        places += set_on
        places += [stand_ins[permission, siblings[at], number] for at, number in unexplained]
        place_is_known += [True] * len(set_on) + [False] * len(unexplained)

    # Each link is repeated for each of its example's places.
    repeats = np.array(counts)[example_of]
    offsets = np.cumsum(counts)[example_of] - np.cumsum(repeats)
    chosen = np.arange(repeats.sum()) + np.repeat(offsets, repeats)
    traced = repeated(heirs, repeats)
    traced["place"] = np.array(places)[chosen]
    traced["how"][np.array(place_is_known)[chosen]] = How.INHERITED
    return joined([links.compress(~inherited), traced])


def _with_lowest_id(positions: Ints, groups: Ints, directory: Directory) -> Ints:
    """For each group, that of its objects which has the lowest id."""
    ids = [known.id for known in directory.objects]
    by_id = np.array(sorted(range(len(ids)), key=ids.__getitem__))
    lowest = np.full(groups.max() + 1, len(ids))
    np.minimum.at(lowest, groups, np.argsort(by_id)[positions])
    found: Ints = by_id[lowest]
    return found


def _numbered(values: Iterable[Hashable]) -> Ints:
    """A number for each value. Equal values get the same one."""
    numbers = defaultdict[Hashable, int](count().__next__)
    return np.fromiter(map(numbers.__getitem__, values), np.int64)


def trace_policy_linking(links: Links, kinds: Kinds, directory: Directory) -> Links:
    """Give each CanApplyGPO link the right behind it, which is on a domain or OU above its head.

    All the links that one right gives then share a revocation. A link stays as it is if the data
    does not show that right.
    """
    edges = np.flatnonzero(kinds.among(links["kind"], "CanApplyGPO"))
    if not len(edges):
        return links
    tree = Tree(links, kinds, directory)
    on_parent = np.isin(links["head"], list(set(tree.parents.values())))
    linking = np.flatnonzero(on_parent & kinds.among(links["kind"], *_LINKING_RIGHTS))
    rows_of = defaultdict(list)
    for row, (holder, _, head) in zip(linking.tolist(), _rights(links[linking]), strict=True):
        if {"Domain", "OU"}.intersection(directory.objects[head].types):
            rows_of[holder, head].append(row)

    explained, sources = [], []
    for edge, (holder, _, head) in zip(edges.tolist(), _rights(links[edges]), strict=True):
        # Blocked inheritance does not stop an enforced link, so every ancestor counts.
        rows = [row for above in tree.ancestors(head) for row in rows_of.get((holder, above), ())]
        explained += [edge] * len(rows)
        sources += rows
    traced = links[explained]
    for column in ("right", "place", "how"):
        traced[column] = links[column][sources]
    return joined([np.delete(links, explained), traced])


def _rights(links: Links) -> Iterator[tuple[int, int, int]]:
    """The (tail, kind, head) of each link."""
    return zip(links["tail"].tolist(), links["kind"].tolist(), links["head"].tolist(), strict=True)
