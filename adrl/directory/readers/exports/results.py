"""Taking apart the rows that a Cypher query returned."""

from collections.abc import Callable, Iterator
from typing import Any

NO_ENTITY = "values left out, being no path, node or relationship"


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
