"""The kinds of collected data that the derived attacks depend on."""

from enum import Enum, auto


class Need(Enum):
    """If the data lacks one of these, the attacks that need it cannot be ruled out."""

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
