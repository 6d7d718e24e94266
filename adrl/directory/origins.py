"""Where an inherited permission was set, since only there can it be revoked."""

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from adrl.arrays import Bools
from adrl.directory.collected import Directory
from adrl.directory.links import How, Kinds, Links, pairs
from adrl.directory.principals import Principals

_MAX_DEPTH = 100
_FIRST_PART = re.compile(r"(?:[^\\,]|\\.)*,")
_TEMPLATE = "CN=ADMINSDHOLDER,CN=SYSTEM,DC="


class _Trace(NamedTuple):
    sources: list[int]
    """The ancestors on which the permission is set."""
    explained: bool
    """Whether it comes from nowhere else."""
    highest: int | None
    """The highest ancestor that inherits it too."""


def trace_inherited(links: Links, kinds: Kinds, directory: Directory) -> Links:
    """Give each inherited edge its place. One that two ancestors grant becomes two edges."""
    inherited = links["how"] == How.INHERITED_FROM_UNKNOWN
    if not inherited.any():
        return links
    objects = directory.objects
    parents = _parents(links, kinds, directory)
    on_parent = np.isin(links["head"], list(set(parents.values())))
    set_here = set(_rights(links[on_parent & (links["how"] == How.DIRECT)]))
    passed_down = set(_rights(links[on_parent & inherited]))
    examples: dict[object, int] = {}

    @cache
    def trace(holder: int, right: int, parent: int | None, mark: str | None) -> _Trace:
        sources, highest, explained = [], None, False
        for ancestor in _ancestry(parent, parents, directory):
            if mark and mark in objects[ancestor].facts.get("inheritancehashes", ()):
                return _Trace([ancestor], True, None)
            if (holder, right, ancestor) in set_here:
                sources.append(ancestor)
                explained = True
            if (holder, right, ancestor) in passed_down:
                highest, explained = ancestor, False
        return _Trace(sources, explained, highest)

    edges = np.flatnonzero(inherited).tolist()
    rows, places, known = [], [], []
    for edge, (holder, right, head) in zip(edges, _rights(links[inherited]), strict=True):
        mark = directory.notes[edge].inheritance_hash
        sources, explained, highest = trace(holder, right, parents.get(head), mark)
        rows += [edge] * len(sources)
        places += sources
        known += [True] * len(sources)
        if not explained:
            # An entry for descendants only is not collected. Siblings of one type share it.
            top = head if highest is None else highest
            family = (holder, right, parents.get(top, ~top), objects[top].types)
            rows.append(edge)
            places.append(examples.setdefault(family, top))
            known.append(False)
    traced = links[rows]
    traced["place"] = places
    traced["how"][known] = How.INHERITED
    return np.concatenate([links[~inherited], traced])


def trace_protected(links: Links, principals: Principals, privileged: Bools) -> None:
    """Windows copies AdminSDHolder's permissions onto administrators hourly, so move them there."""
    objects = principals.objects
    for template in principals.find("Container"):
        if not objects[template].facts.get("distinguishedname", "").upper().startswith(_TEMPLATE):
            continue
        direct = links["how"] == How.DIRECT
        copied = {entry[:2] for entry in _rights(links[direct & (links["head"] == template)])}
        edges = np.flatnonzero(direct & privileged[links["head"]])
        for edge, (holder, right, head) in zip(edges, _rights(links[edges]), strict=True):
            if (
                (holder, right) in copied
                and objects[head].facts.get("admincount")
                and principals.domain(head) == principals.domain(template)
            ):
                links["place"][edge], links["how"][edge] = template, How.INHERITED


def _rights(links: Links) -> Iterator[tuple[int, int, int]]:
    return zip(links["tail"].tolist(), links["kind"].tolist(), links["head"].tolist(), strict=True)


def _ancestry(parent: int | None, parents: dict[int, int], directory: Directory) -> Iterator[int]:
    """A parent, and those above whose permissions reach it."""
    seen: set[int] = set()  # Containment in a damaged file may go round in a circle.
    while parent is not None and parent not in seen and len(seen) < _MAX_DEPTH:
        yield parent
        seen.add(parent)
        protected = directory.objects[parent].facts.get("isaclprotected")
        parent = None if protected else parents.get(parent)


def _parents(links: Links, kinds: Kinds, directory: Directory) -> dict[int, int]:
    """By containment, or else by distinguished name. A domain inherits from nothing."""
    parents = {child: parent for parent, child in pairs(links, kinds, "Contains")}
    names = [known.facts.get("distinguishedname", "").upper() for known in directory.objects]
    positions = {name: position for position, name in enumerate(names) if name}
    for child, name in enumerate(names):
        if "Domain" in directory.objects[child].types:
            parents.pop(child, None)
            continue
        for _ in range(_MAX_DEPTH):
            if child in parents or not (first := _FIRST_PART.match(name)):
                break
            name = name[first.end() :]
            if name in positions:
                parents[child] = positions[name]
    return parents
