"""Applying the keep rules and the costs to an instance."""

import dataclasses
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from adrl.arrays import Ints
from adrl.directory.build.scenario import Kept, Scenario
from adrl.directory.model.collected import DirectoryObject
from adrl.directory.model.links import Kinds
from adrl.directory.model.names import Names
from adrl.directory.policy.keep import KeepRule
from adrl.directory.policy.rules import (
    ANYTHING,
    check_place,
    is_rule,
    known_right,
    right_hint,
    rule_parts,
)
from adrl.errors import InputError
from adrl.game.instance import Instance

_NO_MATCH = "no such right can be revoked."
_ID = re.compile(
    r"(.*-)?S-1(-\d+){2,}|\{?[0-9A-F]{8}(-[0-9A-F]{4}){3}-[0-9A-F]{12}\}?", re.IGNORECASE
)
_DELETED = "If it has been deleted, remove the rule."
_NO_EDGES = np.empty(0, dtype=np.int64)


class Rights(NamedTuple):
    """A table of the rights that rules can name. Row `i` is revoked at the edge `edges[i]`."""

    edges: NDArray[Any]
    holders: NDArray[Any]
    rights: NDArray[Any]
    places: NDArray[Any]


class Keeping(NamedTuple):
    """An instance in which what the rules in force keep cannot be blocked, and those rules."""

    instance: Instance
    kept: tuple[Kept, ...]
    lapsed: tuple[Kept, ...]
    warnings: tuple[str, ...]


class _Match(NamedTuple):
    edges: Ints
    why_empty: str | None = None
    is_misplaced: bool = False
    """The rule's right does not apply to its place."""


class Matcher(NamedTuple):
    """Applies rules to an instance whose rights are in `tables`.

    `gates_for` is `Prerequisites.gates`. A graph that is not a directory has none.
    """

    tables: Sequence[Rights]
    objects: Sequence[DirectoryObject]
    names: Names
    kinds: Kinds
    gates_for: Callable[[Ints, int | None, int | None, int | None], Ints] | None = None
    existed: Callable[[str], bool] | None = None
    """Whether an earlier plan shows that a name once fitted an object."""

    def keep(self, instance: Instance, stored: Iterable[KeepRule], given: Iterable[str]) -> Keeping:
        """Apply the rules that are `stored` in a policy, and those `given` for this run alone."""
        rules = dict.fromkeys(stored, True)
        rules |= {KeepRule(rule.strip()): False for rule in given}
        blockable, kept, ended, warnings = instance.blockable.copy(), [], [], []
        for rule, is_stored in rules.items():
            edges, why_empty, is_misplaced = self._match(
                instance, rule.rule, is_stored=is_stored, to_keep=True
            )
            # A bare rule only warns, because stored policies and scripts hold such rules.
            if is_misplaced and rule != KeepRule(rule.rule):
                raise InputError(f"The rule {rule.rule!r} to keep is wrong: {why_empty}")
            if rule.has_lapsed():
                ended.append((rule, edges))
                continue
            blockable[edges] = False
            kept.append(Kept(*rule, edges, why_empty and f"It changes nothing: {why_empty}"))
            if why_empty:
                warnings.append(f"Keeping {rule.rule!r} changes nothing: {why_empty}")
        lapsed = [_lapsed(rule, edges, edges[blockable[edges]]) for rule, edges in ended]
        warnings += [each.remark for each in lapsed if each.remark]
        if kept:
            instance = dataclasses.replace(instance, blockable=blockable)
        return Keeping(instance, tuple(kept), tuple(lapsed), tuple(warnings))

    def set_costs(self, instance: Instance, given: Mapping[str, int]) -> tuple[Instance, list[str]]:
        """Set the cost of `*`, then of each kind, and then of each rule. The later one holds."""
        costs, warnings = instance.costs.copy(), []
        for key in sorted(given, key=lambda key: (is_rule(key), key != ANYTHING)):
            rule = key if is_rule(key) else f"{ANYTHING},{key},{ANYTHING}"
            edges, why_empty, _ = self._match(instance, rule, is_stored=True, to_keep=False)
            costs[edges] = given[key]
            if is_rule(key) and why_empty:
                warnings.append(f"The cost of {key!r} changes nothing: {why_empty}")
        return dataclasses.replace(instance, block_costs=costs), warnings

    def _match(self, instance: Instance, rule: str, *, is_stored: bool, to_keep: bool) -> _Match:
        """The blockable edges of a rule. An unknown name is an error only if it may be a slip."""
        use = "to keep" if to_keep else "in block_costs"
        holder_name, right_name, place_name = rule_parts(rule)
        ends: list[int | None] = []
        for name, role in ((holder_name, "holder"), (place_name, "place")):
            try:
                ends.append(None if name is None else self.names.find(name, f"{role} {use}"))
            except InputError as error:
                if name is None or self.names.matches(name):
                    raise
                if _ID.fullmatch(name) or (self.existed and self.existed(name)):
                    return _Match(_NO_EDGES, f"the {role} {name!r} is not in the data. {_DELETED}")
                if not is_stored:
                    raise
                return _Match(_NO_EDGES, f"{str(error).replace('The', 'the', 1)} {_DELETED}")
        holder, place = ends
        right = None if right_name is None else self.kinds.code(right_name)
        edges = self._named(holder, right, place)
        if to_keep and self.gates_for is not None:
            edges = self.gates_for(edges, holder, right, place)
        if len(blockable := edges[instance.blockable[edges]]):
            return _Match(blockable)
        if len(edges) or right_name is None:
            return _Match(_NO_EDGES, _NO_MATCH)
        if place is not None:
            try:
                check_place(right_name, self.objects[place])
            except InputError as error:
                return _Match(_NO_EDGES, str(error).replace("The", "the", 1), is_misplaced=True)
        hint = "" if known_right(right_name) else right_hint(right_name)
        return _Match(_NO_EDGES, f"{_NO_MATCH} {hint}".strip())

    def _named(self, *wanted: int | None) -> Ints:
        found = []
        for edges, *columns in self.tables:
            rows: Any = slice(None)
            for column, value in zip(columns, wanted, strict=True):
                if value is not None:
                    matches = np.flatnonzero(column[rows] == value)
                    rows = matches if isinstance(rows, slice) else rows[matches]
            found.append(edges[rows])
        return np.unique(np.concatenate(found, dtype=np.int64))


def _lapsed(rule: KeepRule, edges: Ints, freed: Ints) -> Kept:
    details = "; ".join(
        f"{name}: {text}" for name, text in (("owner", rule.owner), ("reason", rule.reason)) if text
    )
    if len(freed):
        outcome = "What it kept may be revoked again, unless the rule is renewed."
    else:
        outcome = "Another rule keeps the same." if len(edges) else "It kept nothing in this data."
    subject = (
        f"The keep rule {rule.rule!r} ({details})" if details else f"The keep rule {rule.rule!r}"
    )
    return Kept(*rule, freed, f"{subject} lapsed after {rule.until}. {outcome}")


def keeping_edges(instance: Instance, rules: Iterable[str]) -> Scenario:
    """Apply keep rules to an instance that has no directory. A rule is SOURCE,KIND,TARGET."""
    index = {vertex: position for position, vertex in enumerate(instance.vertices)}
    shown = np.array([index[instance.shown(position)] for position in index.values()])
    kinds = Kinds(())
    codes = {kind: kinds.code(kind or "") for kind in dict.fromkeys(instance.kinds)}
    rights = np.array([codes[kind] for kind in instance.kinds])
    table = Rights(np.arange(len(rights)), shown[instance.tails], rights, shown[instance.heads])
    objects = [DirectoryObject(str(vertex)) for vertex in instance.vertices]
    keeping = Matcher([table], objects, Names(objects), kinds).keep(instance, (), rules)
    return Scenario(instance=keeping.instance, kept=keeping.kept, warnings=keeping.warnings)
