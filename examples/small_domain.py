"""Write a small made-up domain as a zip in SharpHound's format.

Usage: python examples/small_domain.py example.zip [--next-month]
"""

import argparse
import json
import zipfile
from typing import Any

DOMAIN, SID = "CORP.EXAMPLE", "S-1-5-21-1000-2000-3000"
STAFF = [f"STAFF{number:02}" for number in range(1, 25)]
USERS = ["ADMINISTRATOR", "ADM-SERVERS", "SVC-BACKUP", "SVC-DEPLOY", *STAFF]
MEMBERS = {
    "DOMAIN ADMINS": ["ADMINISTRATOR", "ADM-SERVERS"],
    "DOMAIN USERS": [],
    "HELPDESK": STAFF[:6],
    "DEVELOPERS": STAFF[6:16],
    "FINANCE": STAFF[16:22],
}
# A RID is the last part of a SID. Windows fixes these ones.
RIDS = {"ADMINISTRATOR": 500, "DOMAIN ADMINS": 512, "DOMAIN USERS": 513}
# Each computer's local groups by RID (544 is Administrators, 555 Remote Desktop Users).
LOCAL_GROUPS = {
    "BUILD01": {544: ["DEVELOPERS"]},
    "FILES01": {544: ["SVC-DEPLOY"], 555: ["FINANCE"]},
    "JUMP01": {544: ["HELPDESK"]},
}
# On each computer, the users who are logged on.
SESSIONS = {"BUILD01": ["SVC-DEPLOY"], "FILES01": ["SVC-BACKUP"], "JUMP01": ["ADM-SERVERS"]}
# On each object, who holds which right.
RIGHTS = {
    DOMAIN: [("SVC-BACKUP", "GetChanges"), ("SVC-BACKUP", "GetChangesAll")],
    "DOMAIN ADMINS": [("STAFF23", "WriteDacl")],
    "ADM-SERVERS": [("SVC-DEPLOY", "WriteSPN")],
    "SVC-BACKUP": [("HELPDESK", "ForceChangePassword")],
}
TYPES = {
    DOMAIN: "Domain",
    **dict.fromkeys(USERS, "User"),
    **dict.fromkeys(MEMBERS, "Group"),
    **dict.fromkeys(LOCAL_GROUPS, "Computer"),
}


def let_a_month_pass() -> None:
    """One right is revoked, one session ends, and one more user becomes an administrator."""
    RIGHTS[DOMAIN].remove(("SVC-BACKUP", "GetChangesAll"))
    SESSIONS["JUMP01"] = ["STAFF01"]
    MEMBERS["DOMAIN ADMINS"].append("STAFF24")


def sid(name: str) -> str:
    if name == DOMAIN:
        return SID
    rid = RIDS.get(name, 1100 + list(TYPES).index(name))
    return f"{SID}-{rid}"


def full_name(name: str) -> str:
    """The name that SharpHound gives an object."""
    if name == DOMAIN:
        return DOMAIN
    if TYPES[name] == "Computer":
        return f"{name}.{DOMAIN}"
    return f"{name}@{DOMAIN}"


def references(names: list[str]) -> list[dict[str, str]]:
    return [{"ObjectIdentifier": sid(name), "ObjectType": TYPES[name]} for name in names]


def record(name: str) -> dict[str, Any]:
    """One object, as an item of a collector file's `data` list."""
    kind = TYPES[name]
    fields: dict[str, Any] = {
        "ObjectIdentifier": sid(name),
        "Properties": {
            "name": full_name(name),
            "domain": DOMAIN,
            "domainsid": SID,
            "enabled": True,
        },
        "Aces": [
            {"PrincipalSID": sid(holder), "PrincipalType": TYPES[holder], "RightName": right}
            for holder, right in RIGHTS.get(name, [])
        ],
    }
    if kind == "User":
        fields["PrimaryGroupSID"] = sid("DOMAIN USERS")
    elif kind == "Group":
        fields["Members"] = references(MEMBERS[name])
    elif kind == "Computer":
        logons = [{"ComputerSID": sid(name), "UserSID": sid(user)} for user in SESSIONS[name]]
        fields["Sessions"] = {"Collected": True, "Results": logons}
        fields["LocalGroups"] = [
            {
                "ObjectIdentifier": f"{sid(name)}-{rid}",
                "Collected": True,
                "Results": references(members),
            }
            for rid, members in LOCAL_GROUPS[name].items()
        ]
    return fields


def main(path: str) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for kind in dict.fromkeys(TYPES.values()):
            data = [record(name) for name in TYPES if TYPES[name] == kind]
            meta = {"type": f"{kind.lower()}s", "count": len(data), "version": 6}
            archive.writestr(f"{meta['type']}.json", json.dumps({"data": data, "meta": meta}))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write a made-up collection.")
    parser.add_argument("path", nargs="?", default="example.zip")
    parser.add_argument("--next-month", action="store_true", help=let_a_month_pass.__doc__)
    arguments = parser.parse_args()
    if arguments.next_month:
        let_a_month_pass()
    main(arguments.path)
