"""A revocation as an instruction: what to remove, where, and with which tool."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from adrl.directory.attacks import ATTACKS
from adrl.directory.attacks.fixes import (
    CERTIFICATE_TEMPLATES_TOOL,
    CERTIFICATION_AUTHORITY_TOOL,
    USERS_AND_COMPUTERS,
    Change,
    LocalGroup,
    Permission,
)
from adrl.directory.build.protected import COPIED_RIGHTS
from adrl.directory.build.scenario import Revocation
from adrl.directory.model.labels import NOUNS
from adrl.directory.remedies.catalogue import FIXES

# The tool that edits an object's security settings: the usual one, then the exceptions by type.
_SECURITY_TOOL = (
    f"{USERS_AND_COMPUTERS} (View > Advanced Features): Properties > Security; or dsacls."
)
_SECURITY_TOOL_BY_TYPE = {
    "GPO": "Group Policy Management: the policy's Delegation tab > Advanced.",
    "CertTemplate": CERTIFICATE_TEMPLATES_TOOL,
    "EnterpriseCA": (
        f"{CERTIFICATION_AUTHORITY_TOOL} For the CA's object in the directory, ADSI Edit."
    ),
    **dict.fromkeys(
        ("RootCA", "AIACA", "NTAuthStore", "IssuancePolicy"),
        "ADSI Edit, Configuration partition: Properties > Security > Advanced.",
    ),
}
_GROUP_POLICY_TOOL = (
    "Group Policy Management: Restricted Groups, or Preferences > Local Users and Groups, "
    "in the policies that apply there."
)
_LOCAL_GROUP_TOOL = (
    "Local Users and Groups (lusrmgr.msc) on that computer, or Remove-LocalGroupMember. "
    "A domain controller uses the domain's Builtin group of that name, as all the others do."
)
_PLACE_NOTES = {
    "inherited": "It is set there and inherited by the objects below.",
    "inherited_from_unknown": "It is inherited, from a parent that the data does not show, and "
    "there may be several: remove it wherever the 'Inherited from' column of the security settings "
    "points, until the object no longer inherits it.",
    "group_policy": "Several policies may do so. Have each remove the member, since a computer may "
    "keep one that is merely no longer added.",
}
_NO_HASHES_NOTE = (
    "The data does not show entries that apply only to descendants, so there may be several: "
    "remove it from any other parent that those objects still inherit it from."
)
_ADMIN_SD_HOLDER_NOTE = (
    "Windows copies it from there to every administrator's account and group, each hour. "
    "Collectors may list it only on those. If one still has it after that, remove it there too."
)
_PROTECTED_NOTE = (
    "If AdminSDHolder has the same entry, remove it there too, or Windows puts it back in an hour."
)
_GAINS = {attack.kind: attack.gain for attack in ATTACKS}
_OTHER_FIXES = {attack.kind: attack.other_fixes for attack in ATTACKS}

MEANINGS = {
    **{
        right: f"has the permission '{fix.name}' on"
        for right, fix in FIXES.items()
        if isinstance(fix, Permission)
    },
    **{
        right: f"is in the local group {fix.name} on"
        for right, fix in FIXES.items()
        if isinstance(fix, LocalGroup)
    },
    "MemberOf": "is a member of",
    "HasSession": "has a logon session, and so the credentials, of",
    "Owns": "owns",
    "OwnsLimitedRights": "owns, with the permissions given to OWNER RIGHTS,",
    "Contains": "contains",
    "ContainsIdentity": "is the domain of",
    "PropagatesACEsTo": "passes its permissions down to",
    "GPLink": "is a group policy that applies to",
    "GPOAppliesTo": "is a group policy that applies to",
    "CanApplyGPO": "can link a group policy that applies to",
    "DCFor": "is a domain controller of",
    "ReadGMSAPassword": "can read the password of",
    "DumpSMSAPassword": "stores the password of",
    "AllowedToDelegate": "can pose as other users to",
    "AllowedToAct": "can pose as other users to",
    "CoerceToTGT": "can capture a domain controller's ticket in",
    "HasSIDHistory": "has in its SID history",
    "SQLAdmin": "administers SQL Server on",
    "SameForestTrust": "is in one forest with",
    "SpoofSIDHistory": "can forge SID history across its trust with",
    "AbuseTGTDelegation": "can capture tickets across its trust with",
    **{attack.kind: attack.meaning for attack in ATTACKS},
}
"""For each kind of edge, the words that go between the names of its two ends."""


class Instruction(NamedTuple):
    """How to carry out a revocation. The note and the tool are empty if there is none."""

    action: str
    note: str
    tool: str


def instruction(
    revocation: Revocation,
    place_types: tuple[str, ...],
    place_facts: Mapping[str, Any] | None = None,
) -> Instruction:
    """Word a revocation whose holder and place are given as names, not as ids."""
    holder, right, place = revocation.holder, revocation.right, revocation.place
    security_tool = _by_type(_SECURITY_TOOL_BY_TYPE, place_types) or _SECURITY_TOOL
    # An instruction says what type of object its place is, since BloodHound's names do not show it.
    noun = _by_type(NOUNS, place_types)
    typed_place = f"the {noun} {place.removesuffix(f' ({noun})')}" if noun else place

    fix = FIXES.get(right)
    if isinstance(fix, LocalGroup):
        action = f"Remove {holder} from the local group {fix.name}"
        if revocation.how == "group_policy":
            action += f", as group policy sets it for the computers in {typed_place}."
            tool = _GROUP_POLICY_TOOL
        else:
            action += f" on {place}."
            tool = _LOCAL_GROUP_TOOL
    elif isinstance(fix, Permission):
        alias = "" if fix.name == right else f" ({right})"
        action = f"Remove the permission '{fix.name}'{alias} that {holder} has on {typed_place}."
        tool = fix.tool or security_tool
    elif isinstance(fix, Change):
        action = fix.action.format(holder=holder, place=place, typed_place=typed_place)
        tool = fix.tool or security_tool
    else:
        label = f" ({right})" if right else ""
        action, tool = f"Block {holder} -> {place}{label}.", ""
    return Instruction(action, _note(revocation, place_facts or {}), tool)


def undoing(revocation: Revocation) -> str:
    """How to take back a revocation whose holder and place are given as names."""
    holder, fix = revocation.holder, FIXES.get(revocation.right)
    if isinstance(fix, Change):
        return fix.undo.format(holder=holder, place=revocation.place)
    if isinstance(fix, Permission):
        return (
            "Note the entry first, with all that it allows and what it applies to. To undo, add "
            f"the same entry for {holder} where you removed it."
        )
    if isinstance(fix, LocalGroup):
        if revocation.how == "group_policy":
            return "Back the policy up first (Backup-GPO). To undo, restore it."
        return f"Add {holder} to the local group {fix.name} again."
    return "Note the setting first. To undo, put it back."


def _note(revocation: Revocation, place_facts: Mapping[str, Any]) -> str:
    """Says where else the right may be set, and which attack it allows, where those apply."""
    sentences = []
    if revocation.how == "inherited" and revocation.place.upper().startswith("ADMINSDHOLDER@"):
        sentences.append(_ADMIN_SD_HOLDER_NOTE)
    elif revocation.how in _PLACE_NOTES:
        sentences.append(_PLACE_NOTES[revocation.how])
        if revocation.how == "inherited" and not place_facts.get("inheritancehashes"):
            sentences.append(_NO_HASHES_NOTE)
    elif revocation.right in COPIED_RIGHTS and place_facts.get("admincount"):
        sentences.append(_PROTECTED_NOTE)
    elif isinstance(FIXES.get(revocation.right), LocalGroup) and place_facts.get("isdc"):
        sentences.append("All controllers of the domain share that group, so one change serves.")
    if revocation.enables != revocation.right:
        if gain := _GAINS.get(revocation.enables):
            sentences.append(f"It lets the holder {gain} ({revocation.enables}).")
        elif revocation.right == "MemberOf":
            sentences.append(f"It gives {revocation.enables} on every controller of the domain.")
        else:
            sentences.append(f"It gives {revocation.enables}.")
        if other_fixes := _OTHER_FIXES.get(revocation.enables):
            sentences.append(other_fixes)
    return " ".join(sentences)


def _by_type(table: dict[str, str], types: tuple[str, ...]) -> str | None:
    """The table's entry for the first of these types that it has."""
    return next((table[name] for name in types if name in table), None)
