"""Findings: faults of a directory that a plan reports whatever its budget is."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from adrl.arrays import Floats
from adrl.directory.attacks.machine_quota import QUOTA_VALUE
from adrl.directory.build.scenario import Control, Outsider
from adrl.directory.model.links import Links
from adrl.directory.model.memberships import Members
from adrl.directory.model.principals import (
    AUTHENTICATED_USERS,
    DOMAIN_COMPUTERS,
    DOMAIN_WIDE,
    SYNC_ACCOUNT,
    Principals,
)
from adrl.directory.model.wording import first_few
from adrl.game.instance import Instance

_MOST_EXPLAINED = 10  # Of the holders outside Tier Zero. The others are only named.
_MOST_RIGHTS, _MOST_NAMED = 3, 200


def findings(
    instance: Instance,
    principals: Principals,
    members: Members,
    privileged: set[int],
    outsiders: Sequence[Outsider],
    dormant: Links,
) -> Iterator[str]:
    """Sentences on those with too much power, and on entries that are targets.

    `dormant` has the links that lead to a disabled account, and were left out for that reason.
    """
    objects, targets = principals.objects, instance.target_indices
    hops = instance.backward.distances(np.ones(len(instance.tails)), targets)
    yield from _domain_wide_groups(principals, members, privileged, hops)
    yield from sorted(_quotas(principals, hops))
    wide = {objects[group].id for group in principals.find(*DOMAIN_WIDE)}
    if narrow := [each for each in outsiders if each.holder not in wide]:
        yield from _outsiders(narrow, principals)
    yield from _disabled_accounts(dormant, principals, privileged, hops)
    if accounts := np.intersect1d(principals.find(SYNC_ACCOUNT), targets).astype(int).tolist():
        yield (
            "Counted as Tier Zero because Entra Connect gives its account such a name. Check that "
            f"each is that account: {_listed(objects[at].label for at in accounts)}."
        )
    if len(entry_targets := np.intersect1d(instance.entry_indices, targets)):
        yield (
            "Entries that are already targets, so that no revocation helps: "
            f"{len(entry_targets):,}, such as {min(objects[at].label for at in entry_targets)}."
        )


def _domain_wide_groups(
    principals: Principals, members: Members, privileged: set[int], hops: Floats
) -> Iterator[str]:
    inside = {
        group: members.under(group)
        for group in principals.find(*DOMAIN_WIDE)
        if group in privileged or np.isfinite(hops[group])
    }

    def priority(group: int) -> tuple[bool, int, float, str]:
        """Administrative groups come first, then larger groups, then those nearer a target."""
        known = principals.objects[group]
        return group not in privileged, -len(inside[group]), hops[group], known.id

    # A finding about a group also covers the groups inside it.
    covered = principals.mask(())
    for group in sorted(inside, key=priority):
        if covered[group]:
            continue
        covered[inside[group]] = True
        name = principals.objects[group].label
        if group in privileged:
            yield f"Every account in {name} is an administrator, through that group's memberships."
        else:
            yield f"Every account in {name} can reach a target, through that group's rights."


def _quotas(principals: Principals, hops: Floats) -> Iterator[str]:
    """The domains in which a new computer is nearer to a target than any account is."""

    def distance(key: str, name: str) -> float:
        own = (group for group in principals.find(key) if principals.domain(group) == name)
        return min((hops.item(group) for group in own), default=np.inf)

    for domain in principals.find("Domain"):
        name, quota = principals.domain(domain), principals.objects[domain].facts.get(QUOTA_VALUE)
        if quota and distance(DOMAIN_COMPUTERS, name) < distance(AUTHENTICATED_USERS, name):
            yield (
                f"The machine account quota of {name} lets any user add a computer, and Domain "
                "Computers can reach a target. Setting the quota to 0 stops the first."
            )


def _outsiders(outsiders: list[Outsider], principals: Principals) -> Iterator[str]:
    """Those that no entry reaches come first, because no step of a plan will name them."""
    objects = {known.id: known for known in principals.objects}

    def worded(control: Control) -> str:
        gain = "" if control.enables == control.right else f" ({control.enables})"
        return f"{control.right} on {principals.label(objects[control.place])}{gain}"

    ranked = sorted(outsiders, key=lambda each: (each.is_reached, objects[each.holder].label))
    for holder, controls, is_reached in ranked[:_MOST_EXPLAINED]:
        rights = _listed(map(worded, controls), _MOST_RIGHTS)
        remark = "" if is_reached else " No entry reaches it, so exposure does not show this."
        yield f"{objects[holder].label} is outside Tier Zero, but controls it: {rights}.{remark}"
    if others := [objects[each.holder].label for each in ranked[_MOST_EXPLAINED:]]:
        yield f"Others that are outside Tier Zero, but control it: {_listed(others)}."


def _disabled_accounts(
    dormant: Links, principals: Principals, privileged: set[int], hops: Floats
) -> Iterator[str]:
    objects, holders = principals.objects, defaultdict(set)
    matters = np.isfinite(hops[dormant["head"]]) & ~principals.mask(privileged)[dormant["tail"]]
    for holder, account in dormant[matters][["tail", "head"]].tolist():
        holders[account].add(objects[holder].label)
    if holders:
        accounts = (
            f"{objects[account].label} (by {_listed(names, _MOST_RIGHTS)})"
            for account, names in holders.items()
        )
        yield (
            "Disabled accounts whose credentials others can take, and that would lead to a target "
            f"if they were enabled: {_listed(accounts, _MOST_EXPLAINED)}."
        )


def _listed(texts: Iterable[str], most: int = _MOST_NAMED) -> str:
    return first_few(sorted(texts), most)
