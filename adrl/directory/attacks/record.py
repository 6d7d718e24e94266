"""The record that describes one derived attack."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from adrl.directory.attacks.evidence import Evidence
from adrl.directory.fixes import Fix
from adrl.directory.links import Links
from adrl.directory.principals import Principals


@dataclass(frozen=True, kw_only=True)
class DerivedAttack:
    """One kind of edge that follows from other facts: its conditions, fixes and wording."""

    kind: str
    """The kind of its edges, as BloodHound spells it."""
    derive: Callable[[Evidence, str], Iterable[Links]]
    """The conditions. Given the evidence and `kind`, it yields the attack's edges.

    Each edge names the holder, the right and the place whose revocation removes that edge.
    """

    failure_rate: float
    """Its rate in the default policy."""
    listed_after: str
    """The kind after which this one is inserted in the default policy's `failure_rates`.

    That list also orders an instance's edges, so moving a kind can change which of two equally
    good plans is found.
    """
    revocable: bool = True
    """If false, the default policy lists it among the kinds that are never revoked."""

    fixes: Mapping[str, Fix] = field(default_factory=dict)
    """How to revoke each right that is particular to this attack.

    The entry under `kind` itself is for an edge that an export lists without the rights behind
    it. Rights that have other uses, such as GenericAll, are in `adrl.directory.instructions`.
    """
    exported_places: Callable[[Principals, list[int]], list[int | None]] | None = None
    """For edges of this kind read from an export: maps each head to the object the right is set on.

    Without this function, or where it gives None, an edge is revoked at its own head.
    """

    meaning: str
    """The words that go between the names of an edge's two ends, such as "can log on to"."""
    gain: str | None = None
    """What the revoked right allows. It completes the sentence "It lets the holder ..."."""
    uses_certificates: bool = False
    """Whether to name it in the warning that says which certificate attacks are derived."""
