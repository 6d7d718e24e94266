"""Which lists of a record are complete.

Collectors write an empty list both where they found nothing and where they did not look, and some
mark a list as collected either way. So an empty list is complete only on evidence.
"""

from collections import defaultdict

from adrl.directory.model.omissions import LOCAL_GROUPS, Field
from adrl.directory.model.properties import as_flag
from adrl.directory.readers.collector.fields import Fields, Record, fields_of, number_of
from adrl.directory.readers.collector.lists import FLAGGED

# The bit of SharpHound's meta.methods that gathers each list. Permissions are not here: every
# object has an owner, so an empty list of them was not read.
_OBJECT_PROPS = 1 << 9
_METHODS = {
    Field.MEMBERS: 1 << 0,
    Field.GPO_CHANGES: 1 << 2,
    Field.TRUSTS: 1 << 5,
    Field.GPO_LINKS: 1 << 7,
    Field.ALLOWED_TO_ACT: _OBJECT_PROPS,
    Field.ALLOWED_TO_DELEGATE: _OBJECT_PROPS,
    Field.GROUP_LINK: _OBJECT_PROPS,
    Field.PUBLISHED_TEMPLATES: _OBJECT_PROPS,
    Field.SID_HISTORY: _OBJECT_PROPS,
    Field.SMSA_PASSWORDS: _OBJECT_PROPS,
    Field.SPN_TARGETS: 1 << 13,
}
_WITH_A_METHOD, _FLAGGED = frozenset(_METHODS), frozenset(FLAGGED)
_WITH_SID_HISTORY = (Field.ALLOWED_TO_ACT, Field.ALLOWED_TO_DELEGATE, Field.SID_HISTORY)
_SQL_SERVICE = "MSSQLSVC/"


class Completeness:
    """Judges the lists of one file's records.

    SharpHound's files say which methods ran. bloodhound.py, RustHound and BOFHound write 0 there,
    and version 3 has no such key, so their records must show it themselves.
    """

    def __init__(self, meta: Fields, version: int | None) -> None:
        bits = number_of(meta, "methods") or 0
        self.gathered = {field for field, method in _METHODS.items() if bits & method}
        """The fields whose method the file says was run."""
        self.from_known_collector = "methods" in meta or version == 3
        self._version = version
        self.overclaims = self.from_known_collector and not bits
        """The collector is one of those that state what they never looked at."""
        self._is_rusthound = "rusthound" in str(meta.get("collectorversion")).lower()
        self.filled: defaultdict[tuple[str, str], set[Field]] = defaultdict(set)
        """For each domain and type of object, the fields in which some record has entries."""
        self.proven: defaultdict[frozenset[Field], list[str]] = defaultdict(list)
        """The ids of the objects, under their complete fields. Most have the same few."""
        self.unproven: defaultdict[frozenset[Field], list[str]] = defaultdict(list)
        """The same, for the empty lists that have no evidence for them or against them."""

    def judge(
        self, record: Record, filled: set[Field], empty: set[Field], incomplete: set[Field | None]
    ) -> None:
        """Note which of a record's lists are complete. Each is `filled`, or written as `empty`."""
        found = filled - incomplete
        if bare := empty - filled - incomplete:
            found |= self._known_empty(record, bare, filled)
            if not self.from_known_collector:
                self.unproven[_WITH_A_METHOD & bare].append(record.id)
        if record.type == "Computer":
            if _lacks_a_session_list(record) or (self.overclaims and Field.SESSIONS in empty):
                found.discard(Field.SESSIONS)
        elif self.overclaims and Field.SPN_TARGETS in filled and _lacks_a_sql_host(record):
            found.discard(Field.SPN_TARGETS)
        self.proven[frozenset(found)].append(record.id)
        if not record.is_stub:
            self.filled[record.domain, record.type] |= filled

    def _known_empty(self, record: Record, empty: set[Field], filled: set[Field]) -> set[Field]:
        found = {each for each in empty & _FLAGGED if self._is_rightly_marked(record, each, filled)}
        if record.is_stub:
            return found
        if self.overclaims:
            return found | {field for field in empty if self._has_witness(record, field)}
        return found | (empty & self.gathered)

    def _has_witness(self, record: Record, field: Field) -> bool:
        if field is Field.SID_HISTORY and record.type == "Computer":
            # Most versions of RustHound-CE skip it. The older ones are known only by this key.
            is_rusthound = self._is_rusthound or "dcregistrydata" in record.fields
            return not is_rusthound and record.properties.get("sidhistory") is not None
        if field is Field.GPO_LINKS:  # OUs are written only by the method that reads links.
            return record.type == "OU"
        if field is Field.MEMBERS:  # Version 3 also writes groups without reading their members.
            return self._version != 3
        if field is Field.SPN_TARGETS:  # bloodhound.py never fills this list.
            return _sql_hosts(record) == set()
        # One method gathers these three, and also writes the property.
        return field in _WITH_SID_HISTORY and record.properties.get("sidhistory") is not None

    def _is_rightly_marked(self, record: Record, field: Field, filled: set[Field]) -> bool:
        """Whether to believe that an empty list was collected, as it is marked.

        bloodhound.py marks it even if the computer was off or refused, and RustHound-CE marks
        logons that it never asked for. Every computer has administrators, so those are a witness.
        """
        if self.overclaims:
            return field in LOCAL_GROUPS and Field.LOCAL_ADMINS in filled
        return not is_unreachable(record.fields.get("status"))


def is_unreachable(status: object) -> bool:
    return as_flag("Connectable", fields_of(status, "'Status'").get("connectable")) is False


def _lacks_a_session_list(record: Record) -> bool:
    """Version 3 has one list of logons. Later versions have three."""
    get = record.fields.get
    has_one_of_two = (get("privilegedsessions") is None) != (get("registrysessions") is None)
    return has_one_of_two or get("sessions") is None


def _lacks_a_sql_host(record: Record) -> bool:
    """RustHound lists only the first of an account's SQL servers."""
    return len(_sql_hosts(record) or ()) > len(record.fields["spntargets"])


def _sql_hosts(record: Record) -> set[str] | None:
    """The hosts of the account's SQL services, or None if its services were not collected."""
    names = record.properties.get("serviceprincipalnames")
    if names is None:
        return None
    services = (str(name).upper() for name in (names if isinstance(names, list) else [names]))
    hosts = (name.removeprefix(_SQL_SERVICE) for name in services if name.startswith(_SQL_SERVICE))
    return {host.partition(":")[0].partition(".")[0] for host in hosts}
