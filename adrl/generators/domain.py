"""A random Active Directory domain, by the process that DBCreator and adsimulator share."""

import bisect
import dataclasses
import itertools
import math
import random
from collections.abc import Iterable

import numpy as np

from adrl.errors import InputError, TooLargeError, suggestion, whole_number
from adrl.game.instance import DEFAULT_BUDGET, Instance
from adrl.generators import styles
from adrl.generators.draws import Draws
from adrl.generators.protocol import draw_trial

MIN_SIZE = 10
MAX_SIZE = 50_000

_FAILURE_RATES = {"MemberOf": 0.05, "AdminTo": 0.05, "HasSession": 0.2}
_MOST_FAILURE_RATE = 0.2  # Where the rates are drawn.

_MOST_ADMIN_USERS = 30
_COMPUTERS_PER_CONTROLLER = 10
# A super group is an IT group that administers most of the computers.
_SUPER_GROUPS = 4
_SUPER_GROUP_PERCENT = 85  # The share of the computers that each super group administers.
# Each tier is a percentage of the other IT groups, and how many computers each one administers.
_ADMIN_TIERS = ((60, 1), (30, 2), (7, 10), (3, 50))


def generate(
    style: str, size: int, *, seed: int = 0, trial: int = 0, budget: int = DEFAULT_BUDGET
) -> Instance:
    """Draw a domain with `size` computers, `size` users and `size` groups.

    A group that gets no edge is left out. `style` is "dbcreator" or "adsimulator". `seed` decides
    the graph, and `trial` decides its entries and blockable edges.
    """
    return draw_trial(_draw_domain(style, size, seed, budget), trial)


def all_users(style: str, size: int, budget: int, seed: int) -> Instance:
    """A domain on which a minimum cut is often not the best defence.

    Every user outside Domain Admins is an entry, and every edge is blockable. Failure rates are
    drawn evenly from 0 to 0.2. Only the built-in groups and accounts are targets.
    """
    domain = _draw_domain(style, size, seed, budget)
    admins = domain.tails[domain.heads == domain.vertices.index(styles.DOMAIN_ADMINS)]
    users = set(_names("USER", size)) - {domain.vertices[admin] for admin in admins}
    draw = random.Random(f"failure rates {seed}").random
    return dataclasses.replace(
        domain,
        entries=tuple(sorted(users)),
        targets=styles.STYLES[style].built_in_targets,
        failure_rates=np.array([round(_MOST_FAILURE_RATE * draw(), 3) for _ in domain.tails]),
        blockable=np.ones_like(domain.blockable),
    )


def _draw_domain(style: str, size: int, seed: int, budget: int) -> Instance:
    if style not in styles.STYLES:
        raise InputError(f"There is no generator {style!r}; {suggestion(style, styles.STYLES)}")
    size = whole_number("The size", size, MIN_SIZE)
    if size > MAX_SIZE:
        raise TooLargeError(f"The size can be at most {MAX_SIZE}; got {size}.")
    domain = _Domain(styles.STYLES[style], size, Draws(whole_number("The seed", seed)))
    return domain.build(budget)


class _Domain:
    """Builds one domain, a kind of edge at a time.

    Keep the random draws in their order: any other order changes every generated preset.
    """

    def __init__(self, style: styles.Style, size: int, draws: Draws) -> None:
        self._style = style
        self._draws = draws
        self._log_size = math.log10(size)
        self._computers = _names("COMP", size)
        self._users = _names("USER", size)
        self._groups_by_department: list[list[str]] = [[] for _ in style.department_percents]
        for group in _names("GROUP", size):
            self._draw_department().append(group)
        self._tails: list[str] = []
        self._heads: list[str] = []
        self._kinds: list[str] = []

    def build(self, budget: int) -> Instance:
        """Draw the graph and its targets. `draw_trial` sets the entries and blockable edges."""
        self._add_built_ins()
        admins = self._add_admin_users()
        self._nest_groups()
        self._add_memberships()
        super_groups = self._add_local_admins()
        self._add_sessions(set(admins))
        targets = self._style.built_in_targets
        if self._style.admin_users_are_targets:
            targets += tuple(admins)
        if self._style.super_groups_are_targets:
            targets += tuple(super_groups)
        vertices = tuple(sorted({*self._tails, *self._heads, *targets}))
        index = {vertex: position for position, vertex in enumerate(vertices)}
        return Instance(
            vertices=vertices,
            tails=np.array([index[tail] for tail in self._tails], dtype=np.int64),
            heads=np.array([index[head] for head in self._heads], dtype=np.int64),
            failure_rates=np.array([_FAILURE_RATES[kind] for kind in self._kinds]),
            blockable=np.zeros(len(self._kinds), dtype=np.bool_),
            kinds=tuple(self._kinds),
            entries=targets,  # A placeholder until the trial is drawn.
            targets=targets,
            budget=budget,
        )

    def _add_built_ins(self) -> None:
        """Add the domain controllers, and the edges that every new domain has."""
        count = 1 + len(self._computers) // _COMPUTERS_PER_CONTROLLER
        controllers = _names("DC", min(count, self._style.most_controllers))
        for group, members in self._style.built_in_members.items():
            self._link(members, "MemberOf", [group])
        self._link(self._computers, "MemberOf", [styles.DOMAIN_COMPUTERS])
        self._link(self._users, "MemberOf", [styles.DOMAIN_USERS])
        self._link(controllers, "MemberOf", [styles.DOMAIN_CONTROLLERS])
        self._link(controllers, "MemberOf", [styles.ENTERPRISE_CONTROLLERS])
        self._link([styles.DOMAIN_ADMINS], "AdminTo", self._computers + controllers)

    def _add_admin_users(self) -> list[str]:
        """Put a few users in Domain Admins, and return them."""
        count = _share(self._draws.between(3, 5), len(self._users))
        admins = self._draws.pick(self._users, min(count, _MOST_ADMIN_USERS))
        self._link(admins, "MemberOf", [styles.DOMAIN_ADMINS])
        return admins

    def _nest_groups(self) -> None:
        """Make some groups members of other groups of their department."""
        most = max(1, round(self._log_size) - 1)
        for groups in self._groups_by_department:
            for group in groups:
                if self._draws.percent() < self._style.nesting_percent:
                    parents = self._draws.pick(groups, self._draws.between(1, most))
                    self._link([group], "MemberOf", [other for other in parents if other != group])

    def _add_memberships(self) -> None:
        """Put each user in some groups of one random department."""
        most = math.floor(self._log_size**2) - 1
        fewest = most + 1 - 2 * math.ceil(self._log_size)
        for user in self._users:
            groups = self._draw_department()
            count = self._draws.between(fewest, most)
            if count > len(groups):
                count = len(groups) // 4
            if count >= self._style.fewest_memberships:
                self._link([user], "MemberOf", self._draws.pick(groups, count))

    def _add_local_admins(self) -> list[str]:
        """Make IT groups admins of computers, and return the super groups."""
        it_groups = self._groups_by_department[0]
        groups = self._draws.pick(it_groups, len(it_groups))  # Picking them all shuffles them.
        super_groups, others = groups[:_SUPER_GROUPS], groups[_SUPER_GROUPS:]
        counts = [len(self._computers) * _SUPER_GROUP_PERCENT // 100] * len(super_groups)
        for percent, count in _ADMIN_TIERS:
            counts += [count] * _share(percent, len(others))
        # Each tier is rounded up, so there can be more counts than groups.
        for group, count in zip(groups, counts, strict=False):
            self._link([group], "AdminTo", self._draws.pick(self._computers, count))
        return super_groups

    def _add_sessions(self, admins: set[str]) -> None:
        """Give each user sessions on random computers. An admin gets at least one."""
        most = math.ceil(self._log_size) - 1
        for user in self._users:
            count = self._draws.between(0, most)
            if user in admins:
                count = max(count, 1)
            self._link(self._draws.pick(self._computers, count), "HasSession", [user])

    def _draw_department(self) -> list[str]:
        """The groups of a random department."""
        bounds = list(itertools.accumulate(self._style.department_percents))
        return self._groups_by_department[bisect.bisect(bounds, self._draws.percent())]

    def _link(self, tails: Iterable[str], kind: str, heads: Iterable[str]) -> None:
        """Add an edge from each of `tails` to each of `heads`."""
        for tail, head in itertools.product(tails, heads):
            self._tails.append(tail)
            self._heads.append(head)
            self._kinds.append(kind)


def _names(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number:05}" for number in range(1, count + 1)]


def _share(percent: int, total: int) -> int:
    """`percent` per cent of `total`, rounded up."""
    # With floats, 0.07 * 100 is a little over 7 and would round up to 8.
    return (percent * total + 99) // 100
