"""Recognising accounts and groups by their SIDs.

Names are localised and anyone can choose one, so they serve only for objects with no fixed SID.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from copy import copy
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from adrl.arrays import Bools
from adrl.directory.model.collected import DirectoryObject
from adrl.directory.model.labels import labels_of_namesakes
from adrl.directory.model.names import Names

EVERYONE, AUTHENTICATED_USERS = "S-1-1-0", "S-1-5-11"
DOMAIN_USERS, DOMAIN_COMPUTERS = "513", "515"
GUEST = "501"
LOGON_IDENTITIES = (
    *("S-1-5-2", "S-1-5-15", "S-1-5-64-10", "S-1-5-64-14"),
    *("S-1-5-65-1", "S-1-18-1", "S-1-18-4", "S-1-18-5"),
)
"""The special identities, such as Network, that any account can join by the way it logs on."""
DOMAIN_WIDE = (DOMAIN_USERS, DOMAIN_COMPUTERS, EVERYONE, AUTHENTICATED_USERS, *LOGON_IDENTITIES)
"""The groups that hold every user or every computer of a domain."""
ADMIN_SD_HOLDER, DNS_ADMINS, READ_ONLY_DC = "AdminSDHolder", "DnsAdmins", "ReadOnlyDC"
SEAMLESS_SIGN_ON, SYNC_ACCOUNT = "SeamlessSignOn", "SyncAccount"
"""The keys of objects that have no fixed SID."""
SERVICE_IDENTITIES = ("S-1-5-18", "S-1-5-19", "S-1-5-20")

_ADMIN_SD_HOLDER_PATH = "CN=ADMINSDHOLDER,CN=SYSTEM,"
# The names that Entra Connect gives its accounts.
_SEAMLESS_SIGN_ON_NAME = re.compile(r"AZUREADSSOACC(\Z|[$.@])", re.IGNORECASE)
_SYNC_ACCOUNT_NAME = re.compile(r"MSOL_[0-9A-F]+(\Z|@)", re.IGNORECASE)
_DOMAIN_SID_PREFIX = "S-1-5-21-"
_DASHES_IN_DOMAIN_SID = 6
_LOCAL_ACCOUNTS = ("500", GUEST)  # Each computer has its own Administrator and Guest.


class Principals:
    """Finds a directory's objects by key or by type, and gives them as positions in `objects`.

    A key is the part of a SID that is the same in every domain: a relative id such as 512, or a
    well-known SID such as S-1-5-11. A few objects that have neither get a word as their key.
    """

    def __init__(self, objects: Sequence[DirectoryObject]) -> None:
        self.objects = objects
        self._vertex_count = len(objects)
        self._found: defaultdict[str, list[int]] = defaultdict(list)
        self._issuers = [""] * len(objects)
        for position, known in enumerate(objects):
            for name in _lower_case(known.types):
                self._found[name].append(position)
            sid = known.facts.get("objectid", known.id).upper()
            if sid.startswith(_DOMAIN_SID_PREFIX):
                issuer, _, key = sid.rpartition("-")
                # A longer SID is a computer's local account or group, which may end in a
                # domain's relative id without being that object.
                if issuer.count("-") <= _DASHES_IN_DOMAIN_SID:
                    self._issuers[position] = sys.intern(issuer)
                    self._found[key].append(position)
            elif (start := sid.find("S-1-")) >= 0:
                self._issuers[position] = sid[:start].removesuffix("-")
                self._found[sid[start:]].append(position)
        self._domain_names = self._name_domains()
        for key, object_type, fits in (
            (ADMIN_SD_HOLDER, "Container", _is_admin_sd_holder),
            (DNS_ADMINS, "Group", _is_dns_admins),
            (READ_ONLY_DC, "Computer", _is_read_only_dc),
            (SEAMLESS_SIGN_ON, "Computer", _is_seamless_sign_on),
            (SYNC_ACCOUNT, "User", _is_sync_account),
        ):
            self._found[key.lower()] = [at for at in self.find(object_type) if fits(objects[at])]
        # Some collectors write local accounts with the machine's SID, which looks like a domain's.
        for key in _LOCAL_ACCOUNTS:
            self._found[key] = [
                position
                for position in self._found[key]
                if objects[position].types or self._issuers[position] in self._domain_names
            ]

    def find(self, *keys: str) -> list[int]:
        """The objects that have any of these keys or types."""
        spelt = (key if key.startswith("S-1-") else key.lower() for key in keys)
        found = [positions for key in spelt if (positions := self._found.get(key))]
        return found[0].copy() if len(found) == 1 else sorted(set().union(*found))

    def with_stages(self, count: int) -> Self:
        """A copy whose masks also cover this many stages of derived attacks. See `Links`."""
        extended = copy(self)
        extended._vertex_count += count
        return extended

    def mask(self, positions: Iterable[int]) -> Bools:
        """An array with one flag for each object and stage, true at these positions."""
        mask = np.zeros(self._vertex_count, dtype=np.bool_)
        mask[np.fromiter(positions, np.intp)] = True
        return mask

    def marked(self, flag: str) -> list[int]:
        """The objects for which a property such as "admincount" is true."""
        return list(self._marked.get(flag, ()))

    def domain(self, position: int) -> str:
        """The name of an object's domain. Failing that, the domain's SID, or else empty text."""
        known = self.objects[position]
        if "Domain" in known.types or _is_named_domain(known):
            return known.label.upper()
        issuer = self._issuers[position] or known.facts.get("domainsid", "").upper()
        return self._domain_names.get(issuer) or issuer or known.facts.get("domain", "").upper()

    def label(self, known: DirectoryObject) -> str:
        """An object's name, with what tells it apart if another object has the same."""
        return self._labels.get(known.id, known.label)

    @cached_property
    def names(self) -> Names:
        return Names(self.objects)

    @cached_property
    def _labels(self) -> dict[str, str]:
        return labels_of_namesakes(self.objects)

    @cached_property
    def _marked(self) -> dict[str, list[int]]:
        marked = defaultdict(list)
        for position, known in enumerate(self.objects):
            for flag, value in known.facts.items():
                if value is True:
                    marked[flag].append(position)
        return marked

    def _name_domains(self) -> dict[str, str]:
        """Each domain's name by its SID, from the domain's object or from its built-in groups."""
        names: dict[str, str] = {}
        for position in self.find("512", DOMAIN_USERS, DOMAIN_COMPUTERS):
            known = self.objects[position]
            name = known.facts.get("domain") or (known.name or "").partition("@")[2]
            names[self._issuers[position]] = names.get(self._issuers[position]) or name.upper()
        untyped = (at for at, known in enumerate(self.objects) if not known.types)
        uncollected = [at for at in untyped if _is_named_domain(self.objects[at])]
        for position in [*uncollected, *self.find("Domain")]:
            known = self.objects[position]
            names[known.facts.get("objectid", known.id).upper()] = known.label.upper()
        return names


@lru_cache(maxsize=1024)
def _lower_case(types: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(str.lower, types))


def _is_named_domain(known: DirectoryObject) -> bool:
    """Whether it is a domain that was not collected, but that a trust gives the name of."""
    return (
        not known.types
        and known.id.startswith(_DOMAIN_SID_PREFIX)
        and known.id.count("-") == _DASHES_IN_DOMAIN_SID
        and known.label != known.id
        and "@" not in known.label
    )


def _is_admin_sd_holder(container: DirectoryObject) -> bool:
    if path := container.facts.get("distinguishedname"):
        return bool(path.upper().startswith(_ADMIN_SD_HOLDER_PATH))
    return _short_name(container) == ADMIN_SD_HOLDER.upper()


def _is_dns_admins(group: DirectoryObject) -> bool:
    return DNS_ADMINS.upper() in (group.facts.get("samaccountname", "").upper(), _short_name(group))


def _is_read_only_dc(computer: DirectoryObject) -> bool:
    return bool(computer.facts.get("isreadonlydc"))


def _is_seamless_sign_on(computer: DirectoryObject) -> bool:
    return _has_name(computer, _SEAMLESS_SIGN_ON_NAME)


def _is_sync_account(user: DirectoryObject) -> bool:
    return _has_name(user, _SYNC_ACCOUNT_NAME)


def _has_name(account: DirectoryObject, start: re.Pattern[str]) -> bool:
    return bool(start.match(account.facts.get("samaccountname") or account.label))


def _short_name(known: DirectoryObject) -> str:
    return known.label.partition("@")[0].upper()
