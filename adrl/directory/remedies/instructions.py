"""A revocation as an instruction: what to remove, where, and with which tool."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from adrl.directory.attacks import ATTACKS
from adrl.directory.attacks.fixes import (
    CERTIFICATE_TEMPLATES_TOOL,
    CERTIFICATION_AUTHORITY_TOOL,
    USERS_AND_COMPUTERS,
    Change,
    Fix,
    LocalGroup,
    Permission,
)
from adrl.directory.build.protected import COPIED_RIGHTS
from adrl.directory.build.scenario import Demotion, Revocation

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
_CHANGE_OWNER = Change(
    "Make an administrators' group the owner of {typed_place}, in place of {holder}."
)
# How to revoke each right. The record of a derived attack adds the rights particular to it.
_FIXES: dict[str, Fix] = {
    "AdminTo": LocalGroup("Administrators"),
    "CanRDP": LocalGroup("Remote Desktop Users"),
    "CanPSRemote": LocalGroup("Remote Management Users"),
    "ExecuteDCOM": LocalGroup("Distributed COM Users"),
    "GenericAll": Permission("Full control"),
    "GenericWrite": Permission("Write all properties"),
    "WriteDacl": Permission("Modify permissions"),
    "WriteOwner": Permission("Modify owner"),
    "WriteOwnerLimitedRights": Permission("Modify owner"),
    "AllExtendedRights": Permission("All extended rights"),
    "ForceChangePassword": Permission("Reset password"),
    "AddMember": Permission("Write Members"),
    "AddSelf": Permission("Add/remove self as member"),
    "AddAllowedToAct": Permission("Write msDS-AllowedToActOnBehalfOfOtherIdentity"),
    "AddKeyCredentialLink": Permission("Write msDS-KeyCredentialLink"),
    "WriteSPN": Permission("Write servicePrincipalName"),
    "WriteAccountRestrictions": Permission("Write account restrictions"),
    "WriteGPLink": Permission("Write gPLink"),
    "WriteAltSecurityIdentities": Permission("Write altSecurityIdentities"),
    "WritePublicInformation": Permission("Write public information"),
    "ReadLAPSPassword": Permission("Read the LAPS password"),
    "GetChanges": Permission("Replicating Directory Changes"),
    "Enroll": Permission("Enroll"),
    "ManageCA": Permission("Manage CA", CERTIFICATION_AUTHORITY_TOOL),
    "ManageCertificates": Permission("Issue and Manage Certificates", CERTIFICATION_AUTHORITY_TOOL),
    "Owns": _CHANGE_OWNER,
    "OwnsLimitedRights": _CHANGE_OWNER,
    "MemberOf": Change(
        "Remove {holder} from the group {place}.",
        f"{USERS_AND_COMPUTERS}: the group's Members tab; or Remove-ADGroupMember.",
    ),
    "HasSession": Change(
        "End the session of {place} on {holder}, and prevent that account from logging on there.",
        "quser and logoff on that computer; then the 'Deny log on' user rights in Group Policy. "
        "Change the account's password too, as it may be cached.",
    ),
    "ReadGMSAPassword": Change(
        "Remove {holder} from those who may retrieve the password of {place}.",
        "Set-ADServiceAccount -PrincipalsAllowedToRetrieveManagedPassword.",
    ),
    "DumpSMSAPassword": Change(
        "Take the managed service account {place} off the computer {holder}.",
        "Uninstall-ADServiceAccount there, then Remove-ADComputerServiceAccount.",
    ),
    "AllowedToDelegate": Change(
        "Remove the services of {place} from those that {holder} may delegate to.",
        f"{USERS_AND_COMPUTERS}: the Delegation tab (msDS-AllowedToDelegateTo).",
    ),
    "AllowedToAct": Change(
        "Remove {holder} from those who may act for other users on {place}.",
        "Set-ADComputer -PrincipalsAllowedToDelegateToAccount.",
    ),
    "CoerceToTGT": Change(
        "Turn off unconstrained delegation for {holder}, which exposes {typed_place}.",
        f"{USERS_AND_COMPUTERS}: the Delegation tab; or Set-ADAccountControl.",
    ),
    "HasSIDHistory": Change(
        "Remove the SID of {place} from the SID history of {holder}.",
        "Set-ADObject -Remove, on the attribute sIDHistory.",
    ),
    "SQLAdmin": Change(
        "Take from {holder} the sysadmin role of SQL Server on {place}, and its service principal "
        "names (SPNs) MSSQLSvc/... for that computer.",
        "If the account runs the service, first move the service to a virtual account, in SQL "
        "Server Configuration Manager. Then SQL Server Management Studio: Security > Server Roles; "
        "and setspn -D. The next collection sees only whether the SPNs are gone.",
    ),
    "GPLink": Change(
        "Unlink the group policy {holder} from {typed_place}.",
        "Group Policy Management, or Remove-GPLink.",
    ),
    "CanApplyGPO": Change(
        "Remove the permission to link group policies (Write gPLink) that {holder} has on the "
        "domain or organizational unit above {place}.",
        "Group Policy Management: the Delegation tab of that domain or unit, under Link GPOs.",
    ),
    "Contains": Change(
        "Move {place} out of {holder}.", f"{USERS_AND_COMPUTERS}, or Move-ADObject."
    ),
    "SpoofSIDHistory": Change(
        "Turn on SID filtering for the trust between {holder} and {place}.",
        "netdom trust, with /quarantine:yes (external) or /enablesidhistory:no (forest).",
    ),
    "AbuseTGTDelegation": Change(
        "Turn off TGT delegation for the trust between {holder} and {place}.",
        "netdom trust, with /EnableTGTDelegation:no.",
    ),
    **{right: fix for attack in ATTACKS for right, fix in attack.fixes.items()},
}
_PLACE_NOTES = {
    "inherited": "It is set there and inherited by the objects below.",
    "inherited_from_unknown": "It is inherited, from a parent that the data does not show, and "
    "there may be several: remove it wherever the 'Inherited from' column of the security settings "
    "points, until the object no longer inherits it.",
    "group_policy": "The data does not show which policy does so, and there may be several. Have "
    "the policy remove the member, since a computer may keep one that is merely no longer added.",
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
_SYNC_NAME = re.compile(r"MSOL_|AAD_|[^@]*(SYNC|AAD.?CONNECT|ENTRA.?CONNECT)", re.IGNORECASE)
_GAINS = {attack.kind: attack.gain for attack in ATTACKS}
_OTHER_FIXES = {attack.kind: attack.other_fixes for attack in ATTACKS}
# An instruction says what type of object its place is, since BloodHound's names do not show it.
_NOUNS = {
    "User": "user",
    "Group": "group",
    "Computer": "computer",
    "Domain": "domain",
    "OU": "organizational unit",
    "Container": "container",
    "GPO": "group policy",
    "CertTemplate": "certificate template",
    "EnterpriseCA": "certification authority",
}

MEANINGS = {
    **{
        right: f"has the permission '{fix.name}' on"
        for right, fix in _FIXES.items()
        if isinstance(fix, Permission)
    },
    **{
        right: f"is in the local group {fix.name} on"
        for right, fix in _FIXES.items()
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
    noun = _by_type(_NOUNS, place_types)
    typed_place = f"the {noun} {place}" if noun else place

    fix = _FIXES.get(right)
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


def caution(revocation: Revocation, demotion: Demotion) -> str:
    """A warning for a revocation that takes administrators out of a group, given by name."""
    who = "an administrator" if demotion.users == 1 else f"{demotion.users:,} administrators"
    if not demotion.last:
        return (
            f"This removes {who}. Give anyone who needs the role a separate account for it, "
            "used only on domain controllers, or rule this out."
        )
    return (
        f"This removes {who}, and with the other revocations leaves no enabled user in "
        f"{revocation.place}, the built-in Administrator aside. If the group is needed, first "
        "add a new account, used only on domain controllers, or rule this out."
    )


def sync_caution(revocation: Revocation) -> str:
    """A warning if the holder, given by name, seems to replicate passwords for Entra Connect."""
    if revocation.enables != "DCSync" or not _SYNC_NAME.match(revocation.holder):
        return ""
    return (
        "By its name, this may be Entra Connect's account, which needs the right for password hash "
        "sync. If so, rule this out, and make the account a target."
    )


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
    elif isinstance(_FIXES.get(revocation.right), LocalGroup) and place_facts.get("isdc"):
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
