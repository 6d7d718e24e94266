"""Where an inherited permission was set, since only there can it be revoked."""

import re
from collections.abc import Iterator
from functools import cache

import numpy as np

from adrl.arrays import Bools
from adrl.directory.links import How, Kinds, Links, pairs
from adrl.directory.model import Directory
from adrl.directory.principals import Principals

_MAX_DEPTH = 100  # Containment in a damaged file may go round in a circle.
_FIRST_PART = re.compile(r"(?:[^\\,]|\\.)*,")
_TEMPLATE = "CN=ADMINSDHOLDER,CN=SYSTEM,DC="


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
    def trace(
        holder: int, right: int, parent: int, mark: str | None
    ) -> tuple[list[int], int | None]:
        """The ancestors that set it and, if they do not explain it, the highest that inherits it."""
        sources: list[int] = []
        unexplained: int | None = parent
        for ancestor in _ancestry(parent, parents, directory):
            if mark and mark in objects[ancestor].facts.get("inheritancehashes", ()):
                return [ancestor], None
            if (holder, right, ancestor) in set_here:
                sources.append(ancestor)
                unexplained = None
            if (holder, right, ancestor) in passed_down:
                unexplained = ancestor
        return sources, unexplained

    edges = np.flatnonzero(inherited).tolist()
    rows, places, known = [], [], []
    for edge, (holder, right, head) in zip(edges, _rights(links[inherited]), strict=True):
        sources: list[int] = []
        example: int | None = head
        if (parent := parents.get(head)) is not None:
            mark = directory.notes[edge].inheritance_hash
            sources, top = trace(holder, right, parent, mark)
            if top is None:
                example = None
            elif (holder, right, top) in passed_down:
                example = top
            elif (holder, right, head) not in passed_down:
                # An entry for descendants only is not collected. Like siblings share it.
                example = examples.setdefault((holder, right, top, mark, objects[head].types), head)
        for place in sources if example is None else [*sources, example]:
            rows.append(edge)
            places.append(place)
            known.append(place in sources)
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


def _ancestry(parent: int, parents: dict[int, int], directory: Directory) -> Iterator[int]:
    """A parent, and those above whose permissions reach it."""
    for _ in range(_MAX_DEPTH):
        yield parent
        if parent not in parents or directory.objects[parent].facts.get("isaclprotected"):
            return
        parent = parents[parent]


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
