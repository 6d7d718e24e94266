"""The record that describes one derived attack."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.fixes import Fix
from adrl.directory.attacks.needs import Need
from adrl.directory.attacks.ways import Ways
from adrl.directory.model.principals import Principals


@dataclass(frozen=True, kw_only=True)
class DerivedAttack:
    """One kind of edge that follows from other facts: its conditions, fixes and wording."""

    kind: str
    """The kind of its edges, as BloodHound spells it."""
    derive: Callable[[Evidence, Ways, str], None]
    """The conditions. It looks them up, and adds the ways of `kind` that are open."""
    needs: tuple[Need, ...]
    """The data without which the conditions cannot be checked."""
    reads: tuple[str, ...] = ()
    """The rights on domains and templates, and the properties of templates and controllers, that
    the conditions read. Where the data lacks just one of these, only its readers go unchecked.
    """
    has_way_without_properties: bool = False
    """Whether it can still be found in part where no template's properties are known."""

    failure_rate: float
    """Its rate in the default policy."""
    listed_after: str
    """The kind after which this one is inserted in the default policy's `failure_rates`.

    That list also orders an instance's edges, so moving a kind can change which of two equally
    good plans is found.
    """
    revocable: bool = True
    """If false, the default policy lists it among the kinds that are never revoked."""
    structural: bool = False
    """If true, no setting lies behind its edges, so no policy can have them revoked."""

    fixes: Mapping[str, Fix] = field(default_factory=dict)
    """How to revoke each right that is particular to this attack.

    The entry under `kind` itself is for an edge that an export lists without the rights behind
    it. Without that entry, such an edge cannot be revoked. Rights that have other uses, such as
    GenericAll, are in `adrl.directory.remedies.instructions`.
    """
    exported_places: Callable[[Principals, list[int]], list[int | None]] | None = None
    """For edges of this kind read from an export: maps each head to the object the right is set on.

    Without this function, or where it gives None, an edge is revoked at its own head.
    """

    meaning: str
    """The words that go between the names of an edge's two ends, such as "can log on to"."""
    gain: str | None = None
    """What the revoked right allows. It completes the sentence "It lets the holder ..."."""
    other_fixes: str = ""
    """A sentence on what else would close the attack. It follows a revocation that enables it."""
