"""A revocation as an instruction: what to remove, where, and with which tool."""

from adrl.directory.scenario import Demotion, Revocation

_ADUC = "Active Directory Users and Computers"
_SECURITY = f"{_ADUC} (View > Advanced Features): Properties > Security; or dsacls."
_CA_SECURITY = "Certification Authority (certsrv.msc): Properties > Security."
_SECURITY_BY_TYPE = {
    "GPO": "Group Policy Management: the policy's Delegation tab > Advanced.",
    "CertTemplate": "Certificate Templates (certtmpl.msc): Properties > Security.",
    "EnterpriseCA": f"{_CA_SECURITY} For the CA's object in the directory, ADSI Edit.",
    **dict.fromkeys(
        ("RootCA", "AIACA", "NTAuthStore", "IssuancePolicy"),
        "ADSI Edit, Configuration partition: Properties > Security > Advanced.",
    ),
}
_GROUP_POLICY = (
    "Group Policy Management: Restricted Groups, or Preferences > Local Users and Groups, "
    "in the policies that apply there."
)
_LOCAL_TOOL = (
    "Local Users and Groups (lusrmgr.msc) on that computer, or Remove-LocalGroupMember. "
    "A domain controller uses the domain's Builtin group of that name."
)
_LOCAL_GROUPS = {
    "AdminTo": "Administrators",
    "CanRDP": "Remote Desktop Users",
    "CanPSRemote": "Remote Management Users",
    "ExecuteDCOM": "Distributed COM Users",
}
# Access control entries, by the names that Windows shows.
_PERMISSIONS = {
    "GenericAll": "Full control",
    "GenericWrite": "Write all properties",
    "WriteDacl": "Modify permissions",
    "WriteOwner": "Modify owner",
    "WriteOwnerLimitedRights": "Modify owner",
    "AllExtendedRights": "All extended rights",
    "ForceChangePassword": "Reset password",
    "AddMember": "Write Members",
    "AddSelf": "Add/remove self as member",
    "AddAllowedToAct": "Write msDS-AllowedToActOnBehalfOfOtherIdentity",
    "AddKeyCredentialLink": "Write msDS-KeyCredentialLink",
    "WriteSPN": "Write servicePrincipalName",
    "WriteAccountRestrictions": "Write account restrictions",
    "WriteGPLink": "Write gPLink",
    "WriteAltSecurityIdentities": "Write altSecurityIdentities",
    "WritePublicInformation": "Write public information",
    "ReadLAPSPassword": "Read the LAPS password",
    "GetChanges": "Replicating Directory Changes",
    "GetChangesAll": "Replicating Directory Changes All",
    "GetChangesInFilteredSet": "Replicating Directory Changes In Filtered Set",
    "DCSync": "Replicating Directory Changes All",
    "SyncLAPSPassword": "Replicating Directory Changes In Filtered Set",
    "Enroll": "Enroll",
    "ManageCA": "Manage CA",
    "ManageCertificates": "Issue and Manage Certificates",
}
_OWNER = ("Make an administrators' group the owner of {typed_place}, in place of {holder}.", "")
_OTHERS = {
    "Owns": _OWNER,
    "OwnsLimitedRights": _OWNER,
    "MemberOf": (
        "Remove {holder} from the group {place}.",
        f"{_ADUC}: the group's Members tab; or Remove-ADGroupMember.",
    ),
    "HasSession": (
        "End the session of {place} on {holder}, and prevent that account from logging on there.",
        "quser and logoff on that computer; then the 'Deny log on' user rights in Group Policy. "
        "Change the account's password too, as it may be cached.",
    ),
    "ReadGMSAPassword": (
        "Remove {holder} from those who may retrieve the password of {place}.",
        "Set-ADServiceAccount -PrincipalsAllowedToRetrieveManagedPassword.",
    ),
    "DumpSMSAPassword": (
        "Take the managed service account {place} off the computer {holder}.",
        "Uninstall-ADServiceAccount there, then Remove-ADComputerServiceAccount.",
    ),
    "AllowedToDelegate": (
        "Remove the services of {place} from those that {holder} may delegate to.",
        f"{_ADUC}: the Delegation tab (msDS-AllowedToDelegateTo).",
    ),
    "AllowedToAct": (
        "Remove {holder} from those who may act for other users on {place}.",
        "Set-ADComputer -PrincipalsAllowedToDelegateToAccount.",
    ),
    "CoerceToTGT": (
        "Turn off unconstrained delegation for {holder}, which exposes {typed_place}.",
        f"{_ADUC}: the Delegation tab; or Set-ADAccountControl.",
    ),
    "HasSIDHistory": (
        "Remove the SID of {place} from the SID history of {holder}.",
        "Set-ADObject -Remove, on the attribute sIDHistory.",
    ),
    "SQLAdmin": (
        "Take the sysadmin role of SQL Server on {place} from {holder}.",
        "SQL Server Management Studio: Security > Server Roles. If the account runs the service, "
        "give the service an account of its own.",
    ),
    "GPLink": (
        "Unlink the group policy {holder} from {typed_place}.",
        "Group Policy Management, or Remove-GPLink.",
    ),
    "Contains": ("Move {place} out of {holder}.", f"{_ADUC}, or Move-ADObject."),
    "SpoofSIDHistory": (
        "Turn on SID filtering for the trust between {holder} and {place}.",
        "netdom trust, with /quarantine:yes (external) or /enablesidhistory:no (forest).",
    ),
    "AbuseTGTDelegation": (
        "Turn off TGT delegation for the trust between {holder} and {place}.",
        "netdom trust, with /EnableTGTDelegation:no.",
    ),
    "ADCSESC1": (
        "Take from {holder} the right to enroll in the templates of {place} that let the "
        "requester name the subject.",
        _SECURITY_BY_TYPE["CertTemplate"],
    ),
}
_NOTES = {
    "inherited": "It is set there and inherited by the objects below.",
    "inherited_from_unknown": "It is inherited, from a parent that the data does not show: "
    "remove it where the 'Inherited from' column of the security settings points.",
}
_PROTECTED = "Windows copies it from there to every administrator's account and group, each hour."
_GAINS = {
    "DCSync": "copy every password hash in the domain",
    "SyncLAPSPassword": "copy computers' LAPS passwords",
    "ADCSESC1": "get a certificate that logs on as anyone",
}
# BloodHound's names look alike whatever the object is.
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
    **{right: f"has the permission '{name}' on" for right, name in _PERMISSIONS.items()},
    **{right: f"is in the local group {group} on" for right, group in _LOCAL_GROUPS.items()},
    "MemberOf": "is a member of",
    "HasSession": "has a logon session, and so the credentials, of",
    "Owns": "owns",
    "Contains": "contains",
    "GPLink": "is a group policy that applies to",
    "DCFor": "is a domain controller of",
    "DCSync": "can copy every password hash of",
    "SyncLAPSPassword": "can copy the LAPS password of",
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
    "GoldenCert": "holds a CA key that can forge logon certificates for",
    "ADCSESC1": "can request a certificate as anyone in",
}
"""What a step of an attack means, to go between the names of its two ends."""


def instruction(revocation: Revocation, place_types: tuple[str, ...]) -> tuple[str, str, str]:
    """What to do, a note on it and the tool, where there are any. `revocation` holds names."""
    holder, right, place, how, enables = revocation
    notes = [_NOTES[how]] if how in _NOTES else []
    if how == "inherited" and place.upper().startswith("ADMINSDHOLDER@"):
        notes = [_PROTECTED]
    if enables != right:
        gain = _GAINS.get(enables)
        notes.append(f"It lets the holder {gain} ({enables})." if gain else f"It gives {enables}.")
    security = _by_type(_SECURITY_BY_TYPE, place_types) or _SECURITY
    typed_place = f"the {noun} {place}" if (noun := _by_type(_NOUNS, place_types)) else place

    if right in _LOCAL_GROUPS:
        action = f"Remove {holder} from the local group {_LOCAL_GROUPS[right]}"
        if how == "group_policy":
            action += f", as group policy sets it for the computers in {typed_place}."
            tool = _GROUP_POLICY
        else:
            action, tool = f"{action} on {place}.", _LOCAL_TOOL
    elif right in _PERMISSIONS:
        name = _PERMISSIONS[right]
        alias = f" ({right})" * (name != right)
        action = f"Remove the permission '{name}'{alias} that {holder} has on {typed_place}."
        tool = _CA_SECURITY if right.startswith("Manage") else security
    elif right in _OTHERS:
        action, tool = _OTHERS[right]
        action = action.format(holder=holder, place=place, typed_place=typed_place)
        tool = tool or security
    else:
        action, tool = f"Block {holder} -> {place}" + f" ({right})" * bool(right) + ".", ""
    return action, " ".join(notes), tool


def caution(revocation: Revocation, demotion: Demotion) -> str:
    """What to know before taking administrators out of a group. `revocation` holds names."""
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


def _by_type(table: dict[str, str], types: tuple[str, ...]) -> str | None:
    return next((table[kind] for kind in types if kind in table), None)
