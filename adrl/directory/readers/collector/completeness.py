"""Which lists of a record are complete.

Collectors write an empty list both where they found nothing and where they did not look, and some
mark a list as collected either way. So an empty list is complete only on evidence.
"""

from collections import defaultdict

from adrl.directory.model.omissions import LOCAL_GROUPS, Field
from adrl.directory.model.properties import as_flag
from adrl.directory.readers.collector.fields import Fields, Record, fields_of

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
_WITH_SID_HISTORY = (Field.ALLOWED_TO_ACT, Field.ALLOWED_TO_DELEGATE, Field.SID_HISTORY)
_OF_THE_HOST = {Field.SESSIONS, Field.LOGON_RIGHTS, *LOCAL_GROUPS}
_SESSION_LISTS = {"sessions", "privilegedsessions", "registrysessions"}
_SQL_SERVICE = "MSSQLSVC/"


class Completeness:
    """Judges the lists of one file's records.

    SharpHound's files say which methods ran. bloodhound.py, RustHound and BOFHound write 0 there,
    and version 3 has no such key, so their records must show it themselves.
    """

    def __init__(self, meta: Fields, version: int | None) -> None:
        methods = str(meta.get("methods"))
        self._methods = int(methods) if methods.isdecimal() and len(methods) < 20 else 0
        self.from_known_collector = "methods" in meta or version == 3
        self._version = version
        self.overclaims = self.from_known_collector and not self._methods
        """The collector is one of those that state what they never looked at."""
        self.unproven: defaultdict[Field, list[str]] = defaultdict(list)
        """For each field, the objects whose empty list has no evidence for it or against it."""

    def ran(self, field: Field) -> bool:
        """Whether the file says that the method which gathers this field was run."""
        return bool(self._methods & _METHODS.get(field, 0))

    def complete(self, record: Record, filled: set[Field], empty: set[Field]) -> set[Field]:
        """Which of a record's lists are complete. Each is `filled`, or written as `empty`."""
        found = set(filled)
        for field in empty - filled:
            if field in _OF_THE_HOST:
                if self._reached_host(record, field, filled):
                    found.add(field)
            elif field is Field.CA_PERMISSIONS or self._looked_for(record, field):
                found.add(field)
            elif field in _METHODS and not self.from_known_collector:
                self.unproven[field].append(record.id)
        if Field.SESSIONS in found and (
            _lacks_a_session_list(record) or (self.overclaims and Field.SESSIONS in empty)
        ):
            found.remove(Field.SESSIONS)
        # RustHound lists only the first of an account's SQL servers.
        targets = record.fields["spntargets"] if Field.SPN_TARGETS in filled else None
        if targets and self.overclaims and len(_sql_hosts(record) or ()) > len(targets):
            found.remove(Field.SPN_TARGETS)
        return found

    def _looked_for(self, record: Record, field: Field) -> bool:
        if record.is_stub:
            return False
        if self._methods:
            return self.ran(field)
        if field in _WITH_SID_HISTORY:  # One method gathers all three, and writes this property.
            return record.properties.get("sidhistory") is not None
        if field is Field.SPN_TARGETS:  # bloodhound.py never fills this list.
            return _sql_hosts(record) == set()
        if field is Field.GPO_LINKS:  # OUs are written only by the method that reads links.
            return record.type == "OU" and self.from_known_collector
        if field is Field.MEMBERS:  # Version 3 also writes groups without reading their members.
            return self.overclaims and self._version != 3
        return False

    def _reached_host(self, record: Record, field: Field, filled: set[Field]) -> bool:
        """Whether to believe that a computer's empty list was collected, as it is marked.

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
    written = {key for key in _SESSION_LISTS if record.fields.get(key) is not None}
    return written not in ({"sessions"}, _SESSION_LISTS)


def _sql_hosts(record: Record) -> set[str] | None:
    """The hosts of the account's SQL services, or None if its services were not collected."""
    names = record.properties.get("serviceprincipalnames")
    if names is None:
        return None
    services = (str(name).upper() for name in (names if isinstance(names, list) else [names]))
    hosts = (name.removeprefix(_SQL_SERVICE) for name in services if name.startswith(_SQL_SERVICE))
    return {host.partition(":")[0].partition(".")[0] for host in hosts}
