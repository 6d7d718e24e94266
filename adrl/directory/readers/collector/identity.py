"""Which object a collector means by an id, a distinguished name or a host name."""

from collections import defaultdict
from functools import cached_property

from adrl.directory.model.collected import Directory

# SIDs that start like this are unique. Others, such as S-1-5-32-544, recur in every domain.
_UNIQUE_SIDS = ("S-1-5-21-", "S-1-12-")
OWN_DOMAIN = "DOMAIN_SID"
"""What RustHound-CE writes for the SID of a record's domain, until it has met that domain."""
NO_OBJECT = frozenset({"", "SID", "GUID", "PGSID", "NULL"})
"""What collectors write for an id that they did not find. The words are RustHound's."""
_NO_RECORD = "objects that others mention but were not collected, so paths may be missing"


class Identities:
    """Turns the references in collector records into positions in a directory.

    A SID gets its position at once. Any other reference may name a record that has not been read
    yet, so it gets a placeholder: the negative number `~i` for the i-th such reference. After the
    last file, `settle` replaces the placeholders in the edges with real positions.
    """

    def __init__(self, directory: Directory) -> None:
        self.directory = directory
        self.domain = ""
        """The domain of the record that is being read."""
        self.fallback_names: defaultdict[int, set[str]] = defaultdict(set)
        """Names, by position, for objects that may turn out to have no record of their own."""
        self.without_domain_sid: set[int] = set()
        """The positions of the objects whose record has OWN_DOMAIN for its domain's SID."""
        # The positions of the GPOs that are kept apart from another, by the GUID that they share.
        self._clones: defaultdict[str, set[int]] = defaultdict(set)
        # For each domain, the position or placeholder of every reference met so far.
        self._known: defaultdict[str, dict[str, int]] = defaultdict(dict)
        # The text and the domain of each reference that has a placeholder.
        self._unsettled: list[tuple[str, str]] = []

    def of_record(self, object_id: str, kind: str, distinguished_name: str) -> int:
        """The position of the object that a record describes."""
        object_id = self.qualified(object_id)
        position = self.directory.position(object_id)
        if kind == "GPO" and self.domain:
            # Two GPOs can share a GUID: the default GPOs of all domains do, and so do the GPOs of
            # a cloned domain. The later one is kept apart by adding its domain to its id.
            facts = self.directory.objects[position].facts
            if (
                facts.get("domain", self.domain).upper() != self.domain
                and facts.get("distinguishedname", "?").upper() != distinguished_name.upper()
            ):
                position = self.directory.position(f"{object_id}@{self.domain}")
                self._clones[object_id].add(position)
        return position

    def of_reference(self, text: str) -> int:
        """The position of the object that `text` refers to, or a placeholder for it."""
        known = self._known[self.domain]
        position = known.get(text)
        if position is None:
            object_id = self.qualified(text)
            if "S-1-" in object_id and "=" not in object_id:
                position = self.directory.position(object_id)
            else:
                position = ~len(self._unsettled)
                self._unsettled.append((object_id, self.domain))
            known[text] = position
        return position

    def qualified(self, text: str) -> str:
        """An id in standard form. A SID that recurs in every domain is prefixed with the domain."""
        object_id = text.strip().strip("{}").upper()
        if not object_id.isascii():
            object_id = object_id.encode(errors="replace").decode()
        if self.domain and object_id.startswith("S-1-") and not object_id.startswith(_UNIQUE_SIDS):
            return f"{self.domain}-{object_id}"
        return object_id

    def settle(self) -> None:
        """Replace every placeholder, and warn of the mentioned objects that have no record."""
        directory = self.directory
        self._order_clones()
        for position in self.without_domain_sid:
            facts = directory.objects[position].facts
            if sid := self._domain_sids.get(facts.get("domain", "").upper()):
                facts.setdefault("domainsid", sid)
        if self._unsettled:
            settled = [self._resolve(*reference) for reference in self._unsettled]
            wide = (
                ends for each in directory.wide_grants for ends in (each.holders, each.computers)
            )
            for ends in (directory.tails, directory.heads, *wide):
                ends[:] = [end if end >= 0 else settled[~end] for end in ends]
        for position, names in self.fallback_names.items():
            if position >= 0:
                directory.objects[position].learn((), {"name": max(names)})
        referenced = {
            position if position >= 0 else settled[~position]
            for known in self._known.values()
            for position in known.values()
        }
        for found in map(directory.objects.__getitem__, sorted(referenced)):
            if not found.types:
                directory.warn(_NO_RECORD, found.id)

    def _order_clones(self) -> None:
        """Of GPOs that share a GUID, leave it bare on the one whose domain's name sorts first."""
        directory, new_ids = self.directory, {}

        def domain_of(position: int) -> str:
            return str(directory.objects[position].facts.get("domain", "")).upper()

        for guid, clones in self._clones.items():
            bare, first = directory.positions[guid], min(clones, key=domain_of)
            if domain_of(first) < domain_of(bare):
                new_ids[directory.objects[first].id] = guid
                new_ids[guid] = f"{guid}@{domain_of(bare)}"
        if new_ids:
            directory.change_ids(new_ids)

    @cached_property
    def _domain_sids(self) -> dict[str, str]:
        """Each domain's SID by its name, from its own record or else from its Domain Users."""
        sids: dict[str, str] = {}
        for found in self.directory.objects:
            if "Domain" in found.types:
                sids[found.label.upper()] = found.id
            elif found.id.endswith("-513") and "domain" in found.facts:
                sids.setdefault(found.facts["domain"].upper(), found.id.removesuffix("-513"))
        return sids

    @cached_property
    def _aliases(self) -> dict[str, int | None]:
        """Positions by distinguished name and host name. A name that is shared maps to None."""
        aliases: dict[str, int | None] = {}
        for position, found in enumerate(self.directory.objects):
            names = [found.facts.get("distinguishedname")]
            if found.name and "Computer" in found.types:
                names.append(found.name)
            for name in filter(None, names):
                if aliases.setdefault(name.upper(), position) != position:
                    aliases[name.upper()] = None
        return aliases

    def _resolve(self, text: str, domain: str) -> int:
        """The position that a reference means. A reference that matches nothing adds an object."""
        positions = self.directory.positions
        if (clone := positions.get(f"{text}@{domain}")) is not None:
            return clone
        if text.startswith(OWN_DOMAIN):
            sid = self._domain_sids.get(domain, f"{domain}-{OWN_DOMAIN}")
            return self.directory.position(text.replace(OWN_DOMAIN, sid))
        names = [text]
        if "=" not in text:
            # A service name is written class/host:port/name.
            host_and_port = text.split("/")[1] if "/" in text else text
            host = host_and_port.partition(":")[0].removesuffix("$")
            names = [host, f"{host}.{domain}"]
        if text not in positions:
            for name in names:
                if (position := self._aliases.get(name)) is not None:
                    return position
        return self.directory.position(text)
