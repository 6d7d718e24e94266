"""The forms that the fix for a right can take, and the Windows tools that fixes name."""

from typing import Literal, NamedTuple, TypeAlias

USERS_AND_COMPUTERS = "Active Directory Users and Computers"
CERTIFICATE_TEMPLATES_TOOL = "Certificate Templates (certtmpl.msc): Properties > Security."
CERTIFICATION_AUTHORITY_TOOL = "Certification Authority (certsrv.msc): Properties > Security."

Affected: TypeAlias = Literal["holder", "place", "enrollers"] | None
"""Whose accounts lose by a change. None if the data does not show who relies on it."""


class Permission(NamedTuple):
    """Remove an access control entry."""

    name: str
    """The permission's name, as Windows shows it."""
    tool: str | None = None
    """None stands for the tool that edits the security settings of the place."""


class LocalGroup(NamedTuple):
    """Take the holder out of a computer's local group."""

    name: str


class Change(NamedTuple):
    """Make any other change, which a sentence describes."""

    action: str
    """The sentence. It may use {holder}, {place} and {typed_place} ("the domain CORP")."""
    tool: str | None = None
    """None stands for the tool that edits the security settings of the place."""
    disturbance: float | None = None
    """How much it disturbs people, from 0 to 1, where that differs from most revocations."""
    undo: str = ""
    """How to take it back. It may use {holder} and {place}."""
    caution: str = ""
    """Which logons or services it can break."""
    affects: Affected = "holder"
    by_policy: bool = False
    """Whether group policy usually sets it, on a computer or on a domain's controllers."""


Fix: TypeAlias = Permission | LocalGroup | Change
