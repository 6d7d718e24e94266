"""Finding the ends of an edge among objects that other files describe."""

from collections import defaultdict
from collections.abc import Callable

from adrl.directory.model.collected import Directory
from adrl.formats.files import naming


class Matcher:
    """Looks objects up by a property, ignoring letter case as Active Directory does."""

    def __init__(self, directory: Directory) -> None:
        self._directory = directory
        self._indexes: dict[str, dict[str, set[int]]] = {}

    def having(self, key: str, value: object) -> set[int]:
        """The positions of the objects whose property `key` equals `value`."""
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
    """Call `attach` once every file is read. Its errors will name the file being read now."""
    file_index = len(directory.files)  # The current file is listed there once it has been read.

    def attach_naming_the_file() -> None:
        file_name, _format = directory.files[file_index]
        with naming(file_name):
            attach()

    directory.deferred.append(attach_naming_the_file)
