"""Names for Windows' own accounts and groups, which collectors often mention only by SID."""

from collections.abc import Iterable
from dataclasses import replace

from adrl.directory.model.collected import DirectoryObject
from adrl.directory.model.principals import Principals

_NAMES = {
    "498": "ENTERPRISE READ-ONLY DOMAIN CONTROLLERS",
    "500": "ADMINISTRATOR",
    "501": "GUEST",
    "502": "KRBTGT",
    "512": "DOMAIN ADMINS",
    "513": "DOMAIN USERS",
    "514": "DOMAIN GUESTS",
    "515": "DOMAIN COMPUTERS",
    "516": "DOMAIN CONTROLLERS",
    "517": "CERT PUBLISHERS",
    "518": "SCHEMA ADMINS",
    "519": "ENTERPRISE ADMINS",
    "520": "GROUP POLICY CREATOR OWNERS",
    "521": "READ-ONLY DOMAIN CONTROLLERS",
    "525": "PROTECTED USERS",
    "526": "KEY ADMINS",
    "527": "ENTERPRISE KEY ADMINS",
    "S-1-1-0": "EVERYONE",
    "S-1-3-0": "CREATOR OWNER",
    "S-1-3-4": "OWNER RIGHTS",
    "S-1-5-2": "NETWORK",
    "S-1-5-4": "INTERACTIVE",
    "S-1-5-7": "ANONYMOUS LOGON",
    "S-1-5-9": "ENTERPRISE DOMAIN CONTROLLERS",
    "S-1-5-10": "SELF",
    "S-1-5-11": "AUTHENTICATED USERS",
    "S-1-5-15": "THIS ORGANIZATION",
    "S-1-5-17": "IUSR",
    "S-1-5-18": "SYSTEM",
    "S-1-5-19": "LOCAL SERVICE",
    "S-1-5-20": "NETWORK SERVICE",
    "S-1-5-64-10": "NTLM AUTHENTICATION",
    "S-1-5-64-14": "SCHANNEL AUTHENTICATION",
    "S-1-5-65-1": "THIS ORGANIZATION CERTIFICATE",
    "S-1-18-1": "AUTHENTICATION AUTHORITY ASSERTED IDENTITY",
    "S-1-18-4": "KEY TRUST",
    "S-1-18-5": "MFA KEY PROPERTY",
    "S-1-5-32-544": "ADMINISTRATORS",
    "S-1-5-32-545": "USERS",
    "S-1-5-32-546": "GUESTS",
    "S-1-5-32-548": "ACCOUNT OPERATORS",
    "S-1-5-32-549": "SERVER OPERATORS",
    "S-1-5-32-550": "PRINT OPERATORS",
    "S-1-5-32-551": "BACKUP OPERATORS",
    "S-1-5-32-554": "PRE-WINDOWS 2000 COMPATIBLE ACCESS",
    "S-1-5-32-555": "REMOTE DESKTOP USERS",
    "S-1-5-32-557": "INCOMING FOREST TRUST BUILDERS",
    "S-1-5-32-560": "WINDOWS AUTHORIZATION ACCESS GROUP",
    "S-1-5-32-562": "DISTRIBUTED COM USERS",
    "S-1-5-32-580": "REMOTE MANAGEMENT USERS",
}


def named_principals(objects: Iterable[DirectoryObject]) -> Principals:
    """The principals of these objects, in which a copy with a name replaces each nameless one.

    Only well-known objects get a name: their English one, as BloodHound writes it.
    """
    named = list(objects)
    principals = Principals(named)
    for key, name in _NAMES.items():
        for position in principals.find(key):
            known = named[position]
            if known.label == known.id:
                domain = principals.domain(position)
                named[position] = replace(known, name=f"{name}@{domain}" if domain else name)
    return principals
