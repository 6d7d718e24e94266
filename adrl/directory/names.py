"""Finding an object by a name that someone wrote."""

import difflib
from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cached_property

from adrl.directory.collected import DirectoryObject
from adrl.errors import InputError

_MOST_SHOWN = 5  # Of the objects that fit an ambiguous name.
_MOST_COMPARED = 5000  # Of the names that are searched for a suggestion.


class Names:
    """Finds an object by its id or SID, then by its name, then by its name without the domain."""

    def __init__(self, objects: Sequence[DirectoryObject]) -> None:
        self._objects = objects

    @cached_property
    def _tables(self) -> list[dict[str, list[int]]]:
        """Positions by exact id, then by case-folded SID, name and short name."""
        tables: list[dict[str, list[int]]] = [defaultdict(list) for _ in range(4)]
        for position, known in enumerate(self._objects):
            name = known.label.casefold()
            short = name.partition("." if "Computer" in known.types else "@")[0]
            sid = known.facts.get("objectid", known.id).casefold()
            for table, key in zip(tables, (known.id, sid, name, short), strict=True):
                table[key].append(position)
        return tables

    def find(self, wanted: Hashable, role: str) -> int:
        """The position of the one object that fits. `role` is what an error calls it."""
        text = str(wanted)
        exact, *folded = self._tables
        loose = text.strip().casefold()
        found = exact.get(text) or next((table[loose] for table in folded if loose in table), None)
        if not found:
            alike = [name for table in folded[1:] for name in table if name[:2] == loose[:2]]
            close = difflib.get_close_matches(loose[:200], alike[:_MOST_COMPARED], n=1)
            hint = f"Did you mean {close[0].upper()!r}?" if close else "Give a name or a SID."
            raise InputError(f"The {role} {text!r} is not in the data. {hint}")
        if len(found) > 1:
            shown = (self._objects[position] for position in found[:_MOST_SHOWN])
            raise InputError(
                f"The {role} {text!r} is ambiguous: it fits {len(found)} objects. Give one's id: "
                + ", ".join(f"{known.id!r} ({known.label!r})" for known in shown)
                + "."
            )
        return found[0]
