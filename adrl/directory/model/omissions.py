"""Records of what the readers could not read. Both the warnings and coverage follow from them."""

from collections import Counter
from enum import StrEnum
from typing import NamedTuple


class Field(StrEnum):
    """A part of an object's record that gives edges. Its value is the collectors' name for it."""

    PERMISSIONS = "aces"
    CA_PERMISSIONS = "casecurity"
    MEMBERS = "members"
    PRIMARY_GROUP = "primarygroupsid"
    SID_HISTORY = "hassidhistory"
    ALLOWED_TO_ACT = "allowedtoact"
    ALLOWED_TO_DELEGATE = "allowedtodelegate"
    SPN_TARGETS = "spntargets"
    SMSA_PASSWORDS = "dumpsmsapassword"
    GPO_LINKS = "links"
    GPO_CHANGES = "gpochanges"
    TRUSTS = "trusts"
    PUBLISHED_TEMPLATES = "enabledcerttemplates"
    GROUP_LINK = "grouplink"
    SESSIONS = "sessions"
    LOGON_RIGHTS = "seremoteinteractivelogonright"
    LOCAL_ADMINS = "localadmins"
    REMOTE_DESKTOP_USERS = "remotedesktopusers"
    DCOM_USERS = "dcomusers"
    PS_REMOTE_USERS = "psremoteusers"


LOCAL_GROUPS = {
    Field.LOCAL_ADMINS: "AdminTo",
    Field.REMOTE_DESKTOP_USERS: "CanRDP",
    Field.DCOM_USERS: "ExecuteDCOM",
    Field.PS_REMOTE_USERS: "CanPSRemote",
}
"""The fields that list the members of a computer's local group, with the right that they have."""


class Omission(NamedTuple):
    """One thing that a collector failed to get, or that a reader left out or guessed."""

    words: str
    """The warning, without its count. It is for people only, so nothing may depend on it."""
    object_id: str | None = None
    field: Field | None = None
    """The field of that object which is incomplete as a result."""
    failed: bool = False
    """The collector did not get the field, or a part of it."""


def count_warnings(omissions: Counter[Omission]) -> Counter[str]:
    """How often each warning applies. An object counts once, however many of its fields failed."""
    failures = {(each.words, each.object_id) for each in omissions if each.failed}
    objects = Counter(words for words, _ in failures)
    warnings: Counter[str] = Counter()
    for each, count in omissions.items():
        warnings[each.words] += objects.pop(each.words, 0) if each.failed else count
    return warnings
