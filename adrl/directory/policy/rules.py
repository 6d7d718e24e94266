"""Rules, written HOLDER,RIGHT,PLACE, and the types of place that each right applies to."""

import difflib
import re
from urllib.parse import unquote

from adrl.directory.model.collected import TYPES, DirectoryObject
from adrl.directory.policy.permissions import PERMISSION_NAMES
from adrl.errors import InputError
from adrl.text import plain

ANYTHING = "*"
_PART_COUNT = 3
_ESCAPES = re.compile(r"(?:~[0-9A-F]{2})+")

_ACCOUNTS = ("User", "Computer")
_PARENTS = ("OU", "Container", "Domain")
# The objects below a parent can inherit these from it, or get them from its group policy.
_PASSED_DOWN = {
    TYPES: "GenericAll GenericWrite WriteDacl WriteOwner WriteOwnerLimitedRights",
    (*_ACCOUNTS, "Domain", "CertTemplate"): "AllExtendedRights",
    _ACCOUNTS: "AddAllowedToAct AddKeyCredentialLink ForceChangePassword WriteAccountRestrictions "
    "WriteAltSecurityIdentities WritePublicInformation WriteSPN",
    ("Group",): "AddMember AddSelf",
    ("Computer",): "AdminTo CanPSRemote CanRDP ExecuteDCOM ReadLAPSPassword",
    ("OU", "Domain", "Site"): "WriteGPLink",
    ("CertTemplate", "EnterpriseCA"): "Enroll",
    ("CertTemplate",): "WritePKIEnrollmentFlag WritePKINameFlag",
}
_SET_IN_PLACE = {
    TYPES: "Contains Owns OwnsLimitedRights",
    ("User",): "EnabledGuest HasTrustKeys",
    _ACCOUNTS: "DumpSMSAPassword HasSession ReadGMSAPassword",
    (*_ACCOUNTS, "Group"): "HasSIDHistory",
    (*_ACCOUNTS, "Group", *_PARENTS): "CanApplyGPO",
    ("Group",): "MemberOf OIDGroupLink",
    ("Computer",): "AllowedToAct AllowedToDelegate SQLAdmin UnsignedSMB WebClient",
    ("Computer", "Domain"): "SyncLAPSPassword UnboundLDAPS UnsignedLDAP",
    ("Domain",): "AbuseTGTDelegation CoerceToTGT DCSync GetChanges GetChangesAll "
    "GetChangesInFilteredSet MachineAccountQuota SpoofSIDHistory UPNCertificateMapping "
    "WeakCertificateBinding",
    ("OU", "Domain", "Site"): "GPLink",
    ("EnterpriseCA",): "AcceptsAnyAltName ManageCA ManageCertificates PublishedTo WebEnrollment",
    ("CertTemplate",): "NoSecurityExtension",
}
PLACE_TYPES: dict[str, tuple[str, ...]] = {
    right: types
    for table in (_PASSED_DOWN, _SET_IN_PLACE)
    for types, rights in table.items()
    for right in rights.split()
}
"""For each right or setting, the types of object that it applies to."""
_SPELLINGS = {plain(right): right for right in PLACE_TYPES}
_INHERITABLE = frozenset(" ".join(_PASSED_DOWN.values()).split())


def is_rule(text: str) -> bool:
    """Whether a key of `block_costs` is a rule, and not the name of a kind."""
    return "," in text


def rule_parts(rule: object, what: str = "what to keep") -> list[str | None]:
    """A rule's holder, right and place, unescaped. A part that matches anything is None."""
    parts = [part.strip() for part in rule.split(",")] if isinstance(rule, str) else []
    if len(parts) != _PART_COUNT:
        raise InputError(
            f"Write {what} as HOLDER,RIGHT,PLACE; got {rule!r}. "
            "Put * for anything, and ~2C for a comma in a name."
        )

    def unescape(match: re.Match[str]) -> str:
        try:
            return unquote(match[0].replace("~", "%"), errors="surrogatepass")
        except UnicodeDecodeError:
            return match[0]

    return [None if part == ANYTHING else _ESCAPES.sub(unescape, part) for part in parts]


def known_right(word: str) -> str | None:
    """The usual spelling of a right in `PLACE_TYPES`, or None for any other word."""
    return _SPELLINGS.get(plain(word))


def right_hint(word: str) -> str:
    """A question that offers the right which is spelt, or named in Windows, most like `word`.

    It is empty if none is near.
    """
    rights = {plain(name): right for right, name in reversed(PERMISSION_NAMES.items())} | _SPELLINGS
    close = difflib.get_close_matches(plain(word), rights, n=1)
    return f"Did you mean {rights[close[0]]!r}?" if close else ""


def is_passed_down(right: str, place: DirectoryObject) -> bool:
    """Whether the place is a parent, on which this right is set only for the objects below."""
    if right not in _INHERITABLE or not {*PLACE_TYPES[right]}.isdisjoint(place.types):
        return False
    return not {*_PARENTS}.isdisjoint(place.types)


def check_place(right: str, place: DirectoryObject) -> None:
    """Refuse a right that cannot be on this place. An unknown right or type of place passes."""
    spelling, types = known_right(right), [name for name in place.types if name in TYPES]
    if spelling is None or not types:
        return

    def applies(name: str) -> bool:
        return is_passed_down(name, place) or not {*PLACE_TYPES[name]}.isdisjoint(types)

    if not applies(spelling):
        raise InputError(
            f"The right {spelling} does not apply to {place.label!r}, whose type is {types[0]}. "
            f"Name a place of the type {' or '.join(PLACE_TYPES[spelling])}, or one of these "
            f"rights: {', '.join(sorted(filter(applies, PLACE_TYPES)))}."
        )
