"""The revocations that change a setting, and the properties that show whether it was changed."""

from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

from adrl.directory.attacks.certificates import UPN_MAPPING_VALUE, WEAK_BINDING_VALUE
from adrl.directory.model.collected import Directory
from adrl.directory.model.links import Kinds, pairs, reached, read_links
from adrl.directory.model.principals import Principals

_Test = Callable[[Mapping[str, Any]], bool | None]


class Setting(NamedTuple):
    is_safe: _Test
    """Given an object's properties. None if they do not say."""
    on: Literal["holder", "place", "domain", "forest"] = "place"
    """The object that has it. The last two stand for each controller in that of the place."""

    @property
    def on_controllers(self) -> bool:
        return self.on in ("domain", "forest")


def _has(name: str, is_safe: Callable[[Any], object]) -> _Test:
    return lambda facts: bool(is_safe(facts[name])) if name in facts else None


def _is_off(name: str) -> _Test:
    return _has(name, lambda value: not value)


def _guards(service: str, guard: str) -> _Test:
    def is_safe(facts: Mapping[str, Any]) -> bool | None:
        # A port that does not answer may belong to a controller that is only switched off.
        listens = facts.get(f"{service}available", facts.get(f"{service}enabled"))
        return facts.get(guard) if listens or facts.get(guard) else None

    return is_safe


SETTINGS = {
    "CoerceToTGT": Setting(_is_off("unconstraineddelegation"), "holder"),
    "EnabledGuest": Setting(_is_off("enabled")),
    "MachineAccountQuota": Setting(_is_off("machineaccountquota")),
    "AcceptsAnyAltName": Setting(_is_off("isuserspecifiessanenabled")),
    "NoSecurityExtension": Setting(_is_off("nosecurityextension")),
    "WebEnrollment": Setting(_is_off("hasvulnerableendpoint")),
    "WebClient": Setting(_is_off("webclientrunning")),
    "UnsignedSMB": Setting(_has("smbsigning", bool)),
    "UnsignedLDAP": Setting(_guards("ldap", "ldapsigning"), "domain"),
    "UnboundLDAPS": Setting(_guards("ldaps", "ldapsepa"), "domain"),
    "WeakCertificateBinding": Setting(_has(WEAK_BINDING_VALUE, lambda mode: mode == 2), "forest"),
    # A value that is not set is written as -1, and Windows then does not map by UPN.
    "UPNCertificateMapping": Setting(
        _has(UPN_MAPPING_VALUE, lambda methods: methods < 0 or not methods & 0x4), "forest"
    ),
}


def controllers(directory: Directory, place: str, setting: Setting) -> list[str]:
    """The ids of the enabled controllers that must each have the setting."""
    principals, kinds = Principals(directory.objects), Kinds(())
    links = read_links(directory, kinds)
    joined: dict[int, set[int]] = {}
    for one, other in pairs(links, kinds, "SameForestTrust") if setting.on == "forest" else ():
        joined.setdefault(one, set()).add(other)
        joined.setdefault(other, set()).add(one)
    domains = set(map(principals.domain, reached([directory.positions[place]], joined)))
    found = {*principals.marked("isdc"), *(tail for tail, _ in pairs(links, kinds, "DCFor"))}
    inside = (directory.objects[each] for each in found if principals.domain(each) in domains)
    return sorted(each.id for each in inside if each.facts.get("enabled") is not False)
