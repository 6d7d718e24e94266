"""ADCSESC4: rewriting a template, so that it issues logon certificates for anyone."""

from collections.abc import Iterator

from adrl.directory.attacks.certificates import (
    CERTIFICATE_NEEDS,
    OFFER_READS,
    Offer,
    at_authority,
    offers,
)
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.fixes import Permission
from adrl.directory.attacks.record import DerivedAttack
from adrl.directory.attacks.ways import Ways

_CONTROL = ("GenericAll", "WriteDacl", "WriteOwner", "Owns")
_NAME_FLAG, _ENROLLMENT_FLAG = "WritePKINameFlag", "WritePKIEnrollmentFlag"


def _derive(evidence: Evidence, ways: Ways, kind: str) -> None:
    """The right to write is the one to revoke. Whoever controls a template can grant enrolment."""
    for offer in offers(evidence):
        for rights, other_rights in _combinations(offer):
            links = evidence.links_into(offer.template, *rights)
            if not len(links):
                continue
            limited_to = at_authority(evidence, offer)
            for any_of in other_rights:
                limited_to = limited_to & evidence.holders(offer.template, *any_of)
            ways.from_template_rights(kind, links, limited_to, offer.publication, offer.domains)


def _combinations(offer: Offer) -> Iterator[tuple[tuple[str, ...], list[tuple[str, ...]]]]:
    """Each choice of rights that rewrites the template, with the other rights that it takes."""
    enrol = ("Enroll", "AllExtendedRights")
    yield _CONTROL, []
    yield ("GenericWrite",), [enrol]
    if offer.kerberos_logon and not offer.needs_signature:
        yield (_NAME_FLAG,), [enrol, (_ENROLLMENT_FLAG,)] if offer.needs_approval else [enrol]
        if offer.facts.get("enrolleesuppliessubject"):
            yield (_ENROLLMENT_FLAG,), [enrol]


ESC4 = DerivedAttack(
    kind="ADCSESC4",
    derive=_derive,
    needs=CERTIFICATE_NEEDS,
    reads=(*OFFER_READS, "enrolleesuppliessubject"),
    has_way_without_properties=True,  # Whoever controls a template can change them all.
    failure_rate=0.2,
    listed_after="ADCSESC3",
    fixes={
        _NAME_FLAG: Permission("Write msPKI-Certificate-Name-Flag"),
        _ENROLLMENT_FLAG: Permission("Write msPKI-Enrollment-Flag"),
    },
    meaning="can rewrite a certificate template, to log on as anyone in",
    gain="rewrite the template, and so get a certificate that logs on as anyone",
    other_fixes="Or unpublish the template from every CA.",
)
