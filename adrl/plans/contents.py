"""What `adrl inspect` shows of data that has no target or no entry, and so gives no instance."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from adrl.directory.model.collected import Directory
from adrl.plans.terminal import as_text, listed

UNKNOWN = "unknown"


def contents(directory: Directory, missing: str) -> dict[str, Any]:
    """What was read, under the keys that an inspection gives it. `missing` says what is lacking."""
    types = Counter(next(iter(known.types), UNKNOWN) for known in directory.objects)
    kinds = {kind or UNKNOWN: count for kind, count in directory.edges_by_kind().items()}
    return {
        "format_version": 1,
        "files": [{"name": name, "format": form} for name, form in directory.files],
        "objects_by_type": dict(types.most_common()),
        "edges_by_kind": kinds,
        "missing": missing,
        "warnings": directory.warning_sentences(),
    }


def describe_contents(facts: Mapping[str, Any]) -> str:
    """The result of `contents` as text for the terminal."""
    return as_text(
        [
            *listed("Files", ["{name} ({format})".format(**file) for file in facts["files"]]),
            f"Objects: {tally(facts['objects_by_type'])}",
            f"Edges read: {tally(facts['edges_by_kind'])}",
            f"No attack was checked. {facts['missing']}",
        ]
    )


def tally(counts: Mapping[str, int]) -> str:
    """The total, followed by the count for each name unless no name is known."""
    total = f"{sum(counts.values()):,}"
    if all(name == UNKNOWN for name in counts):
        return total
    parts = ", ".join(f"{name} {count:,}" for name, count in counts.items())
    return f"{total} ({parts})"
