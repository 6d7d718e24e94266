"""Carrying out a plan on a collector's own records, as an administrator would on the directory."""

import copy
import json
import zipfile
from collections import defaultdict

_LOCAL_GROUPS = {
    "AdminTo": ("-544", "LocalAdmins"),
    "CanRDP": ("-555", "RemoteDesktopUsers"),
    "ExecuteDCOM": ("-562", "DcomUsers"),
    "CanPSRemote": ("-580", "PSRemoteUsers"),
}
_LISTED_ON_PLACE = {
    "MemberOf": "Members",
    "PublishedTo": "EnabledCertTemplates",
    "AllowedToAct": "AllowedToAct",
}
_LISTED_ON_HOLDER = {
    "AllowedToDelegate": "AllowedToDelegate",
    "DumpSMSAPassword": "DumpSMSAPassword",
    "HasSIDHistory": "HasSIDHistory",
    "SQLAdmin": "SPNTargets",
}
_SESSION_LISTS = ("Sessions", "PrivilegedSessions", "RegistrySessions")
# For each setting, its path in the record and its safe value.
_SETTINGS = {
    "AcceptsAnyAltName": ("CARegistryData.IsUserSpecifiesSanEnabled.Value", False),
    "NoSecurityExtension": ("Properties.nosecurityextension", False),
    "OutgoingNTLM": ("NTLMRegistryData.Result.RestrictSendingNtlmTraffic", 2),
    "UnsignedSMB": ("SmbInfo.Result.SigningEnabled", True),
    "WebClient": ("IsWebClientRunning.Result", False),
    "WebEnrollment": ("HttpEnrollmentEndpoints", []),
    "MachineAccountQuota": ("Properties.machineaccountquota", 0),
    "OIDGroupLink": ("GroupLink.ObjectIdentifier", None),
}


def read_documents(path):
    """The parsed collector files in a folder or a zip, and in the zips that the folder holds."""
    if path.is_dir():
        return [document for child in sorted(path.iterdir()) for document in read_documents(child)]
    if path.suffix != ".zip":
        return [json.loads(path.read_bytes())]
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        return [json.loads(archive.read(name)) for name in names if name.endswith(".json")]


def carry_out(documents, plan):
    """A copy of the collector files, as they would be collected after these revocations."""
    changed = copy.deepcopy(documents)
    records = _Records(changed)
    for holder, right, place, how, _ in plan:
        records.revoke(holder, right, place, how)
    records.pass_down()
    return changed


def _at(value, path):
    """The value at a path of keys, or None."""
    for key in path.split("."):
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _put(record, path, value):
    parent, _, key = path.rpartition(".")
    (_at(record, parent) if parent else record)[key] = value


def _id(record, item):
    """The id that an item of one of the record's lists names, as adrl writes it."""
    if isinstance(item, dict):
        keys = ("PrincipalSID", "ObjectIdentifier", "UserSID", "ComputerSID")
        item = next(filter(None, map(item.get, keys)), "")
    text, domain = item.upper(), _at(record, "Properties.domain")
    is_in_every_domain = text.startswith("S-1-") and not text.startswith("S-1-5-21-")
    return f"{domain.upper()}-{text}" if domain and is_in_every_domain else text


def _remove(record, items, unwanted):
    """Take an object out of a list, which may be absent or wrapped."""
    if items := items.get("Results") if isinstance(items, dict) else items:
        items[:] = [item for item in items if _id(record, item) != unwanted]


def _entries(record, holder, right):
    """The record's access control entries that give the holder this right."""
    aces = [*(record.get("Aces") or ()), *(_at(record, "CARegistryData.CASecurity.Data") or ())]
    return [ace for ace in aces if ace["RightName"] == right and _id(record, ace) == holder]


def _drop(record, unwanted):
    for aces in (record.get("Aces"), _at(record, "CARegistryData.CASecurity.Data")):
        if aces:
            aces[:] = [ace for ace in aces if ace not in unwanted]


def _name(record):
    return (_at(record, "Properties.distinguishedname") or "").upper()


def _is_controller(record):
    return record.get("IsDC") or (record.get("PrimaryGroupSID") or "").endswith("-516")


class _Records:
    def __init__(self, documents):
        self.by_id, self.types, self.logons = defaultdict(list), {}, []
        for document in documents:
            kind = document["meta"]["type"]
            if kind == "sessions":
                self.logons.append(document["data"])
            elif kind != "deleted":
                for record in filter(None, document["data"]):
                    self.by_id[_id(record, record)].append(record)
                    self.types[_id(record, record)] = kind
        self.parents = self._find_parents()
        self.sources = []  # The (holder, right, place) of each entry that others inherited.

    def _all(self):
        return [(key, record) for key, records in self.by_id.items() for record in records]

    def _find_parents(self):
        by_name = {_name(record): key for key, record in self._all() if _name(record)}
        parents = {}
        for key, record in self._all():
            if self.types[key] != "domains":
                parts = _name(record).split(",")
                above = (by_name.get(",".join(parts[start:])) for start in range(1, len(parts)))
                stated = _at(record, "ContainedBy.ObjectIdentifier")
                parents[key] = parents.get(key) or stated or next(filter(None, above), None)
        for key, record in self._all():
            parents |= {_id(record, child): key for child in record.get("ChildObjects") or ()}
        return parents

    def _ancestors(self, key):
        """The objects that this one inherits from, nearest first."""
        while key := self.parents.get(key):
            yield key
            if any(record.get("IsACLProtected") for record in self.by_id.get(key, ())):
                return

    def _controllers(self, domains):
        return [
            record
            for _, record in self._all()
            if record.get("IsDC") and record["DomainSID"] in domains
        ]

    def _forest(self, domain):
        joined = [
            {key, trust["TargetDomainSid"]}
            for key, record in self._all()
            for trust in record.get("Trusts") or ()
            if trust["TrustType"] in ("ParentChild", "TreeRoot", "CrossLink")
        ]
        forest = {domain}
        for _ in joined:
            forest = forest.union(*(pair for pair in joined if pair & forest))
        return forest

    def revoke(self, holder, right, place, how):
        if right in _SETTINGS:
            for record in self.by_id[holder]:
                _put(record, *_SETTINGS[right])
        elif right == "CoerceToTGT":
            for record in self.by_id[holder]:
                record["Properties"]["unconstraineddelegation"] = False
                record["UnconstrainedDelegation"] = False
        elif right in ("UnsignedLDAP", "UnboundLDAPS"):
            for record in self._controllers({place}):
                record["Properties"]["ldapsigning" if right == "UnsignedLDAP" else "ldapsepa"] = (
                    True
                )
        elif right in ("WeakCertificateBinding", "UPNCertificateMapping"):
            self._harden_forest(right, place)
        elif right in _LISTED_ON_PLACE:
            for record in self.by_id[place]:
                _remove(record, record.get(_LISTED_ON_PLACE[right]), holder)
            for local_right, (suffix, _) in _LOCAL_GROUPS.items():
                if place.endswith(f"S-1-5-32{suffix}"):
                    self._leave_builtin_group(holder, local_right, place.partition("-S-1-")[0])
        elif right in _LISTED_ON_HOLDER:
            for record in self.by_id[holder]:
                _remove(record, record.get(_LISTED_ON_HOLDER[right]), place)
                if right == "HasSIDHistory":
                    _remove(record, _at(record, "Properties.sidhistory"), place)
        elif right in _LOCAL_GROUPS:
            self._leave_local_group(holder, right, place)
            for record in filter(_is_controller, self.by_id[place]):
                self._leave_builtin_group(holder, right, record["Properties"]["domain"])
        elif right == "HasSession":
            self._end_session(holder, place)
        elif right in ("SpoofSIDHistory", "AbuseTGTDelegation"):
            self._harden_trust(holder, right, place)
        else:
            self._remove_entry(holder, right.removesuffix("LimitedRights"), place, how)

    def _harden_forest(self, right, domain):
        for record in self._controllers(self._forest(domain)):
            binding = _at(record, "DCRegistryData.StrongCertificateBindingEnforcement")
            mapping = _at(record, "DCRegistryData.CertificateMappingMethods")
            if right == "WeakCertificateBinding" and binding:
                binding["Value"] = 2
            if right == "UPNCertificateMapping" and mapping and mapping["Value"] != -1:
                mapping["Value"] &= ~0x4

    def _harden_trust(self, holder, right, place):
        for record in self.by_id[place]:
            for trust in record["Trusts"]:
                if trust["TargetDomainSid"] == holder and right == "SpoofSIDHistory":
                    trust["SidFilteringEnabled"] = True
                elif trust["TargetDomainSid"] == holder:
                    trust["TGTDelegationEnabled"] = False

    def _leave_local_group(self, holder, right, place):
        suffix, field = _LOCAL_GROUPS[right]
        for record in self.by_id[place]:
            _remove(record, _at(record, f"GPOChanges.{field}"), holder)
            _remove(record, record.get(field), holder)
            for group in record.get("LocalGroups") or ():
                if group["ObjectIdentifier"].endswith(suffix):
                    _remove(record, group, holder)

    def _leave_builtin_group(self, holder, right, domain):
        """Every controller of the domain shows that group as a local one."""
        for key, record in self._all():
            if _is_controller(record) and record["Properties"]["domain"] == domain:
                self._leave_local_group(holder, right, key)

    def _end_session(self, computer, user):
        for record in self.by_id[computer]:
            for field in _SESSION_LISTS:
                _remove(record, record.get(field), user)
        for rows in self.logons:
            rows[:] = [
                row for row in rows if (row["ComputerSID"], row["UserSID"]) != (computer, user)
            ]

    def _remove_entry(self, holder, right, place, how):
        is_inherited = how == "inherited_from_unknown"
        places = [place]
        if is_inherited and (parent := self.parents.get(place)):
            # The entry is set somewhere above, and reaches at least the siblings of one type.
            family = (parent, self.types[place])
            places = [
                key for key in self.types if (self.parents.get(key), self.types[key]) == family
            ]
        removed = 0
        for key in places:
            self.sources.append((holder, right, key))
            for record in self.by_id[key]:
                entries = _entries(record, holder, right)
                unwanted = [ace for ace in entries if bool(ace["IsInherited"]) == is_inherited]
                removed += len(unwanted)
                _drop(record, unwanted)
                if _name(record).startswith("CN=ADMINSDHOLDER,CN=SYSTEM,"):
                    self._stamp(holder, right, _at(record, "Properties.domain"))
        assert removed, f"No entry gives {holder} {right} on {place} ({how})."

    def _stamp(self, holder, right, domain):
        """Windows copies the permissions of AdminSDHolder onto the domain's administrators."""
        for _, record in self._all():
            if _at(record, "Properties.admincount") and record["Properties"]["domain"] == domain:
                _drop(record, _entries(record, holder, right))

    def pass_down(self):
        """Remove each inherited entry whose source is gone, and that no other ancestor explains."""
        lines = {key: list(self._ancestors(key)) for key in self.types}
        for key in sorted(lines, key=lambda key: len(lines[key])):
            above = [record for ancestor in lines[key] for record in self.by_id.get(ancestor, ())]
            for holder, right, place in self.sources:
                if place in lines[key] and not any(_entries(one, holder, right) for one in above):
                    for record in self.by_id[key]:
                        entries = _entries(record, holder, right)
                        _drop(record, [ace for ace in entries if ace["IsInherited"]])
