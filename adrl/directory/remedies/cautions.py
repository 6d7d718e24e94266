"""Warnings for the revocations that can break logons or services."""

import re
from collections.abc import Iterator

from adrl.directory.attacks.fixes import Change
from adrl.directory.build.scenario import Demotion, Revocation
from adrl.directory.model.principals import ADMIN_SD_HOLDER
from adrl.directory.remedies.catalogue import FIXES, affected_by
from adrl.directory.remedies.surroundings import Grant, Surroundings

_SYNC_NAME = re.compile(r"MSOL_|AAD_|[^@]*(SYNC|AAD.?CONNECT|ENTRA.?CONNECT)", re.IGNORECASE)


def caution(
    named: Revocation, grant: Grant, surroundings: Surroundings, demotion: Demotion | None
) -> str:
    """All that applies to one revocation. `named` has its holder and place as names."""
    fix = FIXES.get(named.right)
    sentences = [_of_demotion(named, demotion) if demotion else _of_sync(named)]
    if isinstance(fix, Change):
        sentences.append(fix.caution)
    if affected_by(named.right) == "holder":
        sentences += _of_reach(grant, surroundings)
    elif affected_by(named.right) == "enrollers" and surroundings.controllers_enroll_in(
        grant.holder
    ):
        sentences.append("Controllers enroll in it, and may need it for LDAPS and smart cards.")
    return " ".join(filter(None, sentences))


def _of_reach(grant: Grant, surroundings: Surroundings) -> Iterator[str]:
    """What follows from who holds a right, and from what it is held on."""
    evidence, holder, place = surroundings.evidence, grant.holder, grant.place
    if surroundings.holds_whole_domain[holder]:
        yield "A whole domain's accounts lose this. First grant it to those who need it."
    elif surroundings.holds_controllers[holder]:
        yield "Controllers lose this, and logons or replication may depend on it."
    elif evidence.facts(holder).get("gmsa") or evidence.facts(holder).get("msa"):
        yield "The holder is a service's account, and that service may depend on this."

    if surroundings.templates_reached(grant):
        yield (
            "It concerns a published template. Whoever can no longer enroll cannot renew, and "
            "logons or services that use the certificate fail when it expires."
        )
    elif evidence.of_type("EnterpriseCA", "RootCA", "NTAuthStore")[place]:
        yield "It changes a CA's permissions. Check that certificates are still issued and renewed."
    elif surroundings.is_domain(place) or evidence.of_type(ADMIN_SD_HOLDER)[place]:
        yield "It applies across the domain. Check that no sync, backup or other service uses it."
    elif surroundings.reaches_controllers(grant):
        yield "It applies to controllers. Check that no backup or other service uses it."
    elif surroundings.is_domain_policy(place):
        yield "This policy applies to a whole domain. Check that no service manages it this way."


def _of_demotion(revocation: Revocation, demotion: Demotion) -> str:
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


def _of_sync(revocation: Revocation) -> str:
    """A warning if the holder, given by name, seems to replicate passwords for Entra Connect."""
    if revocation.enables != "DCSync" or not _SYNC_NAME.match(revocation.holder):
        return ""
    return (
        "By its name, this may be Entra Connect's account, which needs the right for password hash "
        "sync. If so, rule this out, and make the account a target."
    )
