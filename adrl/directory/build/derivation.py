"""Adding the edges of the derived attacks to a directory's links."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from adrl.directory.attacks import ATTACKS
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.ways import Ways
from adrl.directory.model.links import How, Kinds, Links, joined
from adrl.directory.model.principals import Principals
from adrl.text import plain


def derive_links(evidence: Evidence, ways: Ways, only_kinds: Sequence[str]) -> Links:
    """The links of every derived attack whose conditions are met, or of `only_kinds` if given."""
    wanted = set(map(plain, only_kinds))
    for attack in ATTACKS:
        if not wanted or plain(attack.kind) in wanted:
            attack.derive(evidence, ways, attack.kind)
    return ways.links()


def merge_derived(links: Links, derived: Links, kinds: Kinds, principals: Principals) -> Links:
    """Add the derived links to the others.

    An export may list the edges that BloodHound derived. Where adrl derives the same edge, the
    exported one is dropped, because only adrl's names the right to revoke.
    """
    exported = np.flatnonzero(kinds.among(links["kind"], *(attack.kind for attack in ATTACKS)))
    if len(exported):
        repeated = _also_derived(links[exported], derived, len(principals.objects))
        links = np.delete(links, exported[repeated])
        _place_exported(links, kinds, principals)
        without_fix = [
            each.kind for each in ATTACKS if each.revocable and each.kind not in each.fixes
        ]
        links["structural"] |= kinds.among(links["kind"], *without_fix)
    return joined([links, derived])


def without_dead_ends(links: Links, principals: Principals, targets: list[int]) -> Links:
    """Leave out the edges to a template whose rights give derived attacks, if they lead nowhere.

    Such an edge shares its revocation with the attack's. Through it, members of the right's holder
    who do not meet the attack's other conditions would reach the attack.
    """
    templates = principals.find("CertTemplate")
    if not templates:
        return links
    dead_ends = principals.mask(templates)
    dead_ends &= principals.mask(np.unique(links["place"][links["kind"] != links["right"]]))
    dead_ends[links["tail"]] = dead_ends[targets] = False
    return links.compress(~dead_ends[links["head"]])


def _also_derived(exported: Links, derived: Links, object_count: int) -> list[bool]:
    """For each exported edge, whether a derived way of its kind joins its two ends."""
    legs, attacks = derived[derived["is_leg"]], derived[~derived["is_leg"]]
    into_stages, out_of_stages = defaultdict(set), defaultdict(set)
    for tail, head in legs[["tail", "head"]].tolist():
        if head >= object_count:
            into_stages[tail].add(head)
        if tail >= object_count:
            out_of_stages[tail].add(head)
    heads = defaultdict(set)
    for tail, kind, head in attacks[["tail", "kind", "head"]].tolist():
        heads[tail, kind].add(head)

    @cache
    def goals(tail: int, kind: int) -> set[int]:
        starts = _reached({tail}, into_stages)
        return _reached({head for start in starts for head in heads[start, kind]}, out_of_stages)

    edges = exported[["tail", "kind", "head"]].tolist()
    return [head in goals(tail, kind) for tail, kind, head in edges]


def _reached(starts: set[int], steps: Mapping[int, set[int]]) -> set[int]:
    found, waiting = set(starts), list(starts)
    while waiting:
        new = steps.get(waiting.pop(), set()) - found
        found |= new
        waiting += new
    return found


def _place_exported(links: Links, kinds: Kinds, principals: Principals) -> None:
    """Set the place of each exported edge whose right is set elsewhere than on its head."""
    for attack in ATTACKS:
        if attack.exported_places is None:
            continue
        edges = np.flatnonzero(kinds.among(links["kind"], attack.kind))
        places = attack.exported_places(principals, links["head"][edges].tolist())
        for edge, place in zip(edges, places, strict=True):
            if place is not None:
                links["place"][edge], links["how"][edge] = place, How.COMPUTED
