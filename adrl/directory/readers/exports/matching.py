"""Finding the objects that an edge from another file names."""

from collections import defaultdict
from collections.abc import Callable

from adrl.directory.collected import Directory
from adrl.formats.files import naming


class Matcher:
    """Looks objects up by a property, ignoring letter case as Active Directory does."""

    def __init__(self, directory: Directory) -> None:
        self._directory = directory
        self._indexes: dict[str, dict[str, set[int]]] = {}

    def having(self, key: str, value: object) -> set[int]:
        key = key.lower()
        if key not in self._indexes:
            self._indexes[key] = self._index(key)
        return self._indexes[key].get(str(value).lower(), set())

    def _index(self, key: str) -> dict[str, set[int]]:
        index = defaultdict(set)
        for position, found in enumerate(self._directory.objects):
            for value in (
                found.name if key == "name" else None,
                found.id if key in ("id", "objectid") else None,
                found.facts.get(key),
                self._directory.matchable.get(position, {}).get(key),
            ):
                if value is not None:
                    index[str(value).lower()].add(position)
        return index


def after_all_files(directory: Directory, attach: Callable[[], None]) -> None:
    """Put off `attach` until every object is known. Its errors name the file now being read."""
    file = len(directory.files)

    def named() -> None:
        with naming(directory.files[file][0] if file < len(directory.files) else "the graph"):
            attach()

    directory.deferred.append(named)
