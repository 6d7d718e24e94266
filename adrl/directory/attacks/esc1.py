"""ADCSESC1: requesting a logon certificate in someone else's name."""

from collections.abc import Iterator

from adrl.directory.attacks.certificates import enrolling_rights, issues_unchecked, trusting_domains
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.record import DerivedAttack
from adrl.directory.collected import DirectoryObject
from adrl.directory.fixes import CERTIFICATE_TEMPLATES_TOOL, Change
from adrl.directory.links import Links


def _derive(evidence: Evidence, kind: str) -> Iterator[Links]:
    """ESC1 needs the right to enrol at a trusted CA, and in a vulnerable template it publishes.

    The right on the template is the one to revoke.
    """
    principals = evidence.principals
    for authority in principals.find("EnterpriseCA"):
        domains = trusting_domains(evidence, authority)
        for template in evidence.tails_into(authority, "PublishedTo"):
            if _is_vulnerable(principals.objects[template]):
                rights = enrolling_rights(principals.objects[template])
                yield from evidence.edges_from_rights(
                    kind,
                    evidence.links_into(template, *rights),
                    limited_to=evidence.holders("Enroll", authority),
                    heads=domains,
                )


def _is_vulnerable(template: DirectoryObject) -> bool:
    """Whether the template gives a logon certificate for any subject that the requester names."""
    return bool(
        template.facts.get("enrolleesuppliessubject")
        and template.facts.get("authenticationenabled")
        and issues_unchecked(template)
    )


ESC1 = DerivedAttack(
    kind="ADCSESC1",
    derive=_derive,
    failure_rate=0.05,
    listed_after="AddSelf",
    fixes={
        "ADCSESC1": Change(
            "Take from {holder} the right to enroll in the templates of {place} that let the "
            "requester name the subject.",
            CERTIFICATE_TEMPLATES_TOOL,
        )
    },
    meaning="can request a certificate as anyone in",
    gain="get a certificate that logs on as anyone",
    uses_certificates=True,
)
