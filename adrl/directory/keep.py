"""Keep rules: revocations that the user rules out, each written HOLDER,RIGHT,PLACE."""

import dataclasses
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from adrl.directory.collected import DirectoryObject
from adrl.directory.links import Kinds
from adrl.directory.names import Names
from adrl.errors import InputError
from adrl.game.instance import Instance

_ANYTHING = "*"
_PART_COUNT = 3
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


def apply_keep(
    instance: Instance, rules: Iterable[str], tables: Sequence[Rights], names: Names, kinds: Kinds
) -> tuple[Instance, list[str]]:
    """Make the edges that the rules match unblockable.

    Returns the new instance, and a warning for each rule that matched no blockable edge.
    """
    blockable, warnings = instance.blockable.copy(), []
    for rule in rules:
        holder, right, place = _parts(rule)
        wanted = (
            None if holder is None else names.find(holder, "holder to keep"),
            None if right is None else kinds.code(right),
            None if place is None else names.find(place, "place to keep"),
        )
        matched = False
        for edges, *columns in tables:
            matches = instance.blockable[edges]
            for column, value in zip(columns, wanted, strict=True):
                if value is not None:
                    matches &= column == value
            blockable[edges[matches]] = False
            matched |= bool(matches.any())
        if not matched:
            warnings.append(f"Keeping {rule!r} changes nothing: no such right can be revoked.")
    return dataclasses.replace(instance, blockable=blockable), warnings


def keep_edges(instance: Instance, rules: Iterable[str]) -> tuple[Instance, list[str]]:
    """Apply keep rules to an instance that has no directory. A rule is SOURCE,KIND,TARGET."""
    index = {vertex: position for position, vertex in enumerate(instance.vertices)}
    shown = np.array([index[instance.shown(position)] for position in index.values()])
    kinds = Kinds(())
    codes = {kind: kinds.code(kind or "") for kind in dict.fromkeys(instance.kinds)}
    rights = np.array([codes[kind] for kind in instance.kinds])
    table = Rights(np.arange(len(rights)), shown[instance.tails], rights, shown[instance.heads])
    names = Names([DirectoryObject(str(vertex)) for vertex in instance.vertices])
    return apply_keep(instance, rules, [table], names, kinds)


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
