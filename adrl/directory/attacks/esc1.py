"""ADCSESC1: requesting a logon certificate in someone else's name."""

from adrl.directory.attacks.certificates import CERTIFICATE_NEEDS, OFFER_READS, at_authority, offers
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.fixes import CERTIFICATE_TEMPLATES_TOOL, Change
from adrl.directory.attacks.record import DerivedAttack
from adrl.directory.attacks.ways import Ways


def _derive(evidence: Evidence, ways: Ways, kind: str) -> None:
    """It takes enrolment in a template that issues logon certificates for any subject asked for."""
    for offer in offers(evidence):
        names_subject = offer.facts.get("enrolleesuppliessubject")
        if names_subject and offer.kerberos_logon and offer.issues_unchecked:
            limited_to = at_authority(evidence, offer)
            ways.from_template_rights(
                kind, offer.enrolling_rights, limited_to, offer.publication, offer.domains
            )


ESC1 = DerivedAttack(
    kind="ADCSESC1",
    derive=_derive,
    needs=CERTIFICATE_NEEDS,
    reads=(*OFFER_READS, "enrolleesuppliessubject"),
    failure_rate=0.05,
    listed_after="AddSelf",
    fixes={
        "ADCSESC1": Change(
            "Take from {holder} the right to enroll in the templates of {place} that let the "
            "requester name the subject.",
            CERTIFICATE_TEMPLATES_TOOL,
            undo="Note the templates first. To undo, grant {holder} Enroll on them again.",
        ),
        "PublishedTo": Change(
            "Unpublish the certificate template {holder} from {typed_place}.",
            "Certification Authority (certsrv.msc): delete it from the folder Certificate "
            "Templates; or Remove-CATemplate.",
            disturbance=0.7,
            undo="Publish the template again: New > Certificate Template to Issue, or Add- "
            "CATemplate.",
            caution="Nobody can then get or renew this certificate from this CA. Logons and "
            "services that rely on it fail when theirs expires.",
            affects="enrollers",
        ),
    },
    meaning="can request a certificate as anyone in",
    gain="get a certificate that logs on as anyone",
    other_fixes="Or unpublish the template, or make it need a manager's approval.",
)
