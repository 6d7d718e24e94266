"""What one of a domain's trusts allows."""

from typing import NamedTuple

from adrl.directory.model.properties import as_flag
from adrl.directory.readers.collector.fields import Fields, number_of, word_of

# Collectors write a trust's direction and type either as a word or as a number.
_DIRECTIONS = {"0": "disabled", "1": "inbound", "2": "outbound", "3": "bidirectional"}
_SAME_FOREST = ("parentchild", "treeroot", "crosslink", "0", "1")
# Bits of the attribute trustAttributes.
_QUARANTINED, _FOREST, _WITHIN_FOREST, _AS_EXTERNAL, _TGT_DELEGATION = 0x4, 0x8, 0x20, 0x40, 0x800


class Trust(NamedTuple):
    """A trust, seen from the domain whose record lists it. A setting that is None is unknown."""

    inbound: bool
    outbound: bool
    same_forest: bool
    filters_sids: bool | None
    delegates_tgts: bool | None

    @property
    def has_unknown_setting(self) -> bool:
        """Whether a setting is unknown that would decide an attack across this trust."""
        return not self.same_forest and (
            (self.inbound and self.delegates_tgts is None)
            or (self.outbound and self.filters_sids is None)
        )


def read_trust(entry: Fields, claims_filtering: bool) -> Trust | None:
    """The trust in an entry of 'Trusts', or None if its direction is unknown.

    bloodhound.py and RustHound say that every trust between forests filters SIDs. For them,
    `claims_filtering` is true, and only the trust's attributes can tell.
    """
    direction = word_of(entry, "trustdirection")
    direction = _DIRECTIONS.get(direction, direction)
    if direction not in _DIRECTIONS.values():
        return None
    same_forest = word_of(entry, "trusttype") in _SAME_FOREST
    filters = as_flag("SidFilteringEnabled", entry.get("sidfilteringenabled"))
    delegates = as_flag("TGTDelegationEnabled", entry.get("tgtdelegationenabled"))
    if (bits := number_of(entry, "trustattributes")) is not None:
        same_forest |= bool(bits & _WITHIN_FOREST)
        is_filtered = bool(bits & _QUARANTINED or (bits & _FOREST and not bits & _AS_EXTERNAL))
        filters = is_filtered and filters is not False
        delegates = delegates or bits & (_TGT_DELEGATION | _QUARANTINED) == _TGT_DELEGATION
    elif filters and claims_filtering and delegates is None:
        filters = None
    both = direction == "bidirectional"
    inbound, outbound = both or direction == "inbound", both or direction == "outbound"
    return Trust(inbound, outbound, same_forest, filters, delegates)
