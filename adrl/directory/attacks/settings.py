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
    made_safe: Mapping[str, Any]
    """The properties of an object on which the revocation was made."""
    on: Literal["holder", "place", "domain", "forest"] = "place"
    """The object that has it. The last two stand for each controller in that of the place."""

    @property
    def on_controllers(self) -> bool:
        return self.on in ("domain", "forest")


def _has(name: str, is_safe: Callable[[Any], object]) -> _Test:
    return lambda facts: bool(is_safe(facts[name])) if name in facts else None


def _turned_off(name: str, on: Literal["holder", "place"] = "place") -> Setting:
    return Setting(_has(name, lambda value: not value), {name: False}, on)


def _guarded(service: str, guard: str) -> Setting:
    def is_safe(facts: Mapping[str, Any]) -> bool | None:
        # A port that does not answer may belong to a controller that is only switched off.
        listens = facts.get(f"{service}available", facts.get(f"{service}enabled"))
        return facts.get(guard) if listens or facts.get(guard) else None

    return Setting(is_safe, {guard: True}, "domain")


SETTINGS = {
    "CoerceToTGT": _turned_off("unconstraineddelegation", "holder"),
    "EnabledGuest": _turned_off("enabled"),
    "MachineAccountQuota": _turned_off("machineaccountquota"),
    "AcceptsAnyAltName": _turned_off("isuserspecifiessanenabled"),
    "NoSecurityExtension": _turned_off("nosecurityextension"),
    "WebEnrollment": _turned_off("hasvulnerableendpoint"),
    "WebClient": _turned_off("webclientrunning"),
    "UnsignedSMB": Setting(_has("smbsigning", bool), {"smbsigning": True}),
    "UnsignedLDAP": _guarded("ldap", "ldapsigning"),
    "UnboundLDAPS": _guarded("ldaps", "ldapsepa"),
    "WeakCertificateBinding": Setting(
        _has(WEAK_BINDING_VALUE, lambda mode: mode == 2), {WEAK_BINDING_VALUE: 2}, "forest"
    ),
    # A value that is not set is written as -1, and Windows then does not map by UPN.
    "UPNCertificateMapping": Setting(
        _has(UPN_MAPPING_VALUE, lambda methods: methods < 0 or not methods & 0x4),
        {UPN_MAPPING_VALUE: -1},
        "forest",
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
