"""Holding one exported file's graph until its nodes can be merged into the directory."""

import itertools
import sys
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from adrl.directory.model.collected import Directory, DirectoryObject, EdgeNote
from adrl.directory.readers.exports.properties import canonical_id, read_note, read_object
from adrl.errors import InputError

NO_TYPE = "objects of no stated type, which cannot be recognised as users, computers or domains"
_NO_KIND = "edges of no stated kind or failure rate, given the policy's rate for other edges"
NO_PROPERTIES = (
    "objects exported without their properties, so attacks that depend on their settings are "
    "not checked"
)


class FileGraph:
    """The nodes and edges of one file, under the ids that the file gives them.

    An export's edges refer to nodes by ids such as 17, which mean nothing in another file. A node
    may come after its edges, or more than once, and two nodes may claim the same SID. So nodes can
    be matched to objects only after the whole file has been read. A reader calls `add_node` and
    `add_edge` in any order, and then `join`.
    """

    def __init__(self) -> None:
        self.numbers: dict[str, int] = defaultdict(itertools.count().__next__)
        """A number for each of the file's ids. Looking up a new id gives it the next number."""
        self.nodes: dict[int, DirectoryObject] = {}
        self.tails: list[int] = []
        self.heads: list[int] = []
        self.kinds: list[str] = []
        self.notes: dict[int, EdgeNote] = {}

    def add_node(
        self, own_id: str | int, labels: Sequence[str], properties: Mapping[str, Any] | None
    ) -> None:
        node = read_object(str(own_id), labels, properties)
        known = self.nodes.setdefault(self.numbers[node.id], node)
        if known is not node:
            known_objectid, objectid = _objectid(known), _objectid(node)
            if known_objectid and objectid and known_objectid != objectid:
                raise InputError(
                    f"the node id {node.id!r} is used for two different objects. "
                    "Keep each export in a file of its own."
                )
            known.learn(node.types, {"name": node.name, **node.facts})

    def add_edge(
        self, source: str | int, target: str | int, kind: str, properties: Mapping[str, Any] | None
    ) -> None:
        if properties and (note := read_note(properties)):
            self.notes[len(self.kinds)] = note
        self.tails.append(self.numbers[str(source)])
        self.heads.append(self.numbers[str(target)])
        self.kinds.append(sys.intern(kind))

    def drop_edges_from(self, first: int) -> None:
        """Remove the edges from index `first` on, so that they can be read again."""
        del self.tails[first:], self.heads[first:], self.kinds[first:]

    def join(self, directory: Directory, *, ids_are_names: bool = False) -> None:
        """Add the nodes and edges to the directory.

        A node merges with the object that has its objectid (its SID or GUID), unless another node
        of this file has the same one. If `ids_are_names`, a node with no objectid merges by its id
        in the file. Every other node becomes a new object, under an id that is not yet taken.
        """
        self._warn_of_gaps(directory, ids_are_names)
        objectid_counts = Counter(map(_objectid, self.nodes.values()))
        positions = []
        for own_id, number in self.numbers.items():
            node = self.nodes.get(number)
            if node is None:
                directory.warn("objects that an edge names but the file does not describe")
                node = DirectoryObject(own_id)
            objectid = _objectid(node)
            if objectid and objectid_counts[objectid] == 1:
                node.id = objectid
            elif ids_are_names and not objectid:
                node.id = canonical_id(node.id)
            else:
                if objectid:
                    directory.warn("objects kept apart although they share a SID or GUID", objectid)
                copy = 1
                while node.id in directory.positions or node.id in objectid_counts:
                    copy += 1
                    node.id = f"{own_id}#{copy}"
            positions.append(directory.add_object(node))
        first = len(directory.kinds)
        directory.notes.update((first + edge, note) for edge, note in self.notes.items())
        directory.tails.extend(map(positions.__getitem__, self.tails))
        directory.heads.extend(map(positions.__getitem__, self.heads))
        directory.kinds.extend(self.kinds)

    def _warn_of_gaps(self, directory: Directory, ids_are_names: bool) -> None:
        """Warn of nodes that came without a type or properties, and of edges without a kind."""
        if "" in self.kinds:
            for edge, kind in enumerate(self.kinds):
                warn_if_unrated(directory, kind, self.notes.get(edge))
        for node in self.nodes.values():
            has_properties = bool(node.name or node.facts)
            # A graph that someone drew up has bare names for nodes, and lacks nothing.
            if not node.types and (has_properties or not ids_are_names):
                directory.warn(NO_TYPE, _objectid(node) or None)
            if not has_properties and not ids_are_names:
                directory.warn(NO_PROPERTIES)


def warn_if_unrated(directory: Directory, kind: str, note: EdgeNote | None) -> None:
    """Warn of an edge that has neither a kind nor a failure rate, so that its rate is a guess."""
    if not kind and (note is None or note.failure_rate is None):
        directory.warn(_NO_KIND)


def _objectid(node: DirectoryObject) -> str:
    objectid: str = node.facts.get("objectid", "")
    return objectid if objectid.isupper() else objectid.upper()  # Most need no second copy.
