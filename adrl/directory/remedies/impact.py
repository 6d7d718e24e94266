"""How many accounts a revocation takes a right from."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from adrl.arrays import Bools
from adrl.directory.model.collected import Directory
from adrl.directory.model.memberships import CONTROLLER_GROUPS
from adrl.directory.model.omissions import Field
from adrl.directory.model.principals import DOMAIN_COMPUTERS, DOMAIN_USERS, DOMAIN_WIDE
from adrl.directory.remedies.catalogue import affected_by
from adrl.directory.remedies.surroundings import Grant, Surroundings

# Windows decides who is in these, and that can include the accounts of trusted domains.
_OPEN_GROUPS = (*(key for key in DOMAIN_WIDE if key.startswith("S-1-")), "S-1-5-4", "S-1-5-7")
_COMPUTERS_GROUPS = (DOMAIN_COMPUTERS, *CONTROLLER_GROUPS)


class Impact(NamedTuple):
    """The enabled accounts that lose a right. Some may still have it by another grant."""

    accounts: int | None
    """None if the data cannot tell."""
    all_counted: bool
    sentence: str


class Census:
    """Counts the accounts behind each holder, through nested and domain-wide groups."""

    def __init__(self, surroundings: Surroundings, directory: Directory) -> None:
        self._surroundings, self._evidence = surroundings, surroundings.evidence
        self._directory = directory
        self._counts: dict[tuple[int, ...], tuple[int, int, bool]] = {}

    def impact(self, grant: Grant) -> Impact:
        affects = affected_by(grant.right)
        if affects is None:
            return Impact(None, False, "The data does not show who relies on this.")
        if affects == "enrollers":
            holders = self._surroundings.enrollers(grant.holder)
        else:
            holders = [grant.place if affects == "place" else grant.holder]
        users, computers, all_counted = self._count(tuple(holders))
        if not (users or computers or all_counted):
            return Impact(None, False, "The data cannot tell how many accounts lose this.")
        return Impact(users + computers, all_counted, _sentence(users, computers, all_counted))

    def _count(self, holders: tuple[int, ...]) -> tuple[int, int, bool]:
        """The users and computers in the holders, and whether the data shows all of them."""
        if not holders:
            return 0, 0, False
        if holders not in self._counts:
            members = self._evidence.members
            if len(holders) == 1:
                inside = members.under(holders[0])
            else:
                inside = np.flatnonzero(members.inside(self._evidence.mask(holders)))
            users, computers = (int(np.count_nonzero(each[inside])) for each in self._accounts)
            self._counts[holders] = users, computers, not self._hides_accounts[inside].any()
        return self._counts[holders]

    @cached_property
    def _accounts(self) -> tuple[Bools, Bools]:
        """The users and the computers that are not known to be disabled."""
        evidence = self._evidence
        enabled = np.array(
            [known.facts.get("enabled") is not False for known in evidence.principals.objects]
        )
        computers = evidence.of_type("Computer")
        return enabled & evidence.of_type("User") & ~computers, enabled & computers

    @cached_property
    def _hides_accounts(self) -> Bools:
        """The objects that may stand for accounts that the data does not show."""
        evidence, directory = self._evidence, self._directory
        listed = evidence.mask(
            map(directory.positions.__getitem__, directory.collected(Field.MEMBERS))
        )
        hides = ~evidence.of_type("User", "Computer") & ~listed | evidence.of_type(*_OPEN_GROUPS)
        # A primary group does not list its members. Only their own records name it.
        for file_type, groups in (("users", [DOMAIN_USERS]), ("computers", _COMPUTERS_GROUPS)):
            if not directory.collector_files[file_type] or directory.lost_records[file_type]:
                hides |= evidence.of_type(*groups)
        return hides


def _sentence(users: int, computers: int, all_counted: bool) -> str:
    if not users and not computers:
        return "No enabled account loses this."
    counts = ((users, "user"), (computers, "computer"))
    who = " and ".join(f"{count:,} {noun}{'s' * (count > 1)}" for count, noun in counts if count)
    verb = "loses" if users + computers == 1 else "lose"
    if all_counted:
        return f"{who} {verb} this."
    return f"At least {who} {verb} this: the data may not show every member."
