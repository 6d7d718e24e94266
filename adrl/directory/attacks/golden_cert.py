"""GoldenCert: forging logon certificates with a certification authority's private key."""

from collections.abc import Iterator

from adrl.directory.attacks.certificates import trusting_domains
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.record import DerivedAttack
from adrl.directory.links import Links


def _derive(evidence: Evidence, kind: str) -> Iterator[Links]:
    """The computer that hosts an authority leads to each domain that trusts the authority."""
    for authority in evidence.principals.find("EnterpriseCA"):
        hosts = evidence.tails_into(authority, "HostsCAService")
        for domain in trusting_domains(evidence, authority):
            yield evidence.edges_without_rights(kind, hosts, domain)


GOLDEN_CERT = DerivedAttack(
    kind="GoldenCert",
    derive=_derive,
    failure_rate=0.05,
    listed_after="GenericWrite",
    revocable=False,  # The host needs the key, so a plan must cut the ways to the host.
    meaning="holds a CA key that can forge logon certificates for",
    uses_certificates=True,
)
