"""What is wrong with a directory whatever the budget."""

from collections.abc import Iterator

import numpy as np

from adrl.directory.memberships import Members
from adrl.directory.principals import DOMAIN_WIDE, Principals
from adrl.game.instance import Instance
from adrl.game.paths import Adjacency


def findings(
    instance: Instance, principals: Principals, members: Members, privileged: set[int]
) -> Iterator[str]:
    objects, targets = principals.objects, instance.target_indices
    backward = Adjacency(len(instance.vertices), instance.heads, instance.tails)
    hops = backward.distances(np.ones(len(instance.tails)), targets)
    inside = {
        group: members.within([group])
        for group in principals.find(*DOMAIN_WIDE)
        if group in privileged or np.isfinite(hops[group])
    }
    # The gravest and widest go first, and speak for the groups inside them.
    told: set[int] = set()
    for group in sorted(inside, key=lambda g: (g not in privileged, -len(inside[g]), hops[g])):
        if group in told:
            continue
        told |= inside[group]
        name = objects[group].label
        if group in privileged:
            yield f"Every account in {name} is an administrator, through that group's memberships."
        else:
            yield f"Every account in {name} can reach a target, through that group's rights."
    if len(both := np.intersect1d(instance.entry_indices, targets)):
        yield (
            f"Entries that are already targets, so that no revocation helps: {len(both):,}, "
            f"such as {objects[both[0]].label}."
        )
