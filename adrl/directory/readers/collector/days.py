"""On which day each file was collected, and whether files from different days were merged."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple

from adrl.directory.model.collected import Directory
from adrl.directory.model.omissions import Field

_TIME_STAMP = re.compile(r"(?<!\d)(20\d{6})_?(\d{6})(?!\d)")
_ARCHIVE_SUFFIXES = (".zip", ".gz")
_MOST_DAYS_NAMED = 4
_MERGING = (
    "which brings back any right that was revoked in between; keep older sessions with "
    "--sessions-from, and otherwise give only the newest"
)


class Snapshot(NamedTuple):
    """What one file shows of rights that last, as logons do not."""

    day: date | None
    subjects: set[tuple[str, str, Field]]
    """Each domain, type of object and field of which it lists something."""
    ids: list[str]
    edges: range
    """Where its edges are in the directory."""


def day_in_name(file_name: str) -> date | None:
    """The day in the time stamp that collectors put in the name of a file, or of its archive.

    The files themselves do not say when they were written, and copying changes a file's own time.
    """
    *outer, own = file_name.replace("\\", "/").split("/")
    archives = [name for name in reversed(outer) if name.lower().endswith(_ARCHIVE_SUFFIXES)]
    for name in (own, *archives):
        for stamp in _TIME_STAMP.findall(name):
            with suppress(ValueError):
                return datetime.strptime("".join(stamp), "%Y%m%d%H%M%S").date()
    return None


def warn_of_merged_days(directory: Directory, snapshots: Iterable[Snapshot]) -> None:
    """Warn of each domain whose rights come from several days, or from days that are unknown."""
    by_subject = defaultdict(list)
    for snapshot in snapshots:
        for subject in snapshot.subjects:
            by_subject[subject].append(snapshot)
    days_by_domain: defaultdict[str, set[date]] = defaultdict(set)
    undated = set()
    for (domain, _, _), files in by_subject.items():
        days = {each.day for each in files if each.day}
        if len(days) > 1:
            days_by_domain[domain] |= days
        elif domain in undated or all(each.day for each in files):
            continue
        elif _disagree(directory, files):
            undated.add(domain)
    for domain, days in sorted(days_by_domain.items()):
        listed = ", ".join(map(str, sorted(days)[-_MOST_DAYS_NAMED:]))
        directory.warn(
            f"domains whose collections from different days were merged, {_MERGING} "
            f"({domain or 'unnamed':.60}, on {listed})"
        )
    for domain in sorted(undated - days_by_domain.keys()):
        directory.warn(
            f"domains whose collections differ and may be from different days, {_MERGING} "
            f"({domain or 'unnamed':.60}, in files whose names have no date)"
        )


def _disagree(directory: Directory, files: list[Snapshot]) -> bool:
    """Whether the files share objects, so are not parts of one whole, and differ in a right."""
    if len(files) == 1:
        return False
    if sum(len(set(each.ids)) for each in files) == len(set[str]().union(*(x.ids for x in files))):
        return False

    def rights(file: Snapshot) -> set[tuple[int, str, int]]:
        tails, kinds, heads = directory.tails, directory.kinds, directory.heads
        return {(tails[at], kinds[at], heads[at]) for at in file.edges if kinds[at] != "HasSession"}

    first = rights(files[0])
    return any(rights(each) != first for each in files[1:])
