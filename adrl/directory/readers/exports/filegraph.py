"""One file's graph under the file's own ids, until it joins the directory."""

import itertools
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from adrl.directory.collected import Directory, DirectoryObject, EdgeNote
from adrl.directory.readers.exports.properties import canonical_id, read_note, read_object
from adrl.errors import InputError


class FileGraph:
    """Nodes and edges may come in any order, and a node may come more than once."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = defaultdict(itertools.count().__next__)
        self.nodes: dict[int, DirectoryObject] = {}
        self.tails: list[int] = []
        self.heads: list[int] = []
        self.kinds: list[str] = []
        self.notes: dict[int, EdgeNote] = {}

    def add_node(
        self, own_id: str | int, labels: Iterable[str], properties: Mapping[str, Any] | None
    ) -> None:
        node = read_object(str(own_id), labels, properties)
        known = self.nodes.setdefault(self.numbers[node.id], node)
        if known is not node:
            if len({_objectid(known), _objectid(node)} - {""}) > 1:
                raise InputError(
                    f"the node id {node.id!r} is used for two different objects. "
                    "Keep each export in a file of its own."
                )
            _merge(known, node)

    def add_edge(
        self, source: str | int, target: str | int, kind: str, properties: Mapping[str, Any] | None
    ) -> None:
        if properties and (note := read_note(properties)):
            self.notes[len(self.kinds)] = note
        self.tails.append(self.numbers[str(source)])
        self.heads.append(self.numbers[str(target)])
        self.kinds.append(sys.intern(kind))

    def join(self, directory: Directory, *, ids_are_names: bool = False) -> None:
        """A database's ids mean nothing in another file, so only objectids and names merge."""
        uses = Counter(map(_objectid, self.nodes.values()))
        positions = []
        for own_id, number in self.numbers.items():
            node = self.nodes.get(number)
            if node is None:
                directory.warnings["objects that an edge names but the file does not describe"] += 1
                node = DirectoryObject(own_id)
            objectid = _objectid(node)
            if objectid and uses[objectid] == 1:
                node.id = objectid
            elif ids_are_names and not objectid:
                node.id = canonical_id(node.id)
            else:
                if objectid:
                    directory.warnings["objects kept apart although they share a SID or GUID"] += 1
                copy = 1
                while node.id in directory.positions or node.id in uses:
                    copy += 1
                    node.id = f"{own_id}#{copy}"
            positions.append(add_object(directory, node))
        first = len(directory.kinds)
        directory.notes.update((first + edge, note) for edge, note in self.notes.items())
        directory.tails.extend(map(positions.__getitem__, self.tails))
        directory.heads.extend(map(positions.__getitem__, self.heads))
        directory.kinds.extend(self.kinds)


def add_object(directory: Directory, node: DirectoryObject) -> int:
    position = directory.positions.setdefault(node.id, len(directory.objects))
    if position == len(directory.objects):
        directory.objects.append(node)
    else:
        _merge(directory.objects[position], node)
    return position


def _objectid(node: DirectoryObject) -> str:
    return str(node.facts.get("objectid", "")).upper()


def _merge(known: DirectoryObject, node: DirectoryObject) -> None:
    known.learn(node.types, {"name": node.name, **node.facts})
