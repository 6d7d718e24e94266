"""Small collector files, and archives of them."""

import io
import json
import zipfile

from tests.helpers.graph_samples import SECRET, named_edges, read

DOMAIN = "S-1-5-21-1"
ZOE, PC, ADMINS, OTHER = (f"{DOMAIN}-{rid}" for rid in (1104, 1105, 512, 1106))
EDGES = {
    ("ZOË@LAB", "MemberOf", "ADMINS@LAB"),
    ("ZOË@LAB", "AdminTo", "PC.LAB"),
    ("PC.LAB", "HasSession", "ZOË@LAB"),
    ("PC.LAB", "ForceChangePassword", "ZOË@LAB"),
}
ALL_METHODS = 2**24 - 1
_LISTS = {
    "users": ("AllowedToDelegate", "HasSIDHistory", "SPNTargets"),
    "computers": ("AllowedToDelegate", "HasSIDHistory", "AllowedToAct"),
    "domains": ("Links",),
    "ous": ("Links",),
}


def record(object_id, name=None, /, properties=(), **fields):
    """One object's record. Its description holds SECRET, which no reader may keep or quote."""
    known = {"name": name, "domain": "LAB", "description": SECRET, **dict(properties)}
    return {"ObjectIdentifier": object_id, "Properties": known, **fields}


def file(kind, *records, version=6):
    """A collector file that holds `records`."""
    meta = {"type": kind, "count": len(records), "version": version}
    return {kind if version == 3 else "data": list(records), "meta": meta}


def ref(object_id):
    return {"ObjectIdentifier": object_id, "ObjectType": "Base"}


def wrapped(*results, **fields):
    """A list as newer collectors write it, beside a flag that says whether it was collected."""
    return {"Collected": True, "FailureReason": None, "Results": list(results), **fields}


def collection(version):
    """Collector files, by their type, that give EDGES in the layout of `version`."""
    ace = {"PrincipalSID": PC, "RightName": "ForceChangePassword", "IsInherited": False}
    member = ref(ZOE)
    computer = {"Sessions": wrapped({"ComputerSID": PC, "UserSID": ZOE})}
    if version == 3:
        ace |= {"RightName": "ExtendedRight", "AceType": "User-Force-Change-Password"}
        member = {"MemberId": ZOE, "MemberType": "User"}
        computer = {"Sessions": [{"ComputerId": PC, "UserId": ZOE}], "LocalAdmins": [member]}
    elif version == 6:
        computer["LocalGroups"] = [wrapped(member, ObjectIdentifier=f"{PC}-544")]
    else:
        computer["LocalAdmins"] = wrapped(member)
    records = {
        "users": record(ZOE, "ZOË@LAB", {"enabled": True}, Aces=[ace]),
        "groups": record(ADMINS, "ADMINS@LAB", Members=[member]),
        "computers": record(PC, "PC.LAB", **computer),
    }
    return {kind: file(kind, one, version=version) for kind, one in records.items()}


def texts(version=6):
    """The files of `collection` as JSON text, by file name."""
    return {
        f"{kind}.json": json.dumps(document, ensure_ascii=False)
        for kind, document in collection(version).items()
    }


def filled_in(documents, methods=None, list_children=False):
    """A copy of the collector files with all that a collector writes of each record.

    Each object gets an owner, a place in the domain, and its type's lists where it lacks them.
    Containment is written on the child, or with `list_children` on the parent.
    """
    documents = json.loads(json.dumps(documents))
    typed = [(each["meta"]["type"], one) for each in documents for one in each["data"]]
    by_id = {one["ObjectIdentifier"]: one for _, one in typed}
    for kind, one in typed:
        properties = one["Properties"]
        domain = properties["domainsid"]
        for key in _LISTS.get(kind, ()):
            one.setdefault(key, [])
        if "-S-1-" in one["ObjectIdentifier"]:
            continue
        one["Aces"].append({"PrincipalSID": f"{domain}-512", "RightName": "Owns"})
        properties.setdefault("distinguishedname", f"CN={properties['name']},DC=LAB")
        if kind != "domains":
            parent = one.pop("ContainedBy", None) or ref(domain)
            if list_children:
                children = by_id[parent["ObjectIdentifier"]].setdefault("ChildObjects", [])
                children.append(ref(one["ObjectIdentifier"]))
            else:
                one["ContainedBy"] = parent
    for each in documents if methods is not None else ():
        each["meta"]["methods"] = methods
    return documents


def zipped(members, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return packed.getvalue()


def edges(folder, *contents):
    """The set of (tail, kind, head) that reading files with these contents gives."""
    return set(named_edges(read(folder, *contents)))


def warned(directory, words):
    """The total count of the warnings that contain `words`."""
    return sum(count for text, count in directory.warnings.items() if words in text)
