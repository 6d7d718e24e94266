"""The settings of computers and CAs that collectors write beside a record's properties.

Each becomes a property under the name that BloodHound gives it, so that an export has it too. A
setting that was not collected gives no property: it is unknown, which is not the same as safe.
"""

from collections.abc import Callable
from typing import Any

from adrl.directory.model.properties import as_flag
from adrl.directory.readers.collector.fields import Fields, fields_of, list_of

_DENY_ALL_NTLM = "2"
_AUTHORITY_SETTINGS = ("enrollmentagentrestrictions", "isuserspecifiessanenabled")


def collected(value: object) -> Fields | None:
    """The fields of a wrapper that has a flag 'Collected', or None if it was not collected."""
    fields = fields_of(value)
    return fields if fields and as_flag("Collected", fields.get("collected", True)) else None


def _controller_registry(value: object) -> Fields:
    settings = ("certificatemappingmethods", "strongcertificatebindingenforcement")
    found = {name: collected(fields_of(value, "it").get(name)) for name in settings}
    return {f"{name}raw": fields.get("value") for name, fields in found.items() if fields}


def was_registry_read(properties: Fields) -> bool:
    """Whether a CA's record may be believed when it marks its permissions as from the registry.

    RustHound-CE reads no registry, and copies them from the directory. Its properties give it away.
    """
    denied = [name for name in _AUTHORITY_SETTINGS if _is_denied(name, properties)]
    return not _is_denied("casecurity", properties) and len(denied) < len(_AUTHORITY_SETTINGS)


def without_unread_settings(value: object, properties: Fields) -> Fields:
    """A CA's 'CARegistryData', less the settings that its properties say were not collected."""
    registry = fields_of(value, "it")
    return {name: each for name, each in registry.items() if not _is_denied(name, properties)}


def _is_denied(setting: str, properties: Fields) -> bool:
    key = f"{setting}collected"
    return as_flag(key, properties.get(key)) is False


def authority_registry(value: object) -> Fields:
    registry, properties = fields_of(value, "it"), {}
    if alternative_names := collected(registry.get("isuserspecifiessanenabled")):
        properties["isuserspecifiessanenabled"] = alternative_names.get("value")
    if agents := collected(registry.get("enrollmentagentrestrictions")):
        properties["hasenrollmentagentrestrictions"] = bool(list_of(agents.get("restrictions")))
    return properties


def _ntlm_registry(value: object) -> Fields:
    if (fields := collected(value)) is None:
        return {}
    # If the registry has no such value, Windows allows NTLM.
    restriction = fields_of(fields.get("result")).get("restrictsendingntlmtraffic")
    return {"restrictoutboundntlm": str(restriction) == _DENY_ALL_NTLM}


def _smb(value: object) -> Fields:
    result = fields_of((collected(value) or {}).get("result"))
    return {"smbsigning": result.get("signingenabled")}


def _web_client(value: object) -> Fields:
    return {"webclientrunning": (collected(value) or {}).get("result")}


def _web_enrollment(value: object) -> Fields:
    """One open endpoint makes the CA open. It is safe only if every endpoint was collected."""
    endpoints = [collected(endpoint) for endpoint in list_of(value)]
    if any(_is_open(fields_of(endpoint.get("result"))) for endpoint in endpoints if endpoint):
        return {"hasvulnerableendpoint": True}
    return {"hasvulnerableendpoint": False} if all(endpoints) else {}


def _is_open(endpoint: Fields) -> bool:
    http, https, protected = (
        as_flag(name, endpoint.get(f"adcswebenrollment{name.lower()}"))
        for name in ("HTTP", "HTTPS", "EPA")
    )
    return bool(http or (https and protected is False))


SETTINGS: dict[str, Callable[[Any], Fields]] = {
    "dcregistrydata": _controller_registry,
    "httpenrollmentendpoints": _web_enrollment,
    "iswebclientrunning": _web_client,
    "ntlmregistrydata": _ntlm_registry,
    "smbinfo": _smb,
}
"""For each field of a record, the function that turns its value into properties."""
