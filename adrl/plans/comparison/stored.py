"""What a comparison needs of a plan's JSON, and the reading of that file."""

import datetime
import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

import msgspec

from adrl.directory.model.collected import DirectoryObject
from adrl.directory.model.names import Names, folded
from adrl.directory.policy.rules import rule_parts
from adrl.errors import InputError
from adrl.formats.files import check_version, decode, naming, parse_json, shape_fault

_PLAN_VERSION = 1

_Rate = Annotated[float, msgspec.Meta(ge=0, le=1)]

DIRECT, INHERITED = "direct", "inherited"


def key_of(vertex: object) -> str:
    """An id as text. One that is not text is spelt as in JSON, where a tuple is a list."""
    if isinstance(vertex, str):
        return vertex
    if type(vertex) is int:  # The same as below, and ten times faster.
        return str(vertex)
    return json.dumps(vertex, default=lambda other: getattr(other, "item", other.__str__)())


class Ids(msgspec.Struct, omit_defaults=True):
    """A set of ids. Those that differ only in their last number, as SIDs do, share the rest."""

    numbered: dict[str, str] = {}
    """The last numbers, separated by spaces, under what comes before them."""
    others: list[str] = []

    @classmethod
    def of(cls, vertices: Iterable[object]) -> Self:
        numbers, others = defaultdict(list), []
        for key in sorted(map(key_of, vertices)):
            start, dash, number = key.rpartition("-")
            if number.isdecimal():
                numbers[start + dash].append(number)
            else:
                others.append(key)
        return cls({start: " ".join(each) for start, each in numbers.items()}, others)

    def __iter__(self) -> Iterator[str]:
        for start, numbers in self.numbered.items():
            yield from (start + number for number in numbers.split())
        yield from self.others


class Listing(NamedTuple):
    """One way in which the data shows that a holder has a right on an object."""

    right: str
    via: str
    """DIRECT, INHERITED, or the id of the OU or domain whose group policy grants it."""


class Sighting(msgspec.Struct, omit_defaults=True):
    """An object on which a right showed, and where it should be gone once it is revoked."""

    on: str
    via: str = DIRECT
    beside: list[Listing] = []
    """What else gave the holder as much there. Anything more, later, is the right in a new form."""
    empties: bool = False
    """Whether the plan revokes every permission that the object lists, so that none is expected."""
    without_registry: bool = False
    """For a CA: whether the permissions in its registry had not been collected."""

    @property
    def is_by_policy(self) -> bool:
        return self.via not in (DIRECT, INHERITED)


class Evidence(msgspec.Struct):
    """Where the next collection will show whether a revocation was made."""

    holder: str
    right: str
    place: str
    how: str
    sightings: list[Sighting]


class EntryRates(msgspec.Struct):
    """The entries that have this success rate before the plan, and this one after it."""

    before: _Rate
    after: _Rate
    entries: Ids


class Baseline(msgspec.Struct):
    """What a plan records for the next one to compare with."""

    rates: list[EntryRates]
    administrators: Ids
    evidence: list[Evidence]
    policy: dict[str, str]
    """A digest of each of the policy's settings."""
    file_types: list[str]
    date: datetime.date | None = None
    """The day of the collection, if its files tell."""


class EarlierObject(msgspec.Struct):
    id: Any
    name: str
    type: str | None = None


class EarlierRevocation(msgspec.Struct, omit_defaults=True):
    holder: EarlierObject
    right: str | None
    place: EarlierObject
    instruction: str
    id: str | None = None
    """None in a plan from before revocations had ids."""
    how: str | None = None
    reason: str | None = None
    """Why the comparison does not call it done."""


class _Gap(msgspec.Struct):
    attacks: list[str]
    missing: int | None
    total: int | None = None


class EarlierCoverage(msgspec.Struct):
    not_checked: list[str]
    gaps: list[_Gap]
    checked: list[str] = []
    checked_in_part: list[str] = []


class _Step(msgspec.Struct):
    protects: list[EarlierObject]


class _Unprotected(msgspec.Struct):
    entries: list[EarlierObject]


class _Exposed(msgspec.Struct):
    entry: EarlierObject


class _Accepted(msgspec.Struct):
    rule: str


class _Source(msgspec.Struct):
    session_collections: int = 1


class EarlierPlan(msgspec.Struct):
    """What is needed of the JSON that `adrl plan` wrote."""

    exposure: _Rate
    exposure_before: _Rate
    target_ids: list[Any]
    revocations: list[EarlierRevocation]
    entry_count: int
    coverage: EarlierCoverage | None
    steps: list[_Step] = []
    unprotected: list[_Unprotected] = []
    exposed: list[_Exposed] = []
    accepted: list[_Accepted] = []
    source: _Source | None = None
    baseline: Baseline | None = None
    """None in a plan from before baselines were stored."""

    def known_entries(self) -> set[str]:
        """All the entries, or, without a baseline, those that the plan happens to name."""
        if self.baseline is not None:
            return {entry for group in self.baseline.rates for entry in group.entries}
        return {key_of(entry.id) for entry in self._named_entries()}

    def knew(self, name: str) -> bool:
        """Whether the plan had a keep rule with this name, or names an object that it fits."""
        rules = (each.rule for each in self.accepted if each.rule.count(",") == 2)
        if folded(name) in {folded(part) for rule in rules for part in rule_parts(rule) if part}:
            return True
        ends = (end for each in self.revocations for end in (each.holder, each.place))
        objects = [
            DirectoryObject(key_of(each.id), each.name, (each.type,) if each.type else ())
            for each in (*ends, *self._named_entries())
        ]
        return bool(Names(objects).matches(name))

    def _named_entries(self) -> Iterator[EarlierObject]:
        yield from (each.entry for each in self.exposed)
        yield from (entry for step in self.steps for entry in step.protects)
        yield from (entry for group in self.unprotected for entry in group.entries)


def read_earlier_plan(path: str | os.PathLike[str]) -> EarlierPlan:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"since is the path of a plan's JSON; got a {type(path).__name__}.")
    with naming(path):
        stored = parse_json(decode(Path(path).read_bytes()))
        if isinstance(stored, dict) and "format_version" in stored:
            check_version(stored["format_version"], _PLAN_VERSION)
        if isinstance(stored, dict) and stored.get("what_if"):
            raise InputError(
                "this plan was made with --assume-add or --assume-remove, so it does not describe "
                "the directory as it was. Give a plan that was made without them."
            )
        try:
            return msgspec.convert(stored, EarlierPlan)
        except msgspec.ValidationError as error:
            raise InputError(
                f"this is not a whole plan ({shape_fault(error)}). "
                "Give the JSON that adrl plan wrote."
            ) from None
