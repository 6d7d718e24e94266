"""What a plan was made from: the domains, the files, their date, and the choice of entries."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import PurePath
from typing import Any

from adrl.directory.build.scenario import Scenario
from adrl.directory.model.wording import first_few

_ONLY_OWNED = (
    "Owned marks in the data chose the entries, so no other account counts in these figures. "
    "To plan for all users, add --entry users."
)


def source_to_dict(scenario: Scenario) -> dict[str, Any] | None:
    """None if the source is not a directory."""
    directory = scenario.directory
    if directory is None:
        return None
    return {
        "domains": directory.domains,
        "date": directory.date and directory.date.isoformat(),
        "files": [{"name": name, "format": form} for name, form in scenario.files],
        "session_collections": scenario.amendments.collections,
        "entry_rule": scenario.entry_rule,
        "target_rule": scenario.target_rule,
    }


def source_facts(scenario: Scenario) -> dict[str, str]:
    """The domains, the date and the files in a few words each, by their titles."""
    directory = scenario.directory
    if directory is None:
        return {}
    days = sorted({day.isoformat() for day in directory.file_dates.values()})
    return {
        "Domains": first_few(directory.domains) or "unknown",
        "Collected": " to ".join(days[:1] + days[1:][-1:]) or "date unknown",
        "Files": first_few(_by_folder(name for name, _ in scenario.files), 3) or "none",
    }


def _by_folder(paths: Iterable[str]) -> list[str]:
    """The paths, except that more than two in one folder or archive are only counted."""
    folders = defaultdict(list)
    for path in paths:
        folders[PurePath(path).parent].append(path)
    return [
        f"{len(names):,} in {folder if folder.name else 'this folder'}"
        if names[2:]
        else ", ".join(names)
        for folder, names in folders.items()
    ]


def owned_remark(scenario: Scenario) -> str | None:
    """One mark can shrink the entries from every user to one, so a report must say so."""
    return _ONLY_OWNED if scenario.entries_are_owned else None
