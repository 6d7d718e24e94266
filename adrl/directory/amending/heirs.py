"""Granting a right on an OU, container or domain for the objects below it."""

from dataclasses import replace
from itertools import takewhile

from adrl.directory.amending.removal import Right
from adrl.directory.build.tree import Tree
from adrl.directory.model.collected import Directory, EdgeNote
from adrl.directory.model.links import Kinds, read_links
from adrl.directory.model.omissions import LOCAL_GROUPS
from adrl.directory.model.principals import ADMIN_SD_HOLDER, Principals
from adrl.directory.policy.rules import PLACE_TYPES
from adrl.errors import InputError


def pass_down(directory: Directory, right: Right, kind: str) -> str:
    """Give the right to each object below its place that it applies to, and say how many did.

    It adds to `directory` what a collector would then write, so the build traces it as any other.
    """
    objects, kinds, types = directory.objects, Kinds(()), PLACE_TYPES[right.name]
    parent, is_by_policy = objects[right.place], right.name in LOCAL_GROUPS.values()
    if Principals([parent]).find(ADMIN_SD_HOLDER):
        raise InputError("Windows copies that to administrators. Assume it on one of them.")
    if is_by_policy and "Container" in parent.types:
        raise InputError(f"group policy grants {right.name}, and none is linked to a container.")

    tree = Tree(read_links(directory, kinds), kinds, directory)
    candidates = (at for at, known in enumerate(objects) if {*known.types} & {*types})
    below = [at for at in candidates if right.place in tree.ancestors(at)]
    if not below:
        raise InputError(f"the data shows no {' or '.join(types)} below {parent.label}.")
    blocking = "blocksinheritance" if is_by_policy else "isaclprotected"

    def is_blocked(heir: int) -> bool:
        between = takewhile(lambda above: above != right.place, tree.ancestors(heir))
        return any(objects[at].facts.get(blocking) for at in (heir, *between))

    if is_by_policy:
        note = EdgeNote(set_on=right.place)
    else:
        entry = f"assumed {right.name} of {right.holder} on {right.place}"
        note = EdgeNote(inherited=True, inheritance_hash=entry)
        hashes = (*parent.facts.get("inheritancehashes", ()), entry)
        objects[right.place] = replace(parent, facts=parent.facts | {"inheritancehashes": hashes})
    heirs = [at for at in below if not is_blocked(at)]
    for heir in heirs:
        directory.add_edge(right.holder, heir, kind, note)
    way = "be set by group policy for" if is_by_policy else "be inherited by"
    remark = f"It is taken to {way} each {' and '.join(types).lower()} below: {len(heirs):,}."
    blocked = len(below) - len(heirs)
    return f"{remark} Blocked inheritance keeps it from {blocked:,} more." if blocked else remark
