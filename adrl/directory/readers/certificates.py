"""Reading certificate data in the layout of Certipy, ADExplorerSnapshot.py and SOAPHound.

Legacy BloodHound had no types for templates and certification authorities (CAs). So these tools
write them as GPOs with a property `type`, or under types of their own, with property names of
their own.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from adrl.directory.model.collected import Directory

FILE_TYPES = {"cas": "CA", "templates": "CertificateTemplate"}
"""The type that these tools give to a file's objects, by the file's meta.type."""
_TYPES = {"CA": "EnterpriseCA", "CertificateTemplate": "CertTemplate"}
_GPO_TYPES = {"enrollment service": "EnterpriseCA", "certificate template": "CertTemplate"}
_USUAL_NAMES = {
    "authorized signatures required": "authorizedsignatures",
    "certificate authorities": "publishedby",
    "client authentication": "authenticationenabled",
    "dns name": "dnshostname",
    "enrollee supplies subject": "enrolleesuppliessubject",
    "requires manager approval": "requiresmanagerapproval",
    "schema version": "schemaversion",
}
_UNCHECKED = (
    "certificate templates not checked for attacks, as the data does not say which domains trust "
    "their certification authority (SharpHound's method CertServices collects that)"
)


def certificate_type(types: Iterable[str], properties: Mapping[str, Any]) -> str | None:
    """The usual type of a template or CA in this layout. Any other object gives None."""
    for kind in types:
        if kind in _TYPES:
            return _TYPES[kind]
        if kind == "GPO":
            return _GPO_TYPES.get(str(properties.get("type")).lower())
    return None


def usual_properties(properties: Mapping[str, Any]) -> dict[str, Any]:
    """The properties of a template or CA in this layout, under the names that SharpHound uses."""
    return {_USUAL_NAMES.get(key.lower(), key): value for key, value in properties.items()}


def publish_templates(directory: Directory) -> None:
    """Join each template to the CAs that it names, once every file is read."""
    objects = directory.objects
    templates = [position for position, known in enumerate(objects) if "publishedby" in known.facts]
    if not templates:
        return
    authorities = defaultdict(list)
    for position, known in enumerate(objects):
        if "EnterpriseCA" in known.types:
            authorities[known.label.upper()].append(position)
    for template in templates:
        domain = objects[template].label.rpartition("@")[2]
        names = objects[template].facts.pop("publishedby")
        named = [authorities[f"{name}@{domain}".upper()] for name in names]
        publishers = [authority for found in named for authority in found]
        for authority in publishers:
            directory.add_edge(template, authority, "PublishedTo")
        # A CA has a thumbprint only if another collector described it too.
        if not all(named) or any("certthumbprint" not in objects[ca].facts for ca in publishers):
            directory.warn(_UNCHECKED, objects[template].id)
