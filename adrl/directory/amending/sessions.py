"""Adding the sessions of earlier collections, since one day's logons miss most of them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from adrl.directory.amending.copying import copy_without
from adrl.directory.model.amendments import Amendments
from adrl.directory.model.collected import Directory, DirectoryObject
from adrl.directory.model.names import Names
from adrl.directory.model.omissions import Field
from adrl.directory.readers.detect import read_directory
from adrl.errors import InputError
from adrl.formats.files import naming
from adrl.text import plain

_SESSION = "HasSession"
_DOMAIN_SID, _PARTS_OF_DOMAIN_SID = "S-1-5-21-", 7
_GONE = "earlier sessions left out, as the account or the computer is no longer in the data"
_NO_SESSIONS = "files given for their sessions, but holding none"


def separate_collections(paths: Iterable[Path], newest: Iterable[Path]) -> list[Path]:
    """Each earlier collection once. A folder of archives or of folders holds one in each."""
    taken, found = {path.resolve() for path in newest}, []
    for path in paths:
        with naming(path):
            if not path.exists():
                raise InputError("no such file. --sessions-from takes earlier collections.")
            inside = sorted(path.iterdir()) if path.is_dir() else []
        several = [each for each in inside if each.is_dir() or each.suffix.lower() == ".zip"]
        is_one = not several or any(each.suffix.lower() == ".json" for each in inside)
        for each in [path] if is_one else several:
            if each.resolve() not in taken:
                taken.add(each.resolve())
                found.append(each)
    return found


def with_earlier_sessions(
    directory: Directory, paths: Sequence[Path], progress: bool = False
) -> tuple[Directory, Amendments]:
    """A copy of the directory with the sessions of these collections, and how often each showed."""
    objects, names, domains = directory.objects, Names(directory.objects), _domain_sids(directory)
    newest = set(_sessions(directory))
    logged_on = {end for session in newest for end in session}

    def today(then: DirectoryObject) -> int | None:
        """An id is never used again, so an account that was made anew under its name is another."""
        found = names.matches(then.id)
        if len(found) != 1:
            return None
        # A deleted account stays in the permissions that named it, but has no record any more.
        was_deleted = then.types and not objects[found[0]].types and found[0] not in logged_on
        return None if was_deleted and directory.collector_files else found[0]

    changed, times_seen, collections = copy_without(directory), Counter(newest), 1
    gone = set()
    for path in paths:
        earlier = _read(path, domains, progress)
        sessions = [
            (earlier.objects[one], earlier.objects[other]) for one, other in _sessions(earlier)
        ]
        if sessions or earlier.collected(Field.SESSIONS):
            collections += 1
        if not sessions:
            changed.warn(_NO_SESSIONS)
        found = set()
        for computer, account in sessions:
            tail, head = today(computer), today(account)
            if tail is None or head is None:
                gone.add((computer.id, account.id))
            else:
                found.add((tail, head))
        times_seen.update(found)
    for _ in gone:
        changed.warn(_GONE)
    added = sorted(times_seen.keys() - newest)
    for tail, head in added:
        changed.add_edge(tail, head, _SESSION)
    return changed, Amendments(
        collections=collections,
        times_seen={
            (objects[tail].id, objects[head].id): count
            for (tail, head), count in times_seen.items()
        },
        earlier_sessions=frozenset((objects[tail].id, objects[head].id) for tail, head in added),
    )


def _read(path: Path, domains: set[str], progress: bool) -> Directory:
    earlier = read_directory([path], progress)
    with naming(path):
        if not isinstance(earlier, Directory):
            raise InputError("this is a finished game. --sessions-from takes earlier collections.")
        if domains and (its_own := _domain_sids(earlier)) and its_own.isdisjoint(domains):
            which = ", ".join(earlier.domains or sorted(its_own))
            raise InputError(
                f"this collection is of another domain ({which}). "
                "Give --sessions-from only earlier collections of the same directory."
            )
    return earlier


def _sessions(directory: Directory) -> Iterator[tuple[int, int]]:
    """The positions of each session's computer and account."""
    spellings = {kind for kind in set(directory.kinds) if plain(kind) == plain(_SESSION)}
    edges = zip(directory.tails, directory.heads, directory.kinds, strict=True)
    return ((tail, head) for tail, head, kind in edges if kind in spellings)


def _domain_sids(directory: Directory) -> set[str]:
    """The domains that were collected, or on whose computers logons were."""
    described = (known for known in directory.objects if known.types)
    hosts = (directory.objects[computer] for computer, _ in _sessions(directory))
    sids = {known.id for known in (*described, *hosts) if known.id.startswith(_DOMAIN_SID)}
    return {"-".join(sid.split("-")[:_PARTS_OF_DOMAIN_SID]) for sid in sids}
