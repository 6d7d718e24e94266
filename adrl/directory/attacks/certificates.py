"""Conditions that the attacks on certificate services share."""

from adrl.directory.attacks.evidence import Evidence
from adrl.directory.collected import DirectoryObject


def enrolling_rights(template: DirectoryObject) -> tuple[str, ...]:
    """The rights on a template, any one of which lets its holder enrol."""
    if "CertTemplate" in template.types:
        return ("Enroll", "GenericAll", "AllExtendedRights")
    return ("Enroll",)  # The wider rights imply enrolment only on an object known as a template.


def trusting_domains(evidence: Evidence, authority: int) -> list[int]:
    """The domains that accept a certification authority's certificates for logon.

    Such a domain has a root CA in the authority's chain, and the authority in its NTAuth store.
    """
    objects = evidence.principals.objects
    facts = objects[authority].facts
    thumbprint = facts.get("certthumbprint", "").upper()
    chain = {thumbprint, *map(str.upper, facts.get("certchain", ()))} - {""}
    with_root = {
        domain
        for root, domain in evidence.pairs("RootCAFor")
        if objects[root].facts.get("certthumbprint", "").upper() in chain
    }
    with_store = {
        domain
        for store, domain in evidence.pairs("NTAuthStoreFor")
        if thumbprint in map(str.upper, objects[store].facts.get("certthumbprints", ()))
    }
    return sorted(with_root & with_store)


def issues_unchecked(template: DirectoryObject) -> bool:
    """Whether a request needs neither a manager's approval nor an agent's signature."""
    facts = template.facts
    needs_signature = facts.get("schemaversion") != 1 and facts.get("authorizedsignatures")
    return not facts.get("requiresmanagerapproval") and not needs_signature
