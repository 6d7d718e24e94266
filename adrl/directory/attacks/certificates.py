"""Conditions that the attacks on certificate services share."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from adrl.arrays import Bools
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.needs import Need
from adrl.directory.attacks.ways import Setting
from adrl.directory.model.links import Links

CERTIFICATE_NEEDS = (Need.CERTIFICATE_SERVICES, Need.PERMISSIONS)
OFFER_READS = (
    *("Enroll", "authenticationenabled", "requiresmanagerapproval"),
    *("schemaversion", "authorizedsignatures"),
)
"""What every attack through an `Offer` reads of its template."""
WEAK_BINDING_VALUE = "strongcertificatebindingenforcementraw"
UPN_MAPPING_VALUE = "certificatemappingmethodsraw"

ANY_PURPOSE = "2.5.29.37.0"
_CLIENT_AUTHENTICATION = "1.3.6.1.5.5.7.3.2"
_UPN_MAPPING = 0x4
_NOT_SET = -1


class Offer(NamedTuple):
    """A template that a certification authority publishes."""

    template: int
    authority: int
    facts: dict[str, Any]
    """The template's properties."""
    domains: list[int]
    """The domains that accept the authority's certificates for logon."""
    enrolling_rights: Links
    """The rights on the template, any one of which lets its holder enrol."""

    @property
    def publication(self) -> Setting:
        return Setting(self.template, "PublishedTo", self.authority)

    @property
    def needs_approval(self) -> bool:
        return bool(self.facts.get("requiresmanagerapproval"))

    @property
    def needs_signature(self) -> bool:
        return self.facts.get("schemaversion") != 1 and bool(self.facts.get("authorizedsignatures"))

    @property
    def issues_unchecked(self) -> bool:
        """Whether a request needs neither a manager's approval nor an agent's signature."""
        return not self.needs_approval and not self.needs_signature

    @property
    def kerberos_logon(self) -> bool:
        return bool(self.facts.get("authenticationenabled"))

    @property
    def schannel_logon(self) -> bool:
        stated = self.facts.get("schannelauthenticationenabled")
        return self.allows(_CLIENT_AUTHENTICATION) if stated is None else bool(stated)

    def allows(self, purpose: str) -> bool:
        """Whether the certificate can be used for a purpose. One that lists none allows all."""
        purposes = self.facts.get("effectiveekus")
        return purposes is not None and (not purposes or bool({purpose, ANY_PURPOSE} & {*purposes}))


def offers(evidence: Evidence) -> Iterator[Offer]:
    """Each template at each authority that serves a domain."""
    for authority in evidence.principals.find("EnterpriseCA"):
        domains = served_domains(evidence, authority)
        for template in evidence.tails_into(authority, "PublishedTo") if domains else ():
            rights = evidence.links_into(template, *enrolling(evidence, template))
            yield Offer(template, authority, evidence.facts(template), domains, rights)


def at_authority(evidence: Evidence, offer: Offer) -> Bools:
    """Who may send requests to the offer's authority."""
    return evidence.holders(offer.authority, "Enroll")


def enrollers(evidence: Evidence, offer: Offer) -> Bools:
    """Who may enrol both in the offer's template and at its authority."""
    in_template = evidence.holders(offer.template, *enrolling(evidence, offer.template))
    return in_template & at_authority(evidence, offer)


def can_be_named(evidence: Evidence, offer: Offer) -> Bools:
    """Who has the names that the template puts in a certificate. Users have no DNS name."""
    if offer.facts.get("subjectaltrequiredns") or offer.facts.get("subjectaltrequiredomaindns"):
        return evidence.without_users
    return evidence.everyone


def served_domains(evidence: Evidence, authority: int) -> list[int]:
    """The domains that accept a certification authority's certificates for logon.

    Such a domain has a root CA in the authority's chain, and the authority in its NTAuth store. An
    authority with no host, or a disabled one, has been retired and serves none.
    """
    hosts = evidence.tails_into(authority, "HostsCAService")
    if all(evidence.facts(host).get("enabled") is False for host in hosts):
        return []
    chain = _chain(evidence, authority)
    with_root = {
        domain
        for root, domain in evidence.pairs("RootCAFor")
        if _thumbprint(evidence, root) in chain
    }
    with_store = {
        domain
        for store, domain in evidence.pairs("NTAuthStoreFor")
        if _thumbprint(evidence, authority)
        in map(str.upper, evidence.facts(store).get("certthumbprints", ()))
    }
    return sorted(with_root & with_store)


def binds_weakly(evidence: Evidence, domain: int) -> bool:
    """Whether a controller in the domain's forest accepts certificates that name no SID."""
    values = _registry_values(evidence, domain, WEAK_BINDING_VALUE)
    return any(value in (_NOT_SET, 0, 1) for value in values)


def binding_is_only_unset(evidence: Evidence, domain: int) -> bool:
    """Whether binding counts as weak only because controllers have no value for it."""
    values = _registry_values(evidence, domain, WEAK_BINDING_VALUE)
    return _NOT_SET in values and 0 not in values and 1 not in values


def maps_by_upn(evidence: Evidence, domain: int) -> bool:
    """Whether Schannel on a controller in the domain's forest maps certificates by their UPN."""
    values = _registry_values(evidence, domain, UPN_MAPPING_VALUE)
    return any(value != _NOT_SET and value & _UPN_MAPPING for value in values)


def _registry_values(evidence: Evidence, domain: int, name: str) -> list[int]:
    facts = map(evidence.facts, evidence.controllers_in(evidence.forest_of(domain)))
    return [each[name] for each in facts if name in each]


def enrolling(evidence: Evidence, template: int) -> tuple[str, ...]:
    if "CertTemplate" in evidence.principals.objects[template].types:
        return ("Enroll", "GenericAll", "AllExtendedRights")
    return ("Enroll",)  # The wider rights imply enrolment only on an object known as a template.


def _chain(evidence: Evidence, authority: int) -> set[str]:
    """The thumbprints of an authority and of those above it, which each may list only in part."""
    others = evidence.principals.find("EnterpriseCA", "AIACA", "RootCA")
    chain, size = {_thumbprint(evidence, authority)}, 0
    while len(chain) > size:
        size = len(chain)
        for other in others:
            if other == authority or _thumbprint(evidence, other) in chain - {""}:
                chain.update(map(str.upper, evidence.facts(other).get("certchain", ())))
    return chain - {""}


def _thumbprint(evidence: Evidence, authority: int) -> str:
    return str(evidence.facts(authority).get("certthumbprint", "")).upper()
