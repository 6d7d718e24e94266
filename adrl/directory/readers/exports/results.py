"""Taking apart the rows that a Cypher query returned."""

from collections.abc import Callable, Iterator
from typing import Any

from adrl.directory.model.collected import Directory


def cells(value: object, is_entity: Callable[[object], bool]) -> Iterator[Any]:
    """Yield the values that a query returned, taken out of any lists and maps that hold them."""
    waiting = [value]
    while waiting:
        value = waiting.pop()
        if isinstance(value, list):
            waiting.extend(reversed(value))
        elif isinstance(value, dict) and not is_entity(value):
            waiting.extend(reversed(value.values()))
        else:
            yield value


def entities(row: object, is_entity: Callable[[object], bool], into: Directory) -> Iterator[Any]:
    """Yield a row's paths, nodes and relationships. Other values are left out with a warning."""
    for cell in cells(row, is_entity):
        if is_entity(cell):
            yield cell
        elif cell is not None:
            into.warn("values left out, being no path, node or relationship")
