"""Findings: faults of a directory that a plan reports whatever its budget is."""

from collections.abc import Iterator

import numpy as np

from adrl.directory.model.memberships import Members
from adrl.directory.model.principals import DOMAIN_WIDE, Principals
from adrl.game.instance import Instance


def findings(
    instance: Instance, principals: Principals, members: Members, privileged: set[int]
) -> Iterator[str]:
    """Sentences on domain-wide groups with too much power, and on entries that are targets."""
    objects, targets = principals.objects, instance.target_indices
    hops = instance.backward.distances(np.ones(len(instance.tails)), targets)
    inside = {
        group: members.within([group])
        for group in principals.find(*DOMAIN_WIDE)
        if group in privileged or np.isfinite(hops[group])
    }

    def priority(group: int) -> tuple[bool, int, float]:
        """Administrative groups come first, then larger groups, then those nearer a target."""
        return group not in privileged, -len(inside[group]), hops[group]

    # A finding about a group also covers the groups inside it.
    covered: set[int] = set()
    for group in sorted(inside, key=priority):
        if group in covered:
            continue
        covered |= inside[group]
        name = objects[group].label
        if group in privileged:
            yield f"Every account in {name} is an administrator, through that group's memberships."
        else:
            yield f"Every account in {name} can reach a target, through that group's rights."
    if len(entry_targets := np.intersect1d(instance.entry_indices, targets)):
        yield (
            "Entries that are already targets, so that no revocation helps: "
            f"{len(entry_targets):,}, such as {objects[entry_targets[0]].label}."
        )
