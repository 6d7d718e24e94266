"""Which edges each field of a collector's record gives."""

from collections.abc import Callable
from functools import partial
from typing import Any

from adrl.directory.model.collected import EdgeNote, WideGrant
from adrl.directory.model.omissions import LOCAL_GROUPS, Field
from adrl.directory.model.properties import as_flag
from adrl.directory.readers.collector.agents import read_restriction
from adrl.directory.readers.collector.completeness import Completeness, is_unreachable
from adrl.directory.readers.collector.fields import Fields, Record, fields_of, text_of
from adrl.directory.readers.collector.identity import OWN_DOMAIN, Identities
from adrl.directory.readers.collector.lists import FLAGGED, NO_ID
from adrl.directory.readers.collector.memo import Memo
from adrl.directory.readers.collector.permissions import PermissionReader
from adrl.directory.readers.collector.settings import (
    SETTINGS,
    authority_registry,
    collected,
    was_registry_read,
    without_unread_settings,
)
from adrl.directory.readers.collector.trusts import read_trust
from adrl.errors import InputError, TooLargeError

MAX_POLICY_EDGES = 20_000_000
# Group policy gives every principal a right on every computer, so a small file can hold a vast
# number of pairs. Past both of these sizes they are kept as a `WideGrant`.
_MOST_PAIRS, _MOST_PAIRS_PER_REFERENCE = 10_000, 10
_WIDE = (
    "grants by group policy too wide to list computer by computer, so that costs and "
    "--assume-remove must name their OU or domain"
)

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
_PLAIN_LISTS = {key: field for key, field in _FIELDS.items() if field not in FLAGGED}
_KIND_TO_DOMAIN = {"RootCA": "RootCAFor", "NTAuthStore": "NTAuthStoreFor"}
_PRIMARY, _ENFORCED = EdgeNote(primary_group=True), EdgeNote(enforced=True)
_SESSION_FILE = EdgeNote(session_file=True)
_UNKNOWN_TRUST = "domains with a trust whose SID filtering or TGT delegation was not collected"
_UNREAD = "objects whose {!r:.60} data adrl cannot read, so any access that it gives is left out"


class EdgeReader(PermissionReader):
    """Adds the edges of collector records to a directory.

    `_readers` gives the method that reads each field. Such a method takes the record and the
    field's value.
    """

    def __init__(self, identities: Identities) -> None:
        super().__init__(identities)
        self._add = self._directory.add_edge
        self._claims_filtering = False
        self._policy_edges = 0
        self._readers: dict[str, Callable[[Record, Any], object]] = {
            **{key: partial(self._incoming, kind) for key, kind in _INCOMING.items()},
            **{key: partial(self._outgoing, kind) for key, kind in _OUTGOING.items()},
            **{field: partial(self._local_list, field) for field in LOCAL_GROUPS},
            **{key: partial(self._settings, read, Memo()) for key, read in SETTINGS.items()},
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

    def read(self, record: Record, completeness: Completeness) -> None:
        """Add the edges that the record's fields give, and have its lists judged."""
        filled, empty = self._filled, self._empty
        filled.clear()
        empty.clear()
        self._incomplete.clear()
        self._claims_filtering = completeness.overclaims
        if record.type == "SiteServer":
            self._site_server(record, record.fields.pop("serveris", None))
        for key, value in record.fields.items():
            field = _PLAIN_LISTS.get(key)
            if not value:
                if field and value == []:
                    empty.add(field)
                continue
            self._place = record.id, field
            if field:
                filled.add(field)
            try:
                if reader := self._readers.get(key):
                    reader(record, value)
                elif isinstance(value, list | dict):
                    self._omit(_UNREAD.format(key))
            except InputError as error:
                raise type(error)(f"in {key!r}, {error}") from None
        if record.properties.get("sidhistory") and Field.SID_HISTORY not in completeness.gathered:
            self._sid_history_property(record)
        self._place = record.id, None
        self._edge_to_domain(record)
        completeness.judge(record, filled, empty, self._incomplete)

    def read_logon(self, row: object) -> None:
        """Add the session in one row of a separate file of logons."""
        self._place = None, None
        self._session(fields_of(row, "a record"), None, _SESSION_FILE)

    def _sid_history_property(self, record: Record) -> None:
        """Some collectors give SID history only as a property, and leave its list empty."""
        self._place = record.id, Field.SID_HISTORY
        self._filled.add(Field.SID_HISTORY)
        listed = set(self._references(record.fields.get("hassidhistory") or None))
        history = record.properties["sidhistory"]
        for sid in history if isinstance(history, list) else [history]:
            if isinstance(sid, str) and "S-1-" in sid.upper():
                if (head := self._identities.of_reference(sid)) not in listed:
                    self._add(record.position, head, "HasSIDHistory")
            elif not listed:
                self._omit(NO_ID)

    def _incoming(self, kind: str, record: Record, value: object) -> None:
        tails = self._references(value)
        self._add_into(record, tails, [kind] * len(tails))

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
                self._incomplete.update(LOCAL_GROUPS)
                self._omit(NO_ID)
            elif field := _LOCAL_RIDS.get(object_id.rpartition("-")[2]):
                self._local_list(field, record, group)

    def _user_rights(self, record: Record, value: object) -> None:
        for right in self._entries(value):
            if text_of(right, "privilege").lower() == Field.LOGON_RIGHTS:
                holders = self._collected_list(record, right, Field.LOGON_RIGHTS)
                self._incoming("RemoteInteractiveLogonRight", record, holders)

    def _gpo_changes(self, record: Record, value: object) -> None:
        changes = fields_of(value, "it")
        if not any(map(changes.get, LOCAL_GROUPS)):
            self._note_empty(Field.GPO_CHANGES)
        for key, kind in LOCAL_GROUPS.items():
            self._grant_by_policy(kind, record, changes.get(key), changes.get("affectedcomputers"))

    def _grant_by_policy(
        self, kind: str, record: Record, principals: object, computers: object
    ) -> None:
        """Give each principal the right `kind` on each computer, as set on the record's object."""
        if not principals:
            return
        self._filled.add(Field.GPO_CHANGES)
        tails, heads = self._references(principals), self._references(computers)
        if not heads:  # Without an edge, the right would look revoked.
            self._incomplete.add(Field.GPO_CHANGES)
        most = max(_MOST_PAIRS, _MOST_PAIRS_PER_REFERENCE * (len(tails) + len(heads)))
        if len(tails) * len(heads) > most:
            self._directory.wide_grants.append(WideGrant(kind, record.position, tails, heads))
            self._directory.warn(_WIDE)
            heads = heads[:1]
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

    def _ca_registry(self, record: Record, value: object) -> None:
        security = fields_of(value, "it").get("casecurity")
        aces = self._collected_list(record, security, Field.CA_PERMISSIONS, "data")
        self._registry_aces(record, aces)
        if not was_registry_read(record.properties):
            self._incomplete.add(Field.CA_PERMISSIONS)
        self._place = record.id, None
        registry = without_unread_settings(value, record.properties)
        record.described.learn((), authority_registry(registry))
        agents = collected(registry.get("enrollmentagentrestrictions")) or {}
        for restriction in self._entries(agents.get("restrictions")):
            read_restriction(restriction, record.position, self._identities)

    def _settings(
        self, read: Callable[[Any], Fields], known: Memo[Fields], record: Record, value: object
    ) -> None:
        if (properties := known.get(value)) is None:
            known.put(value, properties := read(value))
        record.described.learn((), properties)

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
        else:
            self._note_empty(Field.GROUP_LINK)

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
        if is_unreachable(value):
            self._omit("computers that the collector could not reach, so paths may be missing")

    def _trusts(self, record: Record, value: object) -> None:
        """Add the edges of a domain's trusts, and of the abuses that a trust's settings allow."""
        this = record.position
        for entry in self._entries(value):
            if (target := self._object_under(entry, "targetdomainsid")) is None:
                continue
            self._identities.fallback_names[target].add(text_of(entry, "targetdomainname"))
            if (trust := read_trust(entry, self._claims_filtering)) is None:
                self._omit("trusts of unknown direction, left out")
                continue
            kind = "SameForestTrust" if trust.same_forest else "CrossForestTrust"
            if trust.inbound:
                self._add(target, this, kind)
                if trust.delegates_tgts and not trust.same_forest:
                    self._add(target, this, "AbuseTGTDelegation")
            if trust.outbound:
                self._add(this, target, kind)
                if trust.filters_sids is False and not trust.same_forest:
                    self._add(target, this, "SpoofSIDHistory")
            if trust.has_unknown_setting:
                self._omit(_UNKNOWN_TRUST, failed=True)

    def _edge_to_domain(self, record: Record) -> None:
        """Add the edge from an object to its own domain, if its type or properties give one."""
        found = record.described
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
        if domain_sid is None and self._identities.domain:
            domain_sid = OWN_DOMAIN
        if (domain := self._object_under({"sid": domain_sid}, "sid")) is not None:
            self._add(record.position, domain, kind)
