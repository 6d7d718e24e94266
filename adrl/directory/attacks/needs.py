"""The kinds of collected data that attacks depend on."""

from enum import Enum, auto


class Need(Enum):
    """If the data lacks one of these, the attacks that need it cannot be ruled out."""

    MEMBERSHIPS = auto()
    SESSIONS = auto()
    TRUSTED_DOMAINS = auto()
    NETBIOS_NAMES = auto()
    CONTAINMENT = auto()
    ADMIN_SD_HOLDERS = auto()
    PERMISSIONS = auto()
    LOCAL_GROUPS = auto()
    CERTIFICATE_SERVICES = auto()
    ISSUANCE_POLICIES = auto()
    AUTHORITY_REGISTRY = auto()
    CONTROLLER_REGISTRY = auto()
    NTLM_REGISTRY = auto()
    SMB_SIGNING = auto()
    WEB_CLIENT = auto()
    LDAP_SERVICES = auto()
    WEB_ENROLLMENT = auto()
    MACHINE_QUOTA = auto()
