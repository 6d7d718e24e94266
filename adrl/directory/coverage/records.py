"""What a collector's files lack of the records and lists that every directory has.

An export does not say what it leaves out, so only objects with a collector's record are judged.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

from adrl.directory.attacks import ATTACKS, attacks_reading
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.needs import Need
from adrl.directory.coverage.lack import (
    LOCAL_RIGHTS,
    MEMBERSHIPS,
    OTHERS,
    PERMISSIONS,
    SESSIONS,
    TRUSTS,
    Lack,
    of_some,
    some_of,
)
from adrl.directory.model.collected import Directory, DirectoryObject
from adrl.directory.model.omissions import Field

_DOMAIN_SID, _BUILT_IN = "S-1-5-21-", "-S-1-5-32-"
_OF_ANY_RECORD = (MEMBERSHIPS, PERMISSIONS, OTHERS)
_OF_CERTIFICATES = tuple(each.kind for each in ATTACKS if Need.CERTIFICATE_SERVICES in each.needs)
# The attacks that a lost record may hide, by its file's type, if not those of any record.
_OF_FILE = {
    "computers": (*_OF_ANY_RECORD, SESSIONS, LOCAL_RIGHTS),
    "domains": (*_OF_ANY_RECORD, TRUSTS, *attacks_reading("GetChanges")),
    "sessions": (SESSIONS,),
    **dict.fromkeys(("aiacas", "cas", "enterprisecas", "rootcas"), _OF_CERTIFICATES),
    **dict.fromkeys(("certtemplates", "templates"), _OF_CERTIFICATES),
    **dict.fromkeys(("issuancepolicies", "ntauthstores"), _OF_CERTIFICATES),
}
_IN_EVERY_DOMAIN = {"Domain": "record", "User": "users", "Group": "groups", "Computer": "computers"}
# Collectors write no record of the container Builtin, and some give its groups no parent.
_IN_BUILT_IN = ",CN=BUILTIN,DC="
_IN_CONFIGURATION = ",CN=CONFIGURATION,DC="
_ONLY_IN_FOREST_ROOTS = "-S-1-5-32-557"  # Incoming Forest Trust Builders


class RecordSurvey:
    """Looks for missing records and lists. Each lack names the attacks that it affects."""

    def __init__(self, directory: Directory, evidence: Evidence) -> None:
        self._directory, self._evidence = directory, evidence
        self._kinds = set(directory.kinds)
        self._of_type: defaultdict[str, list[DirectoryObject]] = defaultdict(list)
        for known in directory.objects:
            if known.id in directory.recorded and _is_in_the_directory(known):
                for kind in known.types:
                    self._of_type[kind].append(known)

    def lacks(self) -> Iterator[Lack]:
        if not self._directory.collector_files:
            return
        for lack in (
            *self._lost_records(),
            *self._missing_types(),
            *self._mentioned_only(),
            *self._missing_lists(),
            *self._missing_parents(),
        ):
            yield lack._replace(whole=False)

    def _lost_records(self) -> Iterator[Lack]:
        for kind, count in sorted((+self._directory.lost_records).items()):
            what = f"{count:,} of the records that its files of {kind:.60} should hold"
            yield Lack(what, None, missing=count, only=_OF_FILE.get(kind, _OF_ANY_RECORD))

    def _missing_types(self) -> Iterator[Lack]:
        """Each domain has objects of these types, so one that shows none lacks a file."""
        present = {kind: set(map(_domain_sid, self._of_type[kind])) for kind in _IN_EVERY_DOMAIN}
        domains = set[str]().union(*present.values()) - {""}
        for kind, words in _IN_EVERY_DOMAIN.items():
            if absent := domains - present[kind]:
                what = f"the {words} of {len(absent):,} of {len(domains):,} domains"
                only = _OF_FILE.get(f"{kind.lower()}s", _OF_ANY_RECORD)
                yield Lack(what, "-c Default", False, len(absent), len(domains), only)

    def _mentioned_only(self) -> Iterator[Lack]:
        """Local accounts, special identities and objects of other domains have no record anyway."""
        domains = self._of_type["Domain"]
        sids, names = {each.id for each in domains}, {each.label.upper() for each in domains}
        principals, others = [], []
        for position, known in enumerate(self._directory.objects):
            if known.types or not ("=" in known.id or _is_in_the_directory(known)):
                continue
            if "S-1-" not in known.id or "=" in known.id:
                if position not in self._skipped_parents:
                    others.append(known.label)
            elif _domain_sid(known) in sids or known.id.partition(_BUILT_IN)[0] in names:
                principals.append(known.label)
        for absent, noun, only in (
            (principals, "accounts or groups", (MEMBERSHIPS, PERMISSIONS)),
            (others, "GPOs, containers or hosts", (PERMISSIONS, OTHERS)),
        ):
            if absent:
                what = f"a record of {len(absent):,} of the {noun} that it mentions"
                what += f" ({some_of(sorted(absent))}), unless they were deleted"
                yield Lack(what, None, missing=len(absent), only=only)

    @cached_property
    def _skipped_parents(self) -> set[int]:
        """What holds the containers of a forest's configuration. SharpHound skips most of it."""
        evidence, positions = self._evidence, self._directory.positions
        containers = evidence.mask(
            positions[known.id]
            for known in self._of_type["Container"]
            if _IN_CONFIGURATION in known.facts.get("distinguishedname", "").upper()
        )
        return set(evidence.links_into_any(containers, "Contains")["tail"].tolist())

    def _missing_lists(self) -> Iterator[Lack]:
        of_type, kinds = self._of_type, self._kinds
        users, computers, domains = of_type["User"], of_type["Computer"], of_type["Domain"]
        accounts = [*users, *computers]

        def lack(
            what: str, method: str, objects: list[DirectoryObject], noun: str, *fields: Field
        ) -> list[Lack]:
            read = set.intersection(*map(self._directory.collected, fields))
            missing = sum(known.id not in read for known in objects)
            return of_some(what, method, missing, objects, noun)

        delegation = Field.ALLOWED_TO_DELEGATE
        history, acting = Field.SID_HISTORY, Field.ALLOWED_TO_ACT
        of_computers = [delegation, history, acting]
        if any(known.facts.get("msa") for known in users):
            of_computers.append(Field.SMSA_PASSWORDS)
        what = "the delegation or SID history"
        others = [
            *lack(what, "ObjectProps", users, "users", delegation, history),
            *lack(what, "ObjectProps", computers, "computers", *of_computers),
            *lack("the SPN targets", "SPNTargets", users, "users", Field.SPN_TARGETS),
        ]
        if of_type["GPO"]:
            places, noun = [*domains, *of_type["OU"]], "domains and OUs"
            others += lack("the GPO links", "Container", places, noun, Field.GPO_LINKS)
        yield from (each._replace(only=(OTHERS,)) for each in others)

        if "MemberOf" in kinds:
            for each in (
                *lack("the members", "Group", of_type["Group"], "groups", Field.MEMBERS),
                *lack("the primary group", "Group", accounts, "accounts", Field.PRIMARY_GROUP),
            ):
                yield each._replace(only=(MEMBERSHIPS,))
        if self._directory.fields_read.get(Field.PERMISSIONS):
            # Those of domains, templates and CAs matter to more attacks, and are counted apart.
            counted = of_type.keys() - {"Domain", "CertTemplate", "EnterpriseCA"}
            objects = [x for kind in counted for x in of_type[kind] if _has_a_place(x)]
            for each in lack("the permissions", "ACL", objects, "objects", Field.PERMISSIONS):
                yield each._replace(only=(PERMISSIONS,))
        published = Field.PUBLISHED_TEMPLATES
        if self._directory.collector_files["enterprisecas"]:
            authorities = of_type["EnterpriseCA"]
            for each in lack("the list of templates", "ObjectProps", authorities, "CAs", published):
                yield each._replace(only=attacks_reading("Enroll"))

        unsure = self._directory.failed(Field.TRUSTS)
        silent = [known for known in domains if known.id not in unsure]
        what = "the SID filtering or TGT delegation of trusts"
        for each in (
            *lack("a provably full list of the trusts", "Trusts", silent, "domains", Field.TRUSTS),
            *of_some(what, "Trusts", len(domains) - len(silent), domains, "domains"),
        ):
            yield each._replace(only=(TRUSTS,), total=len(domains))

    def _missing_parents(self) -> Iterator[Lack]:
        if "Contains" not in self._kinds:
            return
        evidence, positions = self._evidence, self._directory.positions
        contained = evidence.mask(())
        contained[evidence.links_into_any(evidence.everyone, "Contains")["head"]] = True
        objects = [
            known
            for kind in ("User", "Computer", "Group", "OU")
            for known in self._of_type[kind]
            if _has_a_place(known)
        ]
        missing = sum(
            _IN_BUILT_IN not in known.facts["distinguishedname"].upper()
            for known in objects
            if not contained[positions[known.id]]
        )
        for each in of_some("the OU or container", "Container", missing, objects, "objects"):
            yield each._replace(only=(OTHERS,))


def _is_in_the_directory(known: DirectoryObject) -> bool:
    """Collectors also write records for identities such as Everyone, whose lists mean nothing."""
    if known.id.endswith(_ONLY_IN_FOREST_ROOTS):
        return _has_a_place(known)
    return known.id.startswith(_DOMAIN_SID) or _BUILT_IN in known.id or "S-1-" not in known.id


def _has_a_place(known: DirectoryObject) -> bool:
    return "distinguishedname" in known.facts


def _domain_sid(known: DirectoryObject) -> str:
    """The SID of the domain that issued an object's SID, or "" if no domain did."""
    if not known.id.startswith(_DOMAIN_SID):
        return ""
    return known.id if "Domain" in known.types else known.id.rpartition("-")[0]
