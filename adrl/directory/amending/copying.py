"""A copy of a directory that can be changed, while the original stays as it was collected."""

import copy
from collections.abc import Set

from adrl.directory.model.collected import Directory


def copy_without(directory: Directory, dropped: Set[int] = frozenset()) -> Directory:
    """A copy that lacks the `dropped` edges. Edges may be added to it, and objects replaced."""
    kept = [edge for edge in range(len(directory.kinds)) if edge not in dropped]
    changed = copy.copy(directory)
    changed.objects, changed.omissions = directory.objects.copy(), directory.omissions.copy()
    changed.tails, changed.heads = (
        [ends[edge] for edge in kept] for ends in (directory.tails, directory.heads)
    )
    changed.kinds = [directory.kinds[edge] for edge in kept]
    notes = directory.notes
    changed.notes = {new: notes[old] for new, old in enumerate(kept) if old in notes}
    return changed
