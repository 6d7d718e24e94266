"""A seeded random organisation, with the kinds of mistake that real ones have."""

import random
import uuid

from tests.lab import controller
from tests.lab.domain import CLASSES, PERMISSIONS, TRUSTED_FOR_DELEGATION, Domain, Entry

_ON_ANYTHING = ("GenericAll", "GenericWrite", "WriteDacl", "WriteOwner")
_ON_CLASS = {
    "user": ("ForceChangePassword", "AllExtendedRights", "AddKeyCredentialLink", "WriteSPN"),
    "group": ("AddMember", "AddSelf"),
    "computer": ("AddKeyCredentialLink", "AddAllowedToAct", "WriteAccountRestrictions"),
}
_ADMIN_GROUPS = ("Domain Admins", "Administrators", "Backup Operators", "Account Operators")
_AUTHENTICATED_USERS = "S-1-5-11"
_DISABLED_USER, _ENABLED_USER, _WORKSTATION = 0x222, 0x220, 0x1020  # None needs a password.


def plant(domain: Domain, seed: int) -> None:
    organisation = _Organisation(domain, random.Random(seed))
    organisation.add_memberships()
    organisation.add_mistakes()


class _Organisation:
    def __init__(self, domain: Domain, rng: random.Random) -> None:
        self.domain, self.rng = domain, rng
        self.classes: dict[str, str] = {}
        self.units: list[str] = []
        for number in range(rng.randint(5, 8)):
            parent = rng.choice(self.units[-2:]) if number and rng.random() < 0.85 else domain.root
            self.units.append(f"OU=unit{number},{parent}")
            domain.db.add({"dn": self.units[-1], "objectClass": "organizationalUnit"})
        self.staff = [self._user(f"staff{number}") for number in range(12)]
        self.admins = [self._user(f"admin{number}") for number in range(4)]
        self.teams = [self._add("group", f"team{number}") for number in range(6)]
        self.roles = [self._add("group", f"role{number}") for number in range(2)]
        self.computers = [self._computer(f"host{number}") for number in range(3)]
        self.controller = domain.named(f"{controller.HOST}$")
        self.classes[self.controller] = "computer"
        self.controllers_unit = next(domain.ancestors(self.controller))

    def add_memberships(self) -> None:
        rng = self.rng
        for user in self.staff:
            for team in rng.sample(self.teams, rng.randint(0, 2)):
                self._join(user, team)
        for number, team in enumerate(self.teams[1:], start=1):
            if rng.random() < 0.6:
                self._join(team, rng.choice(self.teams[:number]))
        self._join(rng.choice(self.computers), rng.choice(self.teams))
        # Windows does not protect DnsAdmins, so its members always inherit permissions.
        groups = [self.domain.named(name) for name in (rng.choice(_ADMIN_GROUPS), "DnsAdmins")]
        self.classes |= dict.fromkeys(groups, "group")
        for role, group, admins in zip(
            self.roles, groups, (self.admins[:2], self.admins[2:]), strict=True
        ):
            self._join(role, group)
            for admin in admins:
                self._join(admin, rng.choice((role, group)))
        self.privileged = [*self.admins, *self.roles, *groups, self.controller]

    def add_mistakes(self) -> None:
        rng = self.rng
        ordinary = [*self.staff, *self.teams, *self.computers]
        for victim in rng.sample(self.admins + self.roles, 4) + rng.sample(ordinary, 4):
            self._inherited_right(victim)
        for victim in rng.sample(self.privileged, 2) + rng.sample(ordinary, 5):
            self._grant(victim, self._holder(), self._right_on(victim))
        for victim in (rng.choice(self.privileged), rng.choice(ordinary + self.units)):
            self._grant(victim, self._holder(), "Owns")
        for mistake in (
            self._replication,
            self._group_policy,
            self._right_on_admin_sd_holder,
            self._right_on_unit,
            self._delegation,
            self._logon_to_controller,
        ):
            for _ in range(rng.choice((0, 1, 1, 2))):
                mistake()
        for blocker in rng.sample(self.units[1:], rng.randint(0, 2)) + rng.sample(
            [*self.classes], 2
        ):
            self._block_inheritance(blocker)

    def _inherited_right(self, victim: str) -> None:
        """Set one right on up to three of the victim's ancestors, and perhaps on the victim too."""
        rng, holder, right = self.rng, self._holder(), self._right_on(victim)
        *units, root = self.domain.ancestors(victim)
        ancestors = [*units, root] if rng.random() < 0.2 else units
        for ancestor in rng.sample(ancestors, min(rng.randint(1, 3), len(ancestors))):
            if rng.random() < 0.5:
                self._grant(ancestor, holder, right, "CIIO", CLASSES[self.classes[victim]])
            else:
                self._grant(ancestor, holder, right, rng.choice(("CI", "CI", "CIIO", "CINP")))
        if rng.random() < 0.3:
            self._grant(victim, holder, right)

    def _replication(self) -> None:
        """The two halves of DCSync, which a user may get from different holders."""
        first = self._holder()
        self._grant(self.domain.root, first, "GetChanges")
        self._grant(self.domain.root, self.rng.choice((first, self._holder())), "GetChangesAll")

    def _group_policy(self) -> None:
        rng, domain = self.rng, self.domain
        name = f"{{{uuid.UUID(int=rng.getrandbits(128))}}}".upper()
        policy = f"CN={name},CN=Policies,CN=System,{domain.root}"
        domain.db.add(
            {
                "dn": policy,
                "objectClass": "groupPolicyContainer",
                "displayName": f"policy-{name[1:5]}",
                "gPCFileSysPath": rf"\\{controller.REALM}\sysvol\{name}",
                "flags": "0",
            }
        )
        place = rng.choice([domain.root, self.controllers_unit, *self.units[:3]])
        link = f"[LDAP://{policy};{rng.choice((0, 2))}]"  # 2 enforces it.
        domain.write(place, "gPLink", ["".join([*domain.texts(place, "gPLink"), link])])
        domain.write(rng.choice(self.units), "gPOptions", ["1"])  # Blocks unenforced policies.
        self._grant(policy, self._holder(), rng.choice(_ON_ANYTHING))

    def _right_on_admin_sd_holder(self) -> None:
        right = self.rng.choice(("Owns", *_ON_ANYTHING, *_ON_CLASS["user"], *_ON_CLASS["group"]))
        self._grant(self.domain.admin_sd_holder, self._holder(), right)

    def _right_on_unit(self) -> None:
        unit = self.rng.choice([self.domain.root, self.controllers_unit, *self.units])
        self._grant(unit, self._holder(), self.rng.choice((*_ON_ANYTHING, "WriteGPLink")))

    def _delegation(self) -> None:
        domain, computer = self.domain, self.rng.choice(self.computers)
        match self.rng.choice(("unconstrained", "constrained", "resource-based")):
            case "unconstrained":
                flags = _WORKSTATION | TRUSTED_FOR_DELEGATION
                domain.write(computer, "userAccountControl", [str(flags)])
            case "constrained":
                service = f"cifs/{controller.HOST}.{controller.REALM}"
                domain.write(computer, "msDS-AllowedToDelegateTo", [service])
            case "resource-based":
                mask = PERMISSIONS["GenericAll"].mask
                domain.set_actors(
                    self.controller, [Entry("A", "", mask, "", "", domain.sid(computer))]
                )
        self._grant(computer, self._holder(), self._right_on(computer))

    def _logon_to_controller(self) -> None:
        group = self.rng.choice(("Remote Desktop Users", "Distributed COM Users"))
        self._join(self.rng.choice(self.staff + self.teams), self.domain.named(group))

    def _block_inheritance(self, dn: str) -> None:
        """Windows offers to drop the inherited entries, or to turn them into the object's own."""
        entries = self.domain.own_entries(dn)
        if self.rng.random() < 0.3:
            entries = [
                entry._replace(flags=entry.flags.replace("ID", ""))
                for entry in self.domain.entries(dn)
            ]
        self.domain.set_entries(dn, entries, block=True)

    def _holder(self) -> str:
        if self.rng.random() < 0.03:
            wide = [self.domain.named(name) for name in ("Domain Users", "Domain Computers")]
            return self.rng.choice([*map(self.domain.sid, wide), _AUTHENTICATED_USERS])
        return self.domain.sid(self.rng.choice(self.staff + self.teams * 2 + self.computers[:1]))

    def _right_on(self, victim: str) -> str:
        return self.rng.choice(_ON_ANYTHING + _ON_CLASS[self.classes[victim]])

    def _grant(self, place: str, holder: str, right: str, flags: str = "", heirs: str = "") -> None:
        if right == "Owns":
            self.domain.set_owner(place, holder)
            return
        mask, guid = PERMISSIONS[right]
        if right == "WriteDacl" and self.rng.random() < 0.3:
            mask |= PERMISSIONS["WriteOwner"].mask  # One entry may hold several rights.
        entry = Entry("OA" if guid or heirs else "A", flags, mask, guid, heirs, holder)
        self.domain.set_entries(place, [*self.domain.own_entries(place), entry])

    def _join(self, member: str, group: str) -> None:
        self.domain.write(group, "member", {*self.domain.texts(group, "member"), member})

    def _user(self, name: str) -> str:
        flags = _DISABLED_USER if self.rng.random() < 0.1 else _ENABLED_USER
        return self._add("user", name, userAccountControl=str(flags))

    def _computer(self, name: str) -> str:
        return self._add(
            "computer",
            name,
            sAMAccountName=f"{name}$",
            dNSHostName=f"{name}.{controller.REALM}",
            userAccountControl=str(_WORKSTATION),
        )

    def _add(self, kind: str, name: str, **attributes: str) -> str:
        dn = f"CN={name},{self.rng.choice(self.units)}"
        self.domain.db.add({"dn": dn, "objectClass": kind, "sAMAccountName": name, **attributes})
        self.classes[dn] = kind
        return dn
