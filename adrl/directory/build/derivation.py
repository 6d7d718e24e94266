"""Adding the edges of the derived attacks to a directory's links."""

from collections import defaultdict
from functools import cache

import numpy as np

from adrl.directory.attacks import ATTACKS
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.ways import Ways
from adrl.directory.model.links import How, Kinds, Links, joined, reached
from adrl.directory.model.principals import Principals
from adrl.directory.policy.settings import DirectoryPolicy


def derive_links(evidence: Evidence, ways: Ways, policy: DirectoryPolicy) -> Links:
    """The links of every derived attack whose conditions are met, unless `only_kinds` omits it."""
    for attack in ATTACKS:
        if policy.includes(attack.kind):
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
        for attack in ATTACKS:
            edges = np.flatnonzero(kinds.among(links["kind"], attack.kind))
            if attack.revocable and attack.kind not in attack.fixes:
                links["structural"][edges] = True
            if attack.exported_places:  # The right is set elsewhere than on the edge's head.
                places = attack.exported_places(principals, links["head"][edges].tolist())
                for edge, place in zip(edges, places, strict=True):
                    if place is not None:
                        links["place"][edge], links["how"][edge] = place, How.COMPUTED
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
    dead_ends &= principals.mask(links["place"][links["kind"] != links["right"]].tolist())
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
        starts = reached({tail}, into_stages)
        return reached({head for start in starts for head in heads[start, kind]}, out_of_stages)

    edges = exported[["tail", "kind", "head"]].tolist()
    return [head in goals(tail, kind) for tail, kind, head in edges]
