"""Which edges each field of a collector's record gives."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from adrl.directory.collected import EdgeNote, as_flag
from adrl.directory.readers.collector.fields import Fields, fields_of, list_of, text_of
from adrl.directory.readers.collector.identity import Identities
from adrl.errors import InputError, TooLargeError

MAX_POLICY_EDGES = 20_000_000
"""Group policy joins each of its principals to each of its computers."""

_INCOMING = {
    "allowedtoact": "AllowedToAct",
    "containedby": "Contains",
    "enabledcerttemplates": "PublishedTo",
    "hostingcomputer": "HostsCAService",
    "members": "MemberOf",
}
_OUTGOING = {
    "allowedtodelegate": "AllowedToDelegate",
    "childobjects": "Contains",
    "childous": "Contains",
    "computers": "Contains",
    "dumpsmsapassword": "DumpSMSAPassword",
    "hassidhistory": "HasSIDHistory",
    "users": "Contains",
}
_LOCAL_LISTS = {
    "localadmins": "AdminTo",
    "remotedesktopusers": "CanRDP",
    "dcomusers": "ExecuteDCOM",
    "psremoteusers": "CanPSRemote",
}
_LOCAL_RIDS = dict(zip(("544", "555", "562", "580"), _LOCAL_LISTS.values(), strict=True))
_TO_DOMAIN = {"RootCA": "RootCAFor", "NTAuthStore": "NTAuthStoreFor"}
_V3_ACE_TYPES = {
    "All": "AllExtendedRights",
    "AllowedToAct": "AddAllowedToAct",
    "User-Force-Change-Password": "ForceChangePassword",
}
_CA_RIGHTS = ("Enroll", "ManageCA", "ManageCertificates")
_DIRECTIONS = ("disabled", "inbound", "outbound", "bidirectional")
_SAME_FOREST = ("parentchild", "treeroot", "crosslink", "0", "1")
_PRIMARY, _ENFORCED = EdgeNote(primary_group=True), EdgeNote(enforced=True)
_SESSION_FILE = EdgeNote(session_file=True)
# Whose lists the collector failed to get.
_SESSIONS = "computers whose logged-on users"
_LOCAL_GROUPS = "computers whose local groups"
_LOGON_RIGHTS = "computers whose Remote Desktop logon rights"
_CA_PERMISSIONS = "certification authorities whose permissions"
_NO_ID = "references left out, as they do not say which object they mean"


class Record(NamedTuple):
    position: int
    type: str
    fields: Fields


class EdgeReader:
    def __init__(self, identities: Identities) -> None:
        self._identities = identities
        self._directory = identities.directory
        self._add = self._directory.add_edge
        self._warnings = self._directory.warnings
        self._policy_edges = 0
        self._incomplete: set[tuple[str, int]] = set()
        self._known_aces: dict[tuple[Any, ...], tuple[int, str, EdgeNote | None]] = {}
        self._readers: dict[str, Callable[[Record, Any], object]] = {
            **{key: partial(self._incoming, kind) for key, kind in _INCOMING.items()},
            **{key: partial(self._outgoing, kind) for key, kind in _OUTGOING.items()},
            **{key: partial(self._local_list, kind) for key, kind in _LOCAL_LISTS.items()},
            "aces": self._aces,
            "caregistrydata": self._ca_registry,
            "dcregistrydata": lambda record, value: None,  # Settings that name no object.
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
        for key, value in record.fields.items():
            if not value:
                continue
            try:
                if reader := self._readers.get(key):
                    reader(record, value)
                elif isinstance(value, list | dict):
                    self._warnings[f"objects with the field {key!r:.60}, which adrl ignores"] += 1
            except InputError as error:
                raise type(error)(f"in {key!r}, {error}") from None
        self._to_domain(record)

    def read_logon(self, row: object) -> None:
        """One row of a separate file of logons."""
        self._session(fields_of(row, "a record"), None, _SESSION_FILE)

    def _entries(self, value: object) -> Iterator[Fields]:
        for entry in list_of(value):
            if entry is None:
                self._warnings["empty items in a list, left out"] += 1
            else:
                yield fields_of(entry)

    def _named(self, fields: Fields, *keys: str) -> int | None:
        if text := text_of(fields, *keys):
            return self._identities.of_reference(text)
        self._warnings[_NO_ID] += 1
        return None

    def _references(self, value: object) -> list[int]:
        """The objects named by one reference or a list of them, each an object or a bare id."""
        found = []
        for entry in [value] if isinstance(value, str | dict) else list_of(value):
            fields = {"objectidentifier": entry} if isinstance(entry, str) else fields_of(entry)
            if (position := self._named(fields, "objectidentifier", "memberid")) is not None:
                found.append(position)
        return found

    def _results(
        self, record: Record, value: object, whose: str, key: str = "results"
    ) -> list[Any] | None:
        """A list, bare or wrapped. None if it was not collected: unknown is not empty."""
        if not isinstance(value, dict):
            return list_of(value)
        fields = fields_of(value)
        if not as_flag("Collected", fields.get("collected", True)):
            if (whose, record.position) not in self._incomplete:
                self._incomplete.add((whose, record.position))
                self._warnings[f"{whose} were not all collected, so paths may be missing"] += 1
            return None
        if key not in fields and "collected" not in fields:
            raise InputError(f"a list, or an object with {key.title()!r}, is expected.")
        return list_of(fields.get(key), repr(key.title()))

    def _incoming(self, kind: str, record: Record, value: object) -> None:
        for tail in self._references(value):
            self._add(tail, record.position, kind)

    def _outgoing(
        self, kind: str, record: Record, value: object, note: EdgeNote | None = None
    ) -> None:
        for head in self._references(value):
            self._add(record.position, head, kind, note)

    def _local_list(self, kind: str, record: Record, value: object) -> None:
        members = self._results(record, value, _LOCAL_GROUPS)
        if record.type in ("OU", "Domain"):
            self._grant(kind, record, members, record.fields.get("computers"))
        else:
            self._incoming(kind, record, members)

    def _local_groups(self, record: Record, value: object) -> None:
        for group in self._entries(value):
            # Names are localised, so only the id tells which group it is.
            object_id = text_of(group, "objectidentifier")
            if not object_id:
                self._warnings[_NO_ID] += 1
            elif kind := _LOCAL_RIDS.get(object_id.rpartition("-")[2]):
                self._incoming(kind, record, self._results(record, group, _LOCAL_GROUPS))

    def _user_rights(self, record: Record, value: object) -> None:
        for right in self._entries(value):
            if text_of(right, "privilege").lower() == "seremoteinteractivelogonright":
                holders = self._results(record, right, _LOGON_RIGHTS)
                self._incoming("RemoteInteractiveLogonRight", record, holders)

    def _gpo_changes(self, record: Record, value: object) -> None:
        changes = fields_of(value, "it")
        for key, kind in _LOCAL_LISTS.items():
            self._grant(kind, record, changes.get(key), changes.get("affectedcomputers"))

    def _grant(self, kind: str, record: Record, principals: object, computers: object) -> None:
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
        for session in self._entries(self._results(record, value, _SESSIONS)):
            self._session(session, record.position, None)

    def _session(self, session: Fields, computer: int | None, note: EdgeNote | None) -> None:
        if computer is None or text_of(session, "computersid", "computerid"):
            computer = self._named(session, "computersid", "computerid")
        user = self._named(session, "usersid", "userid")
        if computer is not None and user is not None:
            self._add(computer, user, "HasSession", note)

    def _aces(self, record: Record, value: object, superseding: bool = False) -> None:
        registry = fields_of(record.fields.get("caregistrydata"), "'CARegistryData'")
        security = fields_of(registry.get("casecurity"), "'CASecurity'")
        superseded = not superseding and as_flag("Collected", security.get("collected"))
        known, domain, head = self._known_aces, self._identities.domain, record.position
        for entry in list_of(value):
            # The same few entries recur on most objects, and are the bulk of a collection.
            try:
                key = (domain, *entry.items())
                ace = known.get(key)
            except (AttributeError, TypeError):
                key, ace = None, None
            if ace is None:
                if (ace := self._ace(fields_of(entry))) is None:
                    continue
                if key is not None and len(known) < 2**16:
                    known[key] = ace
            tail, kind, note = ace
            if tail != head and not (superseded and kind in _CA_RIGHTS):
                self._add(tail, head, kind, note)

    def _ace(self, ace: Fields) -> tuple[int, str, EdgeNote | None] | None:
        if (tail := self._named(ace, "principalsid")) is None:
            return None
        kind, detail = text_of(ace, "rightname"), text_of(ace, "acetype")
        if detail and kind in ("ExtendedRight", "WriteProperty"):
            kind = _V3_ACE_TYPES.get(detail, detail)
        if not kind:
            self._warnings["permissions left out, as they do not say which right they give"] += 1
            return None
        note = None
        if as_flag("IsInherited", ace.get("isinherited")):
            note = EdgeNote(
                inherited=True, inheritance_hash=text_of(ace, "inheritancehash") or None
            )
        return tail, "Owns" if kind == "Owner" else kind, note

    def _ca_registry(self, record: Record, value: object) -> None:
        security = fields_of(value, "it").get("casecurity")
        aces = self._results(record, security, _CA_PERMISSIONS, "data")
        self._aces(record, aces, superseding=True)

    def _links(self, record: Record, value: object) -> None:
        for link in self._entries(value):
            if (policy := self._named(link, "guid")) is not None:
                enforced = as_flag("IsEnforced", link.get("isenforced"))
                self._add(policy, record.position, "GPLink", _ENFORCED if enforced else None)

    def _services(self, record: Record, value: object) -> None:
        for target in self._entries(value):
            if (computer := self._named(target, "computersid")) is not None:
                self._add(record.position, computer, text_of(target, "service") or "SQLAdmin")

    def _group_link(self, record: Record, value: object) -> None:
        if text_of(fields_of(value, "it"), "objectidentifier"):
            self._outgoing("OIDGroupLink", record, value)

    def _deleted(self, record: Record, value: object) -> None:
        if as_flag("IsDeleted", value):
            self._warnings["objects marked as deleted, but treated as if they still exist"] += 1

    def _status(self, record: Record, value: object) -> None:
        if as_flag("Connectable", fields_of(value, "it").get("connectable")) is False:
            self._warnings[
                "computers that the collector could not reach, so paths may be missing"
            ] += 1

    def _trusts(self, record: Record, value: object) -> None:
        this = record.position
        for trust in self._entries(value):
            if (target := self._named(trust, "targetdomainsid")) is None:
                continue
            self._identities.fallback_names[target] = text_of(trust, "targetdomainname")
            direction = str(trust.get("trustdirection")).lower()
            direction = dict(zip("0123", _DIRECTIONS, strict=True)).get(direction, direction)
            if direction not in _DIRECTIONS:
                self._warnings["trusts of unknown direction, left out"] += 1
            same_forest = str(trust.get("trusttype")).lower() in _SAME_FOREST
            kind = "SameForestTrust" if same_forest else "CrossForestTrust"
            delegates = as_flag("TGTDelegationEnabled", trust.get("tgtdelegationenabled"))
            filters = as_flag("SidFilteringEnabled", trust.get("sidfilteringenabled"))
            if direction in ("inbound", "bidirectional"):
                self._add(target, this, kind)
                if delegates and not same_forest:
                    self._add(target, this, "AbuseTGTDelegation")
            if direction in ("outbound", "bidirectional"):
                self._add(this, target, kind)
                if filters is False and not same_forest:
                    self._add(target, this, "SpoofSIDHistory")

    def _to_domain(self, record: Record) -> None:
        found = self._directory.objects[record.position]
        kind = _TO_DOMAIN.get(record.type)
        # Before IsDC was collected, only the primary group showed a domain controller.
        primary = record.fields.get("primarygroupsid")
        controller = found.facts.get("isdc", isinstance(primary, str) and primary.endswith("-516"))
        if record.type == "Computer" and controller:
            kind = "DCFor"
        elif record.type in ("Computer", "User") and found.facts.get("unconstraineddelegation"):
            kind = "CoerceToTGT"
        if kind is None:
            return
        own = found.id.rpartition("-")[0] if found.id.startswith("S-1-5-21-") else None
        if (domain := self._named({"sid": found.facts.get("domainsid", own)}, "sid")) is not None:
            self._add(record.position, domain, kind)
