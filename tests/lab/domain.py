"""The controller's database. Samba itself works out what each object inherits."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import ldb
from samba.auth import system_session
from samba.dcerpc import security
from samba.ndr import ndr_pack, ndr_unpack
from samba.param import LoadParm
from samba.samdb import SamDB

from tests.lab import controller

CLASSES = {
    "user": "bf967aba-0de6-11d0-a285-00aa003049e2",
    "group": "bf967a9c-0de6-11d0-a285-00aa003049e2",
    "computer": "bf967a86-0de6-11d0-a285-00aa003049e2",
}
TRUSTED_FOR_DELEGATION = 0x80000
ACTORS = "msDS-AllowedToActOnBehalfOfOtherIdentity"


class Permission(NamedTuple):
    """An access mask, and the attribute or extended right that it is limited to."""

    mask: int
    guid: str = ""


_SELF, _WRITE, _EXTENDED = 0x8, 0x20, 0x100
_MEMBER = "bf9679c0-0de6-11d0-a285-00aa003049e2"
PERMISSIONS = {
    "GenericAll": Permission(0xF01FF),
    "GenericWrite": Permission(_WRITE),
    "WriteDacl": Permission(0x40000),
    "WriteOwner": Permission(0x80000),
    "AllExtendedRights": Permission(_EXTENDED),
    "ForceChangePassword": Permission(_EXTENDED, "00299570-246d-11d0-a768-00aa006e0529"),
    "GetChanges": Permission(_EXTENDED, "1131f6aa-9c07-11d1-f79f-00c04fc2dcd2"),
    "GetChangesAll": Permission(_EXTENDED, "1131f6ad-9c07-11d1-f79f-00c04fc2dcd2"),
    "AddMember": Permission(_WRITE, _MEMBER),
    "AddSelf": Permission(_SELF, _MEMBER),
    "AddKeyCredentialLink": Permission(_WRITE, "5b47d60f-6090-40b2-9f37-2a4de88f3063"),
    "AddAllowedToAct": Permission(_WRITE, "3f78c3e5-f79a-46bd-a0b8-9d18116ddc79"),
    "WriteAccountRestrictions": Permission(_WRITE, "4c164200-20c0-11d0-a768-00aa006e0529"),
    "WriteSPN": Permission(_WRITE, "f3a64788-5306-11d1-a9c5-0000f80367c1"),
    "WriteGPLink": Permission(_WRITE, "f30e3bbe-9ff0-11d1-b603-0000f80367c1"),
}

_TYPES = {0: "A", 1: "D", 5: "OA", 6: "OD"}
# Inherited by leaves, by containers, by children only; not for the object itself; inherited.
_FLAGS = {"OI": 0x1, "CI": 0x2, "NP": 0x4, "IO": 0x8, "ID": 0x10}

_PROTECTED_GROUPS = (
    *("Administrators", "Domain Admins", "Enterprise Admins", "Schema Admins", "Replicator"),
    *("Account Operators", "Server Operators", "Print Operators", "Backup Operators"),
)
_PROTECTED_ALONE = ("krbtgt", "Domain Controllers", "Read-only Domain Controllers")


class Entry(NamedTuple):
    """An access control entry, in the six fields that SDDL gives it."""

    type: str
    flags: str
    mask: int
    guid: str
    heir_class: str
    holder: str

    def has(self, flag: str) -> bool:
        return flag in (self.flags[start : start + 2] for start in range(0, len(self.flags), 2))

    def sddl(self) -> str:
        return "({};{};{:#x};{};{};{})".format(*self)


class Domain:
    """Objects go by their distinguished names."""

    def __init__(self) -> None:
        settings = LoadParm()
        settings.load(str(controller.CONFIG))
        self.db = SamDB(settings.samdb_url(), session_info=system_session(), lp=settings)
        self.root = str(self.db.domain_dn())
        self.admin_sd_holder = f"CN=AdminSDHolder,CN=System,{self.root}"
        self._sid = security.dom_sid(self.db.get_domain_sid())

    def search(self, expression: str) -> list[str]:
        found = self.db.search(self.root, expression=expression, attrs=[])
        return sorted(str(record.dn) for record in found)

    def named(self, account: str) -> str:
        (dn,) = self.search(f"(sAMAccountName={account})")
        return dn

    def values(self, dn: str, attribute: str) -> list[bytes]:
        (record,) = self.db.search(dn, ldb.SCOPE_BASE, attrs=[attribute])
        return list(record.get(attribute, ()))

    def texts(self, dn: str, attribute: str) -> list[str]:
        return [value.decode() for value in self.values(dn, attribute)]

    def write(self, dn: str, attribute: str, values: Iterable[str | bytes], *controls: str) -> None:
        change = ldb.Message(ldb.Dn(self.db, dn))
        change[attribute] = ldb.MessageElement(list(values), ldb.FLAG_MOD_REPLACE, attribute)
        self.db.modify(change, list(controls))

    def sid(self, dn: str) -> str:
        return str(ndr_unpack(security.dom_sid, self.values(dn, "objectSid")[0]))

    def ancestors(self, dn: str) -> Iterator[str]:
        while dn != self.root:
            dn = str(ldb.Dn(self.db, dn).parent())
            yield dn

    def owner(self, dn: str) -> str:
        return str(self._descriptor(dn).owner_sid)

    def set_owner(self, dn: str, sid: str) -> None:
        self._set_descriptor(dn, f"O:{sid}", security.SECINFO_OWNER)

    def blocks_inheritance(self, dn: str) -> bool:
        return bool(self._descriptor(dn).type & security.SEC_DESC_DACL_PROTECTED)

    def entries(self, dn: str, attribute: str = "nTSecurityDescriptor") -> list[Entry]:
        if not self.values(dn, attribute):
            return []
        return list(map(_entry, self._descriptor(dn, attribute).dacl.aces))

    def own_entries(self, dn: str) -> list[Entry]:
        return [entry for entry in self.entries(dn) if not entry.has("ID")]

    def set_entries(self, dn: str, entries: Iterable[Entry], block: bool = False) -> None:
        """Replace the entries that are set on the object itself."""
        flags = "P" if block or self.blocks_inheritance(dn) else ""
        sddl = f"D:{flags}AI" + "".join(map(Entry.sddl, entries))
        self._set_descriptor(dn, sddl, security.SECINFO_DACL)

    def set_actors(self, dn: str, entries: list[Entry]) -> None:
        """Set who may act for other users on a computer."""
        sddl = "O:BAD:" + "".join(map(Entry.sddl, entries))
        self.write(dn, ACTORS, [self._packed(sddl)] if entries else [])

    def add_key_credentials_to_schema(self) -> None:
        """Older Samba lacks the attribute, and the collector then skips the right to write it."""
        schema = self.db.get_schema_basedn()
        if self.db.search(schema, expression="(lDAPDisplayName=msDS-KeyCredentialLink)"):
            return
        self.db.add_ldif(
            f"dn: CN=ms-DS-Key-Credential-Link,{schema}\n"
            "objectClass: attributeSchema\n"
            "lDAPDisplayName: msDS-KeyCredentialLink\n"
            "attributeID: 1.2.840.113556.1.4.2328\n"
            f"schemaIDGUID: {PERMISSIONS['AddKeyCredentialLink'].guid}\n"
            "attributeSyntax: 2.5.5.10\noMSyntax: 4\nisSingleValued: FALSE\n"
        )

    def protect_administrators(self) -> None:
        """Copy AdminSDHolder's permissions onto administrators, as Windows does each hour."""
        protected: set[str] = set()
        waiting = list(map(self.named, _PROTECTED_GROUPS))
        while waiting:
            if (dn := waiting.pop()) not in protected:
                protected.add(dn)
                waiting += self.texts(dn, "member")
        entries, owner = self.own_entries(self.admin_sd_holder), self.owner(self.admin_sd_holder)
        for dn in sorted(protected.union(map(self.named, _PROTECTED_ALONE))):
            if (self.entries(dn), self.owner(dn)) != (entries, owner):
                self.set_entries(dn, entries, block=True)
                self.set_owner(dn, owner)
                self.write(dn, "adminCount", ["1"])

    def _descriptor(self, dn: str, attribute: str = "nTSecurityDescriptor") -> security.descriptor:
        return ndr_unpack(security.descriptor, self.values(dn, attribute)[0])

    def _set_descriptor(self, dn: str, sddl: str, part: int) -> None:
        self.write(dn, "nTSecurityDescriptor", [self._packed(sddl)], f"sd_flags:1:{part}")

    def _packed(self, sddl: str) -> bytes:
        return ndr_pack(security.descriptor.from_sddl(sddl, self._sid))


def _entry(ace: security.ace) -> Entry:
    flags = "".join(name for name, bit in _FLAGS.items() if ace.flags & bit)
    guids = (ace.object.type, ace.object.inherited_type) if ace.object else (None, None)
    guid, heir_class = (str(guid or "") for guid in guids)
    return Entry(_TYPES[ace.type], flags, ace.access_mask, guid, heir_class, str(ace.trustee))
