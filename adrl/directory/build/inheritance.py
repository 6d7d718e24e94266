"""Finding the object that an inherited permission is set on. It can be revoked only there."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from functools import cache
from itertools import count
from typing import NamedTuple

import numpy as np

from adrl.arrays import Bools, Ints
from adrl.directory.model.collected import Directory
from adrl.directory.model.links import How, Kinds, Links, distinct_rows, joined, pairs
from adrl.directory.model.principals import ADMIN_SD_HOLDER, Principals

_MAX_DEPTH = 100
_FIRST_PART = re.compile(r"(?:[^\\,]|\\.)*,")
_LINKING_RIGHTS = ("WriteGPLink", "GenericWrite", "GenericAll")


class _Trace(NamedTuple):
    """What an object's ancestors show about one permission that the object inherits."""

    set_on: list[int]
    """The ancestors on which the permission is set."""
    explained: bool
    """Whether those ancestors are known to be the only ones that it is inherited from."""
    highest: int | None
    """The highest ancestor that also inherits the permission, if there is one."""


def trace_inherited(links: Links, kinds: Kinds, directory: Directory) -> Links:
    """Set the place of each inherited link to the ancestor that it is inherited from.

    A link that is inherited from two ancestors becomes two links.
    """
    inherited = links["how"] == How.INHERITED_FROM_UNKNOWN
    if not inherited.any():
        return links
    objects = directory.objects
    parents = _parents(links, kinds, directory)
    on_parent = np.isin(links["head"], list(set(parents.values())))
    set_here = set(_rights(links[on_parent & (links["how"] == How.DIRECT)]))
    passed_down = set(_rights(links[on_parent & inherited]))
    # For each entry that siblings share, the one that stands in for the unknown ancestor.
    stand_ins: dict[object, int] = {}

    @cache
    def trace(holder: int, right: int, parent: int | None, inheritance_hash: str | None) -> _Trace:
        set_on, highest, explained = [], None, False
        for ancestor in _ancestry(parent, parents, directory):
            if inheritance_hash in objects[ancestor].facts.get("inheritancehashes", ()):
                return _Trace([ancestor], True, None)
            if (holder, right, ancestor) in set_here:
                set_on.append(ancestor)
                explained = True
            if (holder, right, ancestor) in passed_down:
                highest, explained = ancestor, False
        return _Trace(set_on, explained, highest)

    edges = np.flatnonzero(inherited)
    hashes = [directory.notes[edge].inheritance_hash for edge in edges.tolist()]
    heirs = links.take(edges)
    examples, example_of = _alike(heirs, hashes, parents, directory)
    places, place_is_known, counts = [], [], []
    for row, (holder, right, head) in zip(examples.tolist(), _rights(heirs[examples]), strict=True):
        set_on, explained, highest = trace(holder, right, parents.get(head), hashes[row])
        counts.append(len(set_on) + (not explained))
        places += set_on
        place_is_known += [True] * len(set_on)
        if not explained:
            # Collectors omit an entry that applies only to descendants. Siblings of one type
            # are taken to inherit the same entry. An object with no parent has no siblings.
            top = head if highest is None else highest
            siblings = ("under", parents[top]) if top in parents else ("alone", top)
            entry = (holder, right, siblings, objects[top].types)
            places.append(stand_ins.setdefault(entry, top))
            place_is_known.append(False)

    # Each link gets one copy for each of its example's places.
    copies = np.array(counts)[example_of]
    offsets = np.cumsum(counts)[example_of] - np.cumsum(copies)
    chosen = np.arange(copies.sum()) + np.repeat(offsets, copies)
    traced = np.repeat(heirs, copies)
    traced["place"] = np.array(places)[chosen]
    traced["how"][np.array(place_is_known)[chosen]] = How.INHERITED
    return joined([links.compress(~inherited), traced])


def _alike(
    heirs: Links, hashes: list[str | None], parents: dict[int, int], directory: Directory
) -> tuple[Ints, Ints]:
    """Group the links that give one permission on siblings of one type, to trace only one of them.

    Returns the first row of each group, in rising order, and the group of each row.
    """
    siblings = _numbered(
        (parents[position], known.types) if position in parents else position
        for position, known in enumerate(directory.objects)
    )
    _, permissions = distinct_rows(heirs["tail"], heirs["kind"], _numbered(hashes))
    first_rows, groups = distinct_rows(permissions, siblings[heirs["head"]])
    examples, example_of = np.unique(first_rows[groups], return_inverse=True)
    return examples, example_of


def _numbered(values: Iterable[Hashable]) -> Ints:
    """A number for each value. Equal values get the same one."""
    numbers = defaultdict[Hashable, int](count().__next__)
    return np.fromiter(map(numbers.__getitem__, values), np.int64)


def trace_protected(links: Links, principals: Principals, privileged: Bools) -> Links:
    """Set the place of each permission that is copied from AdminSDHolder to AdminSDHolder.

    Windows copies that container's permissions onto administrators every hour, so a permission
    that is removed from the administrator alone comes back.
    """
    objects, containers = principals.objects, principals.find(ADMIN_SD_HOLDER)
    links = joined([links]) if containers else links
    for container in containers:
        direct = links["how"] == How.DIRECT
        on_container = links[direct & (links["head"] == container)]
        copied = {(holder, right) for holder, right, _ in _rights(on_container)}
        edges = np.flatnonzero(direct & privileged[links["head"]])
        for edge, (holder, right, head) in zip(edges, _rights(links[edges]), strict=True):
            if (
                (holder, right) in copied
                and objects[head].facts.get("admincount")
                and principals.domain(head) == principals.domain(container)
            ):
                links["place"][edge], links["how"][edge] = container, How.INHERITED
    return links


def trace_policy_linking(links: Links, kinds: Kinds, directory: Directory) -> Links:
    """Give each CanApplyGPO link the right behind it, which is on a domain or OU above its head.

    All the links that one right gives then share a revocation. A link stays as it is if the data
    does not show that right.
    """
    edges = np.flatnonzero(kinds.among(links["kind"], "CanApplyGPO"))
    if not len(edges):
        return links
    parents = _parents(links, kinds, directory)
    on_parent = np.isin(links["head"], list(set(parents.values())))
    linking = np.flatnonzero(on_parent & kinds.among(links["kind"], *_LINKING_RIGHTS))
    rows_of = defaultdict(list)
    for row, (holder, _, head) in zip(linking.tolist(), _rights(links[linking]), strict=True):
        if {"Domain", "OU"}.intersection(directory.objects[head].types):
            rows_of[holder, head].append(row)

    @cache
    def rights_above(holder: int, parent: int | None) -> list[int]:
        rows: set[int] = set()
        for _ in range(_MAX_DEPTH):  # Blocked inheritance does not stop an enforced link.
            if parent is None:
                break
            rows.update(rows_of.get((holder, parent), ()))
            parent = parents.get(parent)
        return sorted(rows)

    explained, sources = [], []
    for edge, (holder, _, head) in zip(edges.tolist(), _rights(links[edges]), strict=True):
        rows = rights_above(holder, parents.get(head))
        explained += [edge] * len(rows)
        sources += rows
    traced = links[explained]
    for column in ("right", "place", "how"):
        traced[column] = links[column][sources]
    return joined([np.delete(links, explained), traced])


def _rights(links: Links) -> Iterator[tuple[int, int, int]]:
    """The (tail, kind, head) of each link."""
    return zip(links["tail"].tolist(), links["kind"].tolist(), links["head"].tolist(), strict=True)


def _ancestry(parent: int | None, parents: dict[int, int], directory: Directory) -> Iterator[int]:
    """A parent, then its ancestors, up to the first that blocks inheritance."""
    seen: set[int] = set()  # Containment in a damaged file may go round in a circle.
    while parent is not None and parent not in seen and len(seen) < _MAX_DEPTH:
        yield parent
        seen.add(parent)
        protected = directory.objects[parent].facts.get("isaclprotected")
        parent = None if protected else parents.get(parent)


def _parents(links: Links, kinds: Kinds, directory: Directory) -> dict[int, int]:
    """Each object's parent, by containment or else by distinguished name. A domain has none."""
    parents = {child: parent for parent, child in pairs(links, kinds, "Contains")}
    names = [known.facts.get("distinguishedname", "").upper() for known in directory.objects]
    positions = {name: position for position, name in enumerate(names) if name}
    for child, name in enumerate(names):
        if "Domain" in directory.objects[child].types:
            parents.pop(child, None)
            continue
        if child in parents:
            continue
        for _ in range(_MAX_DEPTH):
            if not (first := _FIRST_PART.match(name)):
                break
            name = name[first.end() :]
            if name in positions:
                parents[child] = positions[name]
                break
    return parents
