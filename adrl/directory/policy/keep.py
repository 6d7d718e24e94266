"""Rules, written HOLDER,RIGHT,PLACE, with which a user keeps a right or sets its cost."""

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from adrl.directory.model.collected import DirectoryObject
from adrl.directory.model.links import Kinds
from adrl.directory.model.names import Names
from adrl.errors import InputError
from adrl.game.instance import Instance

_ANYTHING = "*"
_PART_COUNT = 3
_NO_MATCH = "changes nothing: no such right can be revoked."
_UNSAFE = re.compile(r"[^A-Za-z0-9 @._:+/=-]|\A | \Z")
_ESCAPES = re.compile(r"(?:~[0-9A-F]{2})+")


class Rights(NamedTuple):
    """A table of the rights that keep rules can name.

    A rule that matches row `i` makes the instance's edge `edges[i]` unblockable.
    """

    edges: NDArray[Any]
    holders: NDArray[Any]
    rights: NDArray[Any]
    places: NDArray[Any]


def keep_rule(holder: object, right: str, place: object) -> str:
    """Write a keep rule from ids or names. It is safe between double quotes in any shell."""

    def escape(match: re.Match[str]) -> str:
        return "".join(f"~{byte:02X}" for byte in match[0].encode(errors="surrogatepass"))

    rule = ",".join(_UNSAFE.sub(escape, str(part)) for part in (holder, right, place))
    # On Windows, Click takes an argument that starts with a tilde for someone's home folder.
    return f" {rule}" if rule.startswith("~") else rule


def is_rule(text: str) -> bool:
    """Whether a key of `block_costs` is a rule, and not the name of a kind."""
    return "," in text


class Matcher(NamedTuple):
    """Applies rules to an instance whose rights are in `tables`.

    Each method returns a new instance, and a warning for each rule that matched no blockable edge.
    """

    tables: Sequence[Rights]
    names: Names
    kinds: Kinds

    def keep(self, instance: Instance, rules: Iterable[str]) -> tuple[Instance, list[str]]:
        """Make the edges that the rules match unblockable."""
        blockable, warnings = instance.blockable.copy(), []
        for rule in rules:
            edges = self._edges(instance, rule, "to keep")
            blockable[edges] = False
            if not len(edges):
                warnings.append(f"Keeping {rule!r} {_NO_MATCH}")
        return dataclasses.replace(instance, blockable=blockable), warnings

    def set_costs(self, instance: Instance, given: Mapping[str, int]) -> tuple[Instance, list[str]]:
        """Set the cost of each kind, and then of each rule, so that a later rule overrides them."""
        costs, warnings = instance.costs.copy(), []
        for key in sorted(given, key=is_rule):
            rule = key if is_rule(key) else f"{_ANYTHING},{key},{_ANYTHING}"
            edges = self._edges(instance, rule, "in block_costs")
            costs[edges] = given[key]
            if is_rule(key) and not len(edges):
                warnings.append(f"The cost of {key!r} {_NO_MATCH}")
        return dataclasses.replace(instance, block_costs=costs), warnings

    def _edges(self, instance: Instance, rule: str, use: str) -> NDArray[Any]:
        """The blockable edges that a rule matches. `use` says in an error what the rule is for."""
        holder, right, place = _parts(rule)
        wanted = (
            None if holder is None else self.names.find(holder, f"holder {use}"),
            None if right is None else self.kinds.code(right),
            None if place is None else self.names.find(place, f"place {use}"),
        )
        found = []
        for edges, *columns in self.tables:
            matches = instance.blockable[edges]
            for column, value in zip(columns, wanted, strict=True):
                if value is not None:
                    matches &= column == value
            found.append(edges[matches])
        return np.concatenate(found)


def keep_edges(instance: Instance, rules: Iterable[str]) -> tuple[Instance, list[str]]:
    """Apply keep rules to an instance that has no directory. A rule is SOURCE,KIND,TARGET."""
    index = {vertex: position for position, vertex in enumerate(instance.vertices)}
    shown = np.array([index[instance.shown(position)] for position in index.values()])
    kinds = Kinds(())
    codes = {kind: kinds.code(kind or "") for kind in dict.fromkeys(instance.kinds)}
    rights = np.array([codes[kind] for kind in instance.kinds])
    table = Rights(np.arange(len(rights)), shown[instance.tails], rights, shown[instance.heads])
    names = Names([DirectoryObject(str(vertex)) for vertex in instance.vertices])
    return Matcher([table], names, kinds).keep(instance, rules)


def _parts(rule: object) -> list[str | None]:
    """A rule's holder, right and place, unescaped. A part that matches anything is None."""
    parts = [part.strip() for part in rule.split(",")] if isinstance(rule, str) else []
    if len(parts) != _PART_COUNT:
        raise InputError(
            f"Write what to keep as HOLDER,RIGHT,PLACE; got {rule!r}. "
            "Put * for anything, and ~2C for a comma in a name."
        )

    def unescape(match: re.Match[str]) -> str:
        try:
            return unquote(match[0].replace("~", "%"), errors="surrogatepass")
        except UnicodeDecodeError:
            return match[0]

    return [None if part == _ANYTHING else _ESCAPES.sub(unescape, part) for part in parts]
