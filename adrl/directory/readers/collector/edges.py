"""Which edges each field of a collector's record gives."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from adrl.directory.model.collected import EdgeNote
from adrl.directory.model.omissions import LOCAL_GROUPS, Field, Omission
from adrl.directory.model.properties import as_flag
from adrl.directory.readers.collector.agents import read_restriction
from adrl.directory.readers.collector.fields import Fields, fields_of, list_of, text_of
from adrl.directory.readers.collector.identity import Identities
from adrl.directory.readers.collector.settings import SETTINGS, authority_registry, collected
from adrl.errors import InputError, TooLargeError

MAX_POLICY_EDGES = 20_000_000
"""Group policy gives an edge from every principal to every computer, so a small file can give a
vast number of edges."""

# Fields that give an edge from each object they name to the record's object, with its kind.
_INCOMING = {
    "allowedtoact": "AllowedToAct",
    "containedby": "Contains",
    "enabledcerttemplates": "PublishedTo",
    "hostingcomputer": "HostsCAService",
    "members": "MemberOf",
}
# Fields that give an edge from the record's object to each object they name.
_OUTGOING = {
    "allowedtodelegate": "AllowedToDelegate",
    "childobjects": "Contains",
    "childous": "Contains",
    "computers": "Contains",
    "dumpsmsapassword": "DumpSMSAPassword",
    "hassidhistory": "HasSIDHistory",
    "users": "Contains",
}
# A computer's local groups, by the last part of their SID.
_LOCAL_RIDS = {
    "544": Field.LOCAL_ADMINS,
    "555": Field.REMOTE_DESKTOP_USERS,
    "562": Field.DCOM_USERS,
    "580": Field.PS_REMOTE_USERS,
}
_FIELDS = {field.value: field for field in Field}
_KIND_TO_DOMAIN = {"RootCA": "RootCAFor", "NTAuthStore": "NTAuthStoreFor"}
# Version 3 names some rights in the field AceType, and spells these three differently.
_V3_ACE_TYPES = {
    "All": "AllExtendedRights",
    "AllowedToAct": "AddAllowedToAct",
    "User-Force-Change-Password": "ForceChangePassword",
}
_CA_RIGHTS = ("Enroll", "ManageCA", "ManageCertificates")
# Collectors write a trust's direction and type either as a word or as a number.
_DIRECTIONS = {"0": "disabled", "1": "inbound", "2": "outbound", "3": "bidirectional"}
_SAME_FOREST = ("parentchild", "treeroot", "crosslink", "0", "1")
_PRIMARY, _ENFORCED = EdgeNote(primary_group=True), EdgeNote(enforced=True)
_SESSION_FILE = EdgeNote(session_file=True)
_MAX_CACHED_ACES = 2**16
# The start of the warning about each kind of list that a collector may fail to get.
_WHOSE = dict.fromkeys(LOCAL_GROUPS, "computers whose local groups") | {
    Field.SESSIONS: "computers whose logged-on users",
    Field.LOGON_RIGHTS: "computers whose Remote Desktop logon rights",
    Field.CA_PERMISSIONS: "certification authorities whose permissions",
}
_NO_ID = "references left out, as they do not say which object they mean"
_UNREAD = "objects whose {!r:.60} data adrl cannot read, so any access that it gives is left out"


class Record(NamedTuple):
    """One object's record: its position, id and type, and the fields that may give edges."""

    position: int
    id: str
    type: str
    fields: Fields


def _names_host(ace: object, authority: Record) -> bool:
    """Whether an entry is for the computer that hosts a certification authority."""
    host = authority.fields.get("hostingcomputer")
    if isinstance(host, dict):
        host = text_of(fields_of(host), "objectidentifier")
    return text_of(fields_of(ace), "principalsid").upper() == str(host).strip().upper()


def _has_aces(registry: object) -> bool | None:
    """Whether the entries in a certification authority's registry were collected."""
    security = fields_of(fields_of(registry, "'CARegistryData'").get("casecurity"), "'CASecurity'")
    return as_flag("Collected", security.get("collected"))


class EdgeReader:
    """Adds the edges of collector records to a directory.

    `_readers` gives the method that reads each field. Such a method takes the record and the
    field's value.
    """

    def __init__(self, identities: Identities) -> None:
        self._identities = identities
        self._directory = identities.directory
        self._add = self._directory.add_edge
        self._place: tuple[str | None, Field | None] = (None, None)
        """The id of the object, and its field, that are being read."""
        self._policy_edges = 0
        self._known_aces: dict[tuple[Any, ...], tuple[int, str, EdgeNote | None]] = {}
        self._readers: dict[str, Callable[[Record, Any], object]] = {
            **{key: partial(self._incoming, kind) for key, kind in _INCOMING.items()},
            **{key: partial(self._outgoing, kind) for key, kind in _OUTGOING.items()},
            **{field: partial(self._local_list, field) for field in LOCAL_GROUPS},
            **{key: partial(self._settings, read) for key, read in SETTINGS.items()},
            "aces": self._aces,
            "caregistrydata": self._ca_registry,
            "gpochanges": self._gpo_changes,
            "grouplink": self._group_link,
            "isdeleted": self._deleted,
            "links": self._links,
            "localgroups": self._local_groups,
            "primarygroupsid": partial(self._outgoing, "MemberOf", note=_PRIMARY),
            "privilegedsessions": self._sessions,
            "registrysessions": self._sessions,
            "sessions": self._sessions,
            "spntargets": self._services,
            "status": self._status,
            "trusts": self._trusts,
            "userrights": self._user_rights,
        }

    def read(self, record: Record) -> None:
        """Add the edges that the record's fields give."""
        if record.type == "SiteServer":
            self._site_server(record, record.fields.pop("serveris", None))
        for key, value in record.fields.items():
            if not value:
                continue
            field = _FIELDS.get(key)
            self._place = record.id, field
            if field and not isinstance(value, dict):  # That says itself whether it was collected.
                self._directory.fields_read[field].add(record.id)
            try:
                if reader := self._readers.get(key):
                    reader(record, value)
                elif isinstance(value, list | dict):
                    self._omit(_UNREAD.format(key))
            except InputError as error:
                raise type(error)(f"in {key!r}, {error}") from None
        self._place = record.id, None
        self._edge_to_domain(record)

    def read_logon(self, row: object) -> None:
        """Add the session in one row of a separate file of logons."""
        self._place = None, None
        self._session(fields_of(row, "a record"), None, _SESSION_FILE)

    def _omit(self, words: str, failed: bool = False) -> None:
        """Record an omission in the field that is being read."""
        self._directory.omissions[Omission(words, *self._place, failed)] += 1

    def _entries(self, value: object) -> Iterator[Fields]:
        """The JSON objects in a list. Nulls are left out with a warning."""
        for entry in list_of(value):
            if entry is None:
                self._omit("empty items in a list, left out")
            else:
                yield fields_of(entry)

    def _object_under(self, fields: Fields, *keys: str) -> int | None:
        """The object named under the first of `keys` that is set, or None with a warning."""
        if text := text_of(fields, *keys):
            return self._identities.of_reference(text)
        self._omit(_NO_ID)
        return None

    def _references(self, value: object) -> list[int]:
        """The positions that one reference, or a list of references, names.

        A reference is either an id or a JSON object that holds one.
        """
        found = []
        for entry in [value] if isinstance(value, (str, dict)) else list_of(value):
            # Groups have many members, so the usual spelling is tried before any other.
            text = entry.get("ObjectIdentifier") if isinstance(entry, dict) else entry
            if isinstance(text, str) and (text := text.strip()):
                found.append(self._identities.of_reference(text))
                continue
            fields = {} if isinstance(entry, str) else fields_of(entry)
            if (position := self._object_under(fields, "objectidentifier", "memberid")) is not None:
                found.append(position)
        return found

    def _collected_list(
        self, record: Record, value: object, field: Field, key: str = "results"
    ) -> list[Any] | None:
        """A list that is written either as it is, or under `key` beside a flag 'Collected'.

        A list that was not collected is unknown, which is not the same as empty. It gives None, and
        is recorded as a failure of `field`.
        """
        self._place = record.id, field
        if not isinstance(value, dict):
            return list_of(value)
        fields = fields_of(value)
        if not as_flag("Collected", fields.get("collected", True)):
            self._omit(f"{_WHOSE[field]} were not all collected, so paths may be missing", True)
            return None
        if key not in fields and "collected" not in fields:
            raise InputError(f"a list, or an object with {key.title()!r}, is expected.")
        if fields.get(key) or "collected" in fields:
            self._directory.fields_read[field].add(record.id)
        return list_of(fields.get(key), repr(key.title()))

    def _incoming(self, kind: str, record: Record, value: object) -> None:
        for tail in self._references(value):
            self._add(tail, record.position, kind)

    def _outgoing(
        self, kind: str, record: Record, value: object, note: EdgeNote | None = None
    ) -> None:
        for head in self._references(value):
            self._add(record.position, head, kind, note)

    def _local_list(self, field: Field, record: Record, value: object) -> None:
        """Read a local group's members. On an OU or domain, group policy grants their right."""
        kind, members = LOCAL_GROUPS[field], self._collected_list(record, value, field)
        if record.type in ("OU", "Domain"):
            self._grant_by_policy(kind, record, members, record.fields.get("computers"))
        else:
            self._incoming(kind, record, members)

    def _local_groups(self, record: Record, value: object) -> None:
        for group in self._entries(value):
            # Names are localised, so only the id tells which group it is.
            object_id = text_of(group, "objectidentifier")
            if not object_id:
                self._omit(_NO_ID)
            elif field := _LOCAL_RIDS.get(object_id.rpartition("-")[2]):
                self._local_list(field, record, group)

    def _user_rights(self, record: Record, value: object) -> None:
        for right in self._entries(value):
            if text_of(right, "privilege").lower() == Field.LOGON_RIGHTS:
                holders = self._collected_list(record, right, Field.LOGON_RIGHTS)
                self._incoming("RemoteInteractiveLogonRight", record, holders)

    def _gpo_changes(self, record: Record, value: object) -> None:
        changes = fields_of(value, "it")
        for key, kind in LOCAL_GROUPS.items():
            self._grant_by_policy(kind, record, changes.get(key), changes.get("affectedcomputers"))

    def _grant_by_policy(
        self, kind: str, record: Record, principals: object, computers: object
    ) -> None:
        """Give each principal the right `kind` on each computer, as set on the record's object."""
        if not principals:
            return
        tails, heads = self._references(principals), self._references(computers)
        self._policy_edges += len(tails) * len(heads)
        if self._policy_edges > MAX_POLICY_EDGES:
            raise TooLargeError(f"group policy grants over {MAX_POLICY_EDGES:,} rights, the limit.")
        note = EdgeNote(set_on=record.position)
        for tail in tails:
            for head in heads:
                self._add(tail, head, kind, note)

    def _sessions(self, record: Record, value: object) -> None:
        for session in self._entries(self._collected_list(record, value, Field.SESSIONS)):
            self._session(session, record.position, None)

    def _session(self, session: Fields, computer: int | None, note: EdgeNote | None) -> None:
        """Add an edge from a computer to its user. `computer` is used if the session names none."""
        if computer is None or text_of(session, "computersid", "computerid"):
            computer = self._object_under(session, "computersid", "computerid")
        user = self._object_under(session, "usersid", "userid")
        if computer is not None and user is not None:
            self._add(computer, user, "HasSession", note)

    def _aces(self, record: Record, value: object, from_registry: bool = False) -> None:
        """Add an edge for each access control entry (ACE) on the record's object.

        A certification authority also has entries in its registry. If those were collected, they
        replace the directory's entries for the rights in _CA_RIGHTS, except those of its host. The
        registry's owner and its entries for local groups give no edge.
        """
        registry = record.fields.get("caregistrydata")
        registry_overrules = registry is not None and not from_registry and _has_aces(registry)
        known, domain, head = self._known_aces, self._identities.domain, record.position
        for entry in list_of(value):
            # Entries are cached: the same few recur on most objects and make up most of the data.
            try:
                key = (domain, *entry, *entry.values())
                ace = known.get(key)
            except (AttributeError, TypeError):
                key, ace = None, None
            if ace is None:
                if (ace := self._ace(fields_of(entry))) is None:
                    continue
                if key is not None and len(known) < _MAX_CACHED_ACES:
                    known[key] = ace
            tail, kind, note = ace
            if from_registry:
                is_local = text_of(fields_of(entry), "principaltype").lower() == "localgroup"
                if is_local or kind == "Owns":
                    continue
            elif registry_overrules and kind in _CA_RIGHTS and not _names_host(entry, record):
                continue
            if tail != head:
                self._add(tail, head, kind, note)

    def _ace(self, ace: Fields) -> tuple[int, str, EdgeNote | None] | None:
        """The holder, the right and the note of one entry, or None if the entry is incomplete."""
        if (tail := self._object_under(ace, "principalsid")) is None:
            return None
        kind, detail = text_of(ace, "rightname"), text_of(ace, "acetype")
        if detail and kind in ("ExtendedRight", "WriteProperty"):
            kind = _V3_ACE_TYPES.get(detail, detail)
        if not kind:
            self._omit("permissions left out, as they do not say which right they give")
            return None
        note = None
        if as_flag("IsInherited", ace.get("isinherited")):
            note = EdgeNote(
                inherited=True, inheritance_hash=text_of(ace, "inheritancehash") or None
            )
        return tail, "Owns" if kind == "Owner" else kind, note

    def _ca_registry(self, record: Record, value: object) -> None:
        security = fields_of(value, "it").get("casecurity")
        aces = self._collected_list(record, security, Field.CA_PERMISSIONS, "data")
        self._aces(record, aces, from_registry=True)
        self._place = record.id, None
        self._settings(authority_registry, record, value)
        agents = collected(fields_of(value).get("enrollmentagentrestrictions")) or {}
        for restriction in self._entries(agents.get("restrictions")):
            read_restriction(restriction, record.position, self._identities)

    def _settings(self, read: Callable[[Any], Fields], record: Record, value: object) -> None:
        self._directory.objects[record.position].learn((), read(value))

    def _links(self, record: Record, value: object) -> None:
        for link in self._entries(value):
            if (policy := self._object_under(link, "guid")) is not None:
                enforced = as_flag("IsEnforced", link.get("isenforced"))
                self._add(policy, record.position, "GPLink", _ENFORCED if enforced else None)

    def _services(self, record: Record, value: object) -> None:
        for target in self._entries(value):
            if (computer := self._object_under(target, "computersid")) is not None:
                self._add(record.position, computer, text_of(target, "service") or "SQLAdmin")

    def _group_link(self, record: Record, value: object) -> None:
        if text_of(fields_of(value, "it"), "objectidentifier"):
            self._outgoing("OIDGroupLink", record, value)

    def _site_server(self, record: Record, value: object) -> None:
        """Add the edge from a site's server object to the computer that it stands for."""
        if not isinstance(value, str):
            value = text_of(fields_of(value, "'ServerIs'"), "objectidentifier")
        if value:
            self._add(record.position, self._identities.of_reference(value), "ServerIs")
        else:
            words = "servers of a site that name no computer, so paths from the site may be missing"
            self._directory.warn(words, record.id)

    def _deleted(self, record: Record, value: object) -> None:
        if as_flag("IsDeleted", value):
            self._omit("objects marked as deleted, but treated as if they still exist")

    def _status(self, record: Record, value: object) -> None:
        if as_flag("Connectable", fields_of(value, "it").get("connectable")) is False:
            self._omit("computers that the collector could not reach, so paths may be missing")

    def _trusts(self, record: Record, value: object) -> None:
        """Add the edges of a domain's trusts, and of the abuses that a trust's settings allow."""
        this = record.position
        for trust in self._entries(value):
            if (target := self._object_under(trust, "targetdomainsid")) is None:
                continue
            self._identities.fallback_names[target] = text_of(trust, "targetdomainname")
            direction = str(trust.get("trustdirection")).lower()
            direction = _DIRECTIONS.get(direction, direction)
            if direction not in _DIRECTIONS.values():
                self._omit("trusts of unknown direction, left out")
            same_forest = str(trust.get("trusttype")).lower() in _SAME_FOREST
            kind = "SameForestTrust" if same_forest else "CrossForestTrust"
            delegates_tgts = as_flag("TGTDelegationEnabled", trust.get("tgtdelegationenabled"))
            filters_sids = as_flag("SidFilteringEnabled", trust.get("sidfilteringenabled"))
            if direction in ("inbound", "bidirectional"):
                self._add(target, this, kind)
                if delegates_tgts and not same_forest:
                    self._add(target, this, "AbuseTGTDelegation")
            if direction in ("outbound", "bidirectional"):
                self._add(this, target, kind)
                if filters_sids is False and not same_forest:
                    self._add(target, this, "SpoofSIDHistory")

    def _edge_to_domain(self, record: Record) -> None:
        """Add the edge from an object to its own domain, if its type or properties give one."""
        found = self._directory.objects[record.position]
        kind = _KIND_TO_DOMAIN.get(record.type)
        # Older collectors do not write IsDC. There, the primary group 516 shows a controller.
        primary = record.fields.get("primarygroupsid")
        controller = found.facts.get("isdc", isinstance(primary, str) and primary.endswith("-516"))
        if record.type == "Computer" and controller:
            kind = "DCFor"
        elif record.type in ("Computer", "User") and found.facts.get("unconstraineddelegation"):
            kind = "CoerceToTGT"
        if kind is None:
            return
        # An account's SID is its domain's SID with one more number at the end.
        sid_prefix = found.id.rpartition("-")[0] if found.id.startswith("S-1-5-21-") else None
        domain_sid = found.facts.get("domainsid", sid_prefix)
        if (domain := self._object_under({"sid": domain_sid}, "sid")) is not None:
            self._add(record.position, domain, kind)
