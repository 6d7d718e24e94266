"""What a collector's files lack of the records and lists that every directory has.

An export does not say what it leaves out, so only objects with a collector's record are judged.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import filterfalse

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
_SIGNS = {
    "delegation": ("AllowedToDelegate", "AllowedToAct"),
    "SID history": ("HasSIDHistory",),
    "SPN targets": ("SQLAdmin",),
}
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

    def __init__(self, directory: Directory, evidence: Evidence, kinds: Iterable[str]) -> None:
        """`kinds` are the kinds of edge that were read."""
        self._directory, self._evidence = directory, evidence
        self._kinds = set(kinds)
        self._of_type: defaultdict[str, list[DirectoryObject]] = defaultdict(list)
        for known in directory.objects:
            if _is_in_the_directory(known) and known.id in directory.recorded:
                for kind in known.types:
                    self._of_type[kind].append(known)

    def lacks(self) -> Iterator[Lack]:
        if not self._directory.collector_files:
            yield from self._unshown_in_export()
            return
        yield from self._lost_records()
        yield from self._missing_types()
        yield from self._mentioned_only()
        for attacks, lacks in (
            ((MEMBERSHIPS,), self._members()),
            ((PERMISSIONS,), self._permissions()),
            ((OTHERS,), [*self._delegation(), *self._policy_links(), *self._missing_parents()]),
            ((TRUSTS,), self._trusts()),
            (attacks_reading("Enroll"), self._published_templates()),
            (attacks_reading("certificatepolicy"), self._group_links()),
        ):
            yield from (lack._replace(whole=False, only=attacks) for lack in lacks)

    def _unshown_in_export(self) -> Iterator[Lack]:
        """An export shows that a list was collected only by an edge that came from it."""
        if unshown := [what for what, kinds in _SIGNS.items() if self._kinds.isdisjoint(kinds)]:
            what = f"any sign that these were collected: {', '.join(unshown)}"
            yield Lack(what, "-c ObjectProps,SPNTargets", False, only=(OTHERS,))

    def _lost_records(self) -> Iterator[Lack]:
        for kind, count in sorted((+self._directory.lost_records).items()):
            what = f"{count:,} of the records that its files of {kind:.60} should hold"
            yield Lack(what, None, False, count, only=_OF_FILE.get(kind, _OF_ANY_RECORD))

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
                yield Lack(what, None, False, len(absent), only=only)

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

    def _unread(
        self, what: str, method: str, objects: list[DirectoryObject], noun: str, *fields: Field
    ) -> list[Lack]:
        """The lack of these fields on any of the objects."""
        ids, missing = [known.id for known in objects], set[str]()
        for field in fields:
            read = self._directory.fields_read.get(field, set())
            missing.update(filterfalse(read.__contains__, ids))
        return of_some(what, method, len(missing), objects, noun)

    def _members(self) -> Iterator[Lack]:
        if "MemberOf" in self._kinds:
            groups = self._of_type["Group"]
            accounts = [*self._of_type["User"], *self._of_type["Computer"]]
            yield from self._unread("the members", "Group", groups, "groups", Field.MEMBERS)
            what, primary = "the primary group", Field.PRIMARY_GROUP
            yield from self._unread(what, "Group", accounts, "accounts", primary)

    def _permissions(self) -> list[Lack]:
        """Those of domains, templates and CAs matter to more attacks, and are counted apart."""
        if not self._directory.fields_read.get(Field.PERMISSIONS):
            return []
        counted = self._of_type.keys() - {"Domain", "CertTemplate", "EnterpriseCA"}
        objects = [each for kind in counted for each in self._of_type[kind] if _has_a_place(each)]
        return self._unread("the permissions", "ACL", objects, "objects", Field.PERMISSIONS)

    def _delegation(self) -> Iterator[Lack]:
        users, computers = self._of_type["User"], self._of_type["Computer"]
        what, fields = (
            "the delegation or SID history",
            [Field.ALLOWED_TO_DELEGATE, Field.SID_HISTORY],
        )
        yield from self._unread(what, "ObjectProps", users, "users", *fields)
        fields.append(Field.ALLOWED_TO_ACT)
        if any(known.facts.get("msa") for known in users):
            fields.append(Field.SMSA_PASSWORDS)
        yield from self._unread(what, "ObjectProps", computers, "computers", *fields)
        yield from self._unread("the SPN targets", "SPNTargets", users, "users", Field.SPN_TARGETS)

    def _policy_links(self) -> list[Lack]:
        places = [*self._of_type["Domain"], *self._of_type["OU"]] if self._of_type["GPO"] else []
        return self._unread(
            "the GPO links", "Container", places, "domains and OUs", Field.GPO_LINKS
        )

    def _published_templates(self) -> list[Lack]:
        # In the layout for legacy BloodHound, it is the templates that name their CAs.
        has_lists = self._directory.collector_files["enterprisecas"]
        authorities, field = (
            self._of_type["EnterpriseCA"] if has_lists else [],
            Field.PUBLISHED_TEMPLATES,
        )
        return self._unread("the list of templates", "ObjectProps", authorities, "CAs", field)

    def _group_links(self) -> list[Lack]:
        policies, noun = self._of_type["IssuancePolicy"], "issuance policies"
        return self._unread("the linked group", "ObjectProps", policies, noun, Field.GROUP_LINK)

    def _trusts(self) -> Iterator[Lack]:
        domains, unsure = self._of_type["Domain"], self._directory.failed(Field.TRUSTS)
        listed = unsure | self._directory.collected(Field.TRUSTS)
        missing = sum(known.id not in listed for known in domains)
        noun = "domains, or any sign that there are none"
        yield from of_some("the trusts", "Trusts", missing, domains, noun)
        what = "the SID filtering or TGT delegation of trusts"
        yield from of_some(what, "Trusts", len(unsure), domains, "domains")

    def _missing_parents(self) -> Iterator[Lack]:
        if "Contains" not in self._kinds:
            return
        evidence, objects = self._evidence, self._directory.objects
        contained = evidence.mask(())
        contained[evidence.links_into_any(evidence.everyone, "Contains")["head"]] = True
        placed = evidence.principals.find("User", "Computer", "Group", "OU")
        missing = sum(
            known.id in self._directory.recorded
            and _has_a_place(known)
            and _IN_BUILT_IN not in known.facts["distinguishedname"].upper()
            for known in (objects[each] for each in placed if not contained[each])
        )
        yield from of_some("the OU or container", "Container", missing, placed, "objects")


def _is_in_the_directory(known: DirectoryObject) -> bool:
    """Collectors also write records for identities such as Everyone, whose lists mean nothing."""
    if known.id.startswith(_DOMAIN_SID):
        return True
    if known.id.endswith(_ONLY_IN_FOREST_ROOTS):
        return _has_a_place(known)
    return _BUILT_IN in known.id or "S-1-" not in known.id


def _has_a_place(known: DirectoryObject) -> bool:
    return "distinguishedname" in known.facts


def _domain_sid(known: DirectoryObject) -> str:
    """The SID of the domain that issued an object's SID, or "" if no domain did."""
    if not known.id.startswith(_DOMAIN_SID):
        return ""
    return known.id if "Domain" in known.types else known.id.rpartition("-")[0]
