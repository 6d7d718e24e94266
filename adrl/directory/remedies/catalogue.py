"""The fix for each right."""

from adrl.directory.attacks import ATTACKS
from adrl.directory.attacks.fixes import (
    CERTIFICATION_AUTHORITY_TOOL,
    USERS_AND_COMPUTERS,
    Affected,
    Change,
    Fix,
    LocalGroup,
    Permission,
)
from adrl.directory.policy.permissions import PERMISSION_NAMES

_CHANGE_OWNER = Change(
    "Make an administrators' group the owner of {typed_place}, in place of {holder}.",
    undo="Make {holder} the owner again.",
)
# How to revoke each right. The record of a derived attack adds the rights particular to it.
FIXES: dict[str, Fix] = {
    "AdminTo": LocalGroup("Administrators"),
    "CanRDP": LocalGroup("Remote Desktop Users"),
    "CanPSRemote": LocalGroup("Remote Management Users"),
    "ExecuteDCOM": LocalGroup("Distributed COM Users"),
    **{right: Permission(name) for right, name in PERMISSION_NAMES.items()},
    "ManageCA": Permission("Manage CA", CERTIFICATION_AUTHORITY_TOOL),
    "ManageCertificates": Permission("Issue and Manage Certificates", CERTIFICATION_AUTHORITY_TOOL),
    "Owns": _CHANGE_OWNER,
    "OwnsLimitedRights": _CHANGE_OWNER,
    "MemberOf": Change(
        "Remove {holder} from the group {place}.",
        f"{USERS_AND_COMPUTERS}: the group's Members tab; or Remove-ADGroupMember.",
        undo="Add {holder} to the group again.",
    ),
    "HasSession": Change(
        "End the session of {place} on {holder}, and prevent that account from logging on there.",
        "quser and logoff on that computer; then the 'Deny log on' user rights in Group Policy. "
        "Change the account's password too, as it may be cached.",
        undo="Take {place} off the 'Deny log on' rights of that computer.",
        caution="Services and scheduled tasks that run there under this account will stop, and "
        "those elsewhere will need its new password.",
        affects="place",
    ),
    "ReadGMSAPassword": Change(
        "Remove {holder} from those who may retrieve the password of {place}.",
        "Set-ADServiceAccount -PrincipalsAllowedToRetrieveManagedPassword.",
        undo="Add {holder} to that list again.",
        caution="A service that runs as this account stops starting on a computer that cannot "
        "retrieve its password.",
    ),
    "DumpSMSAPassword": Change(
        "Take the managed service account {place} off the computer {holder}.",
        "Uninstall-ADServiceAccount there, then Remove-ADComputerServiceAccount.",
        undo="Run Add-ADComputerServiceAccount, and then Install-ADServiceAccount there.",
        caution="The services that run there as this account will stop.",
    ),
    "AllowedToDelegate": Change(
        "Remove the services of {place} from those that {holder} may delegate to.",
        f"{USERS_AND_COMPUTERS}: the Delegation tab (msDS-AllowedToDelegateTo).",
        undo="Note the service names first. To undo, add them again.",
        caution="The service can then no longer reach those services for its users.",
    ),
    "AllowedToAct": Change(
        "Remove {holder} from those who may act for other users on {place}.",
        "Set-ADComputer -PrincipalsAllowedToDelegateToAccount.",
        undo="Add {holder} to that list again.",
        caution="The service can then no longer reach that computer for its users.",
    ),
    "CoerceToTGT": Change(
        "Turn off unconstrained delegation for {holder}, which exposes {typed_place}.",
        f"{USERS_AND_COMPUTERS}: the Delegation tab; or Set-ADAccountControl.",
        undo="Trust {holder} for delegation to any service again.",
        caution="Services that pass on their users' logons will fail, unless they get "
        "constrained delegation first.",
    ),
    "HasSIDHistory": Change(
        "Remove the SID of {place} from the SID history of {holder}.",
        "Set-ADObject -Remove, on the attribute sIDHistory.",
        undo="It cannot be put back, short of a restore or a new migration. Grant any lost "
        "access directly.",
        caution="Access that is still granted to the old SID is lost, and this cannot be undone.",
    ),
    "SQLAdmin": Change(
        "Take from {holder} the sysadmin role of SQL Server on {place}, and its service principal "
        "names (SPNs) MSSQLSvc/... for that computer.",
        "If the account runs the service, first move the service to a virtual account, in SQL "
        "Server Configuration Manager. Then SQL Server Management Studio: Security > Server Roles; "
        "and setspn -D. The next collection sees only whether the SPNs are gone.",
        undo="Note the SPNs first. To undo, add them with setspn -S, and grant the role again.",
        caution="Kerberos logons to SQL Server fail until its new account has the SPNs.",
    ),
    "GPLink": Change(
        "Unlink the group policy {holder} from {typed_place}.",
        "Group Policy Management, or Remove-GPLink.",
        undo="Note the link's order and enforcement first. To undo, link the policy again.",
        caution="All of the policy's settings stop applying there, its logon rights included.",
        affects=None,
    ),
    "CanApplyGPO": Change(
        "Remove the permission to link group policies (Write gPLink) that {holder} has on the "
        "domain or organizational unit above {place}.",
        "Group Policy Management: the Delegation tab of that domain or unit, under Link GPOs.",
        undo="Grant {holder} that permission again.",
    ),
    "Contains": Change(
        "Move {place} out of {holder}.",
        f"{USERS_AND_COMPUTERS}, or Move-ADObject.",
        undo="Move {place} back.",
        caution="Other group policies and permissions will apply to it.",
        affects=None,
    ),
    "SpoofSIDHistory": Change(
        "Turn on SID filtering for the trust between {holder} and {place}.",
        "netdom trust, with /quarantine:yes (external) or /enablesidhistory:no (forest).",
        undo="Run netdom trust with /quarantine:no or /enablesidhistory:yes.",
        caution="Migrated accounts lose the access that they have across the trust by SID history.",
        affects=None,
    ),
    "AbuseTGTDelegation": Change(
        "Turn off TGT delegation for the trust between {holder} and {place}.",
        "netdom trust, with /EnableTGTDelegation:no.",
        undo="Run netdom trust with /EnableTGTDelegation:yes.",
        caution="Services that use unconstrained delegation across the trust will fail.",
        affects=None,
    ),
    **{right: fix for attack in ATTACKS for right, fix in attack.fixes.items()},
}


def affected_by(right: str) -> Affected:
    fix = FIXES.get(right)
    return fix.affects if isinstance(fix, Change) else "holder"
