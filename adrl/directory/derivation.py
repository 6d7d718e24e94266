"""Adding the edges of the derived attacks to a directory's links."""

import numpy as np

from adrl.directory.attacks import ATTACKS
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.links import How, Kinds, Links
from adrl.directory.memberships import Members
from adrl.directory.principals import Principals


def derive_links(links: Links, kinds: Kinds, principals: Principals, members: Members) -> Links:
    """The edges of every derived attack whose conditions are met."""
    evidence = Evidence(links, kinds, principals, members)
    derived = [links[:0]]
    for attack in ATTACKS:
        derived.extend(attack.derive(evidence, attack.kind))
    return np.concatenate(derived)


def merge_derived(links: Links, derived: Links, kinds: Kinds, principals: Principals) -> Links:
    """Add the derived edges to the links.

    An export may list the edges that BloodHound derived. Where adrl derives the same edge, the
    exported one is dropped, because only adrl's edge names the right to revoke.
    """
    exported = np.flatnonzero(kinds.among(links["kind"], *(attack.kind for attack in ATTACKS)))
    if len(exported):
        ours = set(derived[["tail", "head", "kind"]].tolist())
        repeated = [edge in ours for edge in links[exported][["tail", "head", "kind"]].tolist()]
        links = np.delete(links, exported[repeated])
        _place_exported(links, kinds, principals)
    return np.concatenate([links, derived])


def derivation_warnings(principals: Principals) -> list[str]:
    """If the directory has a certification authority, a warning of the attacks that are missed."""
    if not principals.find("EnterpriseCA"):
        return []
    *others, last = sorted(
        attack.kind.removeprefix("ADCS") for attack in ATTACKS if attack.uses_certificates
    )
    return [
        f"Of the attacks on certificate services, only {', '.join(others)} and {last} are "
        "computed. Paths through the others are missing unless the data lists them."
    ]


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
