"""GoldenCert: forging logon certificates with a certification authority's private key."""

from adrl.directory.attacks.certificates import served_domains
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.needs import Need
from adrl.directory.attacks.record import DerivedAttack
from adrl.directory.attacks.ways import Ways


def _derive(evidence: Evidence, ways: Ways, kind: str) -> None:
    """The computer that hosts an authority leads to each domain that trusts the authority."""
    for authority in evidence.principals.find("EnterpriseCA"):
        hosts = evidence.tails_into(authority, "HostsCAService")
        for domain in served_domains(evidence, authority):
            ways.from_objects(kind, hosts, domain)


GOLDEN_CERT = DerivedAttack(
    kind="GoldenCert",
    derive=_derive,
    needs=(Need.CERTIFICATE_SERVICES,),
    failure_rate=0.05,
    listed_after="GenericWrite",
    revocable=False,  # The host needs the key, so a plan must cut the ways to the host.
    meaning="holds a CA key that can forge logon certificates for",
)
