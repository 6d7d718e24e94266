"""How far down the control of a domain, an OU or a group policy reaches.

Contains stands for two things: permissions that are inherited, and group policy that applies
below its link. An object can block either. So where one does, the edges that still hold go around
it, through stages that stand for the containers on the way.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from adrl.arrays import Bools
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.ways import Ways
from adrl.directory.model.collected import Directory
from adrl.directory.model.links import Kinds, Links, joined, new_links, reached

_TAKE_POLICY = frozenset({"User", "Computer", "SiteServer"})


def narrow_containment(
    links: Links, kinds: Kinds, evidence: Evidence, ways: Ways, directory: Directory
) -> Links:
    """Drop the Contains and GPLink steps that blocked inheritance stops, and keep all others."""
    principals = evidence.principals
    protected, blocking = map(principals.marked, ("isaclprotected", "blocksinheritance"))
    if not protected and not blocking:
        return links
    descents = _Descents(evidence, ways, kinds)
    # A container that was not collected may be a domain.
    domains = {at for at in descents.children if {*principals.objects[at].types} <= {"Domain"}}
    cut = {child for child in protected if descents.parents.get(child, set()) - domains}
    is_cut = kinds.among(links["kind"], "Contains")
    heads, tails = links["head"][is_cut], links["tail"][is_cut]
    is_cut[is_cut] = principals.mask(cut)[heads] & ~principals.mask(domains)[tails]
    links = links.compress(~is_cut)

    # Whoever controls a domain controls all that is in it.
    to_protected = descents.stages("to protected objects", cut)
    # Whoever controls an OU can link an enforced policy to it.
    below = reached(cut, descents.children)
    accounts = [at for at in below if _takes_policy(principals.objects[at].types)]
    to_accounts = descents.stages("to accounts", accounts)
    for starts, stages in ((domains, to_protected), (principals.find("OU", "Site"), to_accounts)):
        entered = sorted(stages.keys() & starts)
        ways.leg(entered, [stages[start] for start in entered])

    policies = np.flatnonzero(kinds.among(links["kind"], "GPLink"))
    is_stopped = _stopped(links[policies], blocking, descents, ways, directory)
    stopped, others = links[policies[is_stopped]], links[policies[~is_stopped]]
    stopped = _led_to(stopped, _past_blocking(stopped, set(blocking), descents, ways))
    around = _led_to(others[~np.isin(others["head"], list(domains))], to_protected)
    if is_stopped.any():
        links = np.delete(links, policies[is_stopped])
    return joined([links, stopped, around, *descents.tables])


class _Descents:
    """Builds chains of stages that lead down the containers to chosen objects."""

    def __init__(self, evidence: Evidence, ways: Ways, kinds: Kinds) -> None:
        self._ways, self._contains = ways, kinds.code("Contains")
        self.children: defaultdict[int, set[int]] = defaultdict(set)
        self.parents: defaultdict[int, set[int]] = defaultdict(set)
        for parent, child in evidence.pairs("Contains"):
            self.children[parent].add(child)
            self.parents[child].add(parent)
        self.is_container = evidence.of_type("Domain", "OU", "Container", "Site")
        self.tables: list[Links] = []

    def above(self, objects: Iterable[int]) -> set[int]:
        """The containers that hold any of the objects, at any depth."""
        parents = {parent for child in objects for parent in self.parents.get(child, ())}
        return reached(parents, self.parents)

    def stages(
        self, name: str, ends: Iterable[int], is_shut: Callable[[int], bool] = lambda _: False
    ) -> dict[int, int]:
        """For each container above `ends`, a stage that leads to those that are inside it.

        A container that is shut is not entered from above.
        """
        ends = sorted(ends)
        stages = {at: self._ways.stage((name, at), at) for at in sorted(self.above(ends))}
        steps = [
            (stages[parent], head)
            for child, head in (*stages.items(), *zip(ends, ends, strict=True))
            if not is_shut(child)
            for parent in sorted(self.parents.get(child, ()))
        ]
        tails, heads = [tail for tail, _ in steps], [head for _, head in steps]
        self.tables.append(new_links(tails, heads, self._contains))
        return stages


def _takes_policy(types: tuple[str, ...]) -> bool:
    return not types or not _TAKE_POLICY.isdisjoint(types)


def _stopped(
    policies: Links, blocking: list[int], descents: _Descents, ways: Ways, directory: Directory
) -> Bools:
    """Which GPLink links an OU below them blocks. A link to a target reaches that target anyway."""
    # Only a collector's files are known to say which links are enforced.
    if not blocking or directory.collector_files.total() < len(directory.files):
        return np.zeros(len(policies), dtype=np.bool_)
    enforced = {
        (directory.tails[edge], directory.heads[edge])
        for edge, note in directory.notes.items()
        if note.enforced
    }
    above = descents.above(blocking)
    return np.array(
        [
            head in above and (tail, head) not in enforced and not ways.targets[head]
            for tail, head in policies[["tail", "head"]].tolist()
        ],
        dtype=np.bool_,
    )


def _past_blocking(
    policies: Links, blocking: set[int], descents: _Descents, ways: Ways
) -> dict[int, int]:
    """The stages from which a link that is not enforced reaches what it applies to."""
    below = reached(policies["head"].tolist(), descents.children)
    ends = [at for at in below if not descents.is_container[at] or ways.targets[at]]
    return descents.stages("unless blocked", ends, blocking.__contains__)


def _led_to(policies: Links, stages: dict[int, int]) -> Links:
    """Those of the links whose head has a stage, each ending at that stage."""
    led: Links = policies[np.isin(policies["head"], list(stages))]
    led["head"] = [stages[head] for head in led["head"].tolist()]
    return led
