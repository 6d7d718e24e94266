"""Choosing the entries, where attacks start, and the targets, where they end."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from adrl.directory.model.links import Kinds, Links, pairs
from adrl.directory.model.memberships import Members
from adrl.directory.model.principals import DOMAIN_WIDE, SERVICE_IDENTITIES, Principals
from adrl.directory.policy.tier_zero import find_tier_zero
from adrl.errors import InputError

if TYPE_CHECKING:  # Pydantic is slow to import, and `adrl --help` comes through here.
    from adrl.directory.policy.settings import DirectoryPolicy


class NoRoleError(InputError):
    """The rules select no entry, or no target."""


class Choice(NamedTuple):
    positions: list[int]
    description: str
    is_by_owned_marks: bool = False
    """Whether the data's marks of owned objects alone made the choice."""


def uncollected_domains(links: Links, kinds: Kinds, principals: Principals) -> list[int]:
    """The domains that have no record, although their controllers or their CAs were collected."""
    heads = {head for _, head in pairs(links, kinds, "DCFor", "NTAuthStoreFor", "RootCAFor")}
    return [head for head in heads if not principals.objects[head].types]


class Roles:
    """Turns rules and names into entries and targets.

    Choose the targets first, because the rule "users" leaves out the members of target groups.
    """

    def __init__(
        self,
        principals: Principals,
        members: Members,
        policy: "DirectoryPolicy",
        domains: list[int],
    ) -> None:
        self._principals, self._members = principals, members
        self.names = principals.names
        self._domain_wide = set(principals.find(*DOMAIN_WIDE))
        self.tier_zero, self.warnings = find_tier_zero(
            policy.tier_zero, principals, members, domains
        )
        self._targets: list[int] = []

    def privileged(self, groups: Iterable[int]) -> set[int]:
        """The groups and their members, except those who are in only by a domain-wide group."""
        return self._members.within(groups, closed=self._domain_wide)

    def choose(self, wanted: Iterable[Hashable], role: str, promoted: Sequence[int] = ()) -> Choice:
        """The objects that these rules and names select. `role` is "entry" or "target".

        If they select none, the former entries that were `promoted` to administrators stand in.
        """
        marked = self._principals.marked
        rules: dict[str, Callable[[], Choice]] = {
            "tier_zero": lambda: Choice(self.tier_zero, "Tier Zero"),
            "highvalue": lambda: Choice(
                sorted({*marked("highvalue"), *marked("tierzero")}),
                "objects marked as high value",
            ),
            "admincount": lambda: Choice(marked("admincount"), "objects with admincount"),
            "owned": lambda: Choice(marked("owned"), "objects marked as owned", True),
            "users": lambda: Choice(self._users(), "enabled users who are not administrators"),
            "owned_or_users": lambda: rules["owned" if marked("owned") else "users"](),
        }
        parts = []
        for item in wanted:
            rule = rules.get(str(item).lower())
            parts.append(rule() if rule else Choice([self.names.find(item, role)], "as named"))
        chosen = list(dict.fromkeys(position for part in parts for position in part.positions))
        described = " and ".join(dict.fromkeys(part.description for part in parts))
        if not chosen and promoted:
            return Choice(list(promoted), "the former entries, which are now administrators")
        if not chosen:
            raise NoRoleError(
                f"The data has no {role} ({described or 'none was given'}). "
                f"Name one by its name or SID, with --{role} on the command line or "
                f"{'entries' if role == 'entry' else 'targets'}= in Python."
            )
        if role == "target":
            self._targets = chosen
        return Choice(chosen, described, all(part.is_by_owned_marks for part in parts))

    def _users(self) -> list[int]:
        """The enabled users who are not administrators."""
        principals = self._principals
        # bloodhound.py lists a service identity as a user.
        users = sorted(set(principals.find("User")) - set(principals.find(*SERVICE_IDENTITIES)))
        states = [principals.objects[user].facts.get("enabled") for user in users]
        unknown = states.count(None)
        if unknown == len(users) > 0:
            self.warnings.append("The data does not say which users are enabled, so all count.")
        elif unknown:
            self.warnings.append(
                f"Users not known to be enabled, and so not counted as entries: {unknown:,}."
            )
        exempt = self.privileged([*self.tier_zero, *self._targets])
        return [
            user
            for user, enabled in zip(users, states, strict=True)
            if (enabled or unknown == len(users)) and user not in exempt
        ]
