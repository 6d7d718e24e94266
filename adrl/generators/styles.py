"""What sets a DBCreator-style domain apart from an adsimulator-style one."""

from collections.abc import Mapping
from dataclasses import dataclass

DOMAIN_ADMINS = "DOMAIN ADMINS"
DOMAIN_COMPUTERS = "DOMAIN COMPUTERS"
DOMAIN_CONTROLLERS = "DOMAIN CONTROLLERS"
DOMAIN_USERS = "DOMAIN USERS"
ENTERPRISE_CONTROLLERS = "ENTERPRISE DOMAIN CONTROLLERS"


@dataclass(frozen=True, kw_only=True)
class Style:
    """The settings in which the two domain generators differ."""

    department_percents: tuple[int, ...]
    """Each department's share of the users and of the groups. IT comes first."""
    nesting_percent: int
    """The chance that a group joins other groups."""
    fewest_memberships: int
    """A user who draws fewer groups than this joins none."""
    most_controllers: int
    """The largest number of domain controllers."""
    built_in_members: Mapping[str, tuple[str, ...]]
    """Each built-in group, with the members that Windows gives it in a new domain."""
    built_in_targets: tuple[str, ...]
    admin_users_are_targets: bool
    """Whether the users in Domain Admins are targets."""
    super_groups_are_targets: bool
    """Whether the IT groups that administer most of the computers are targets."""


_DBCREATOR = Style(
    department_percents=(7, 13, 20, 30, 30),
    nesting_percent=10,
    fewest_memberships=1,
    most_controllers=1,
    built_in_members={},
    built_in_targets=(DOMAIN_ADMINS, "ADMINISTRATORS", "ENTERPRISE ADMINS"),
    admin_users_are_targets=False,
    super_groups_are_targets=True,
)

_ADSIMULATOR = Style(
    department_percents=(20, 20, 20, 20, 20),
    nesting_percent=30,
    fewest_memberships=2,
    most_controllers=26,
    built_in_members={
        "ADMINISTRATORS": ("ADMINISTRATOR", DOMAIN_ADMINS, "ENTERPRISE ADMINS"),
        "AUTHENTICATED USERS": (DOMAIN_COMPUTERS, DOMAIN_USERS),
        "DENIED RODC PASSWORD REPLICATION GROUP": (
            "CERT PUBLISHERS",
            DOMAIN_ADMINS,
            DOMAIN_CONTROLLERS,
            "ENTERPRISE ADMINS",
            "GROUP POLICY CREATOR OWNERS",
            "KRBTGT",
            "READ-ONLY DOMAIN CONTROLLERS",
            "SCHEMA ADMINS",
        ),
        DOMAIN_ADMINS: ("ADMINISTRATOR",),
        "DOMAIN GUESTS": ("GUEST",),
        DOMAIN_USERS: ("ADMINISTRATOR", "DEFAULTACCOUNT", "KRBTGT"),
        "ENTERPRISE ADMINS": ("ADMINISTRATOR",),
        "EVERYONE": (DOMAIN_COMPUTERS, DOMAIN_USERS),
        "GROUP POLICY CREATOR OWNERS": ("ADMINISTRATOR",),
        "GUESTS": ("DOMAIN GUESTS", "GUEST"),
        "IIS_IUSRS": ("THIS ORGANIZATION",),
        "PRE-WINDOWS 2000 COMPATIBLE ACCESS": ("AUTHENTICATED USERS",),
        "SCHEMA ADMINS": ("ADMINISTRATOR",),
        "SYSTEM MANAGED ACCOUNTS GROUP": ("DEFAULTACCOUNT",),
        "USERS": ("AUTHENTICATED USERS", DOMAIN_USERS, "INTERACTIVE"),
        "WINDOWS AUTHORIZATION ACCESS GROUP": (ENTERPRISE_CONTROLLERS,),
    },
    built_in_targets=(
        "ACCOUNT OPERATORS",
        "ADMINISTRATOR",
        "ADMINISTRATORS",
        "BACKUP OPERATORS",
        DOMAIN_ADMINS,
        DOMAIN_CONTROLLERS,
        "ENTERPRISE ADMINS",
        "KRBTGT",
        "PRINT OPERATORS",
        "READ-ONLY DOMAIN CONTROLLERS",
        "REPLICATORS",
        "SCHEMA ADMINS",
        "SERVER OPERATORS",
    ),
    admin_users_are_targets=True,
    super_groups_are_targets=False,
)

STYLES = {"dbcreator": _DBCREATOR, "adsimulator": _ADSIMULATOR}
