"""The relays to SMB, LDAP and LDAPS, on an open domain and on domains that differ by little.

A table maps a change of the open domain to the computers that an ordinary user can then take.
The relay to a CA is tested with the certificate attacks.
"""

import pytest

from tests.helpers.forest_samples import (
    OUTGOING_NTLM,
    load_documents,
    named_holdings,
    small_forest,
)

EVERY_ACCOUNT = ("alice", "bob", "carol", "pc", "server", "host", "dc", "dc2")
WEB_CLIENT = "IsWebClientRunning.Result = true"
OPEN = {
    "SMB": "pc AdminTo server; server.SmbInfo.Result.SigningEnabled = false",
    "LDAP": f"pc.{WEB_CLIENT}; dc.ldapsigning = false",
    "LDAPS": f"pc.{WEB_CLIENT}; dc.ldapsepa = false",
}


def coercible(taken):
    old_levels = ("2000 Mixed/Native", "2003 Interim", "2003", "2008", "2008 R2", "2012")
    shielded = "pc MemberOf PROTECTED"
    return {
        "": taken,
        f"pc.{OUTGOING_NTLM} = 1": taken,
        f"pc.{OUTGOING_NTLM} = 2": "",
        f"pc.{OUTGOING_NTLM} = null": taken,  # Windows allows NTLM when the value is not set.
        "pc.NTLMRegistryData.Collected = false": "",
        "del pc.NTLMRegistryData": "",
        shielded: "",
        "pc MemberOf G; G MemberOf PROTECTED": "",
        f'{shielded}; LAB.functionallevel = "2012 R2"': "",
        **{f'{shielded}; LAB.functionallevel = "{level}"': taken for level in old_levels},
    }


def to_controller(service, protection):
    controller_too = f"dc.{WEB_CLIENT}; dc.{OUTGOING_NTLM} = 0"
    return {
        **coercible("pc"),
        "pc.IsWebClientRunning.Result = false": "",
        "pc.IsWebClientRunning.Collected = false": "",
        f"dc.{protection} = true": "",
        f"del dc.{protection}": "",
        f"dc.{service}available = false": "",
        f"del dc.{service}available": "",
        f"del dc.{service}available; dc.{service}enabled = true": "pc",
        f"dc.{protection} = true; otherdc.{protection} = false; OTHER Forest LAB": "",
        f"dc.{protection} = true; host.{protection} = false; host.{service}available = true": "",
        controller_too: "pc",
        f"{controller_too}; dc2.{protection} = false": "pc dc",
    }


CHANGES = {
    "SMB": {
        **coercible("server"),
        "server.SmbInfo.Result.SigningEnabled = true": "",
        "server.SmbInfo.Collected = false": "",
        "del server.SmbInfo.Result.SigningEnabled": "",
        "server MemberOf PROTECTED": "server",
        "not pc AdminTo server; bob AdminTo server": "",
        "not pc AdminTo server; G AdminTo server; H MemberOf G; pc MemberOf H": "server",
        "not pc AdminTo server; COMPUTERS AdminTo server": "server",
        f"pc.{OUTGOING_NTLM} = 2; server.{OUTGOING_NTLM} = 0; COMPUTERS AdminTo server": "",
    },
    "LDAP": to_controller("ldap", "ldapsigning"),
    "LDAPS": to_controller("ldaps", "ldapsepa"),
}


@pytest.mark.parametrize(
    ("service", "change"), [(service, change) for service in CHANGES for change in CHANGES[service]]
)
def test_which_computers_a_relay_takes(tmp_path, service, change):
    forest = small_forest(f"pc.{OUTGOING_NTLM} = 0; {OPEN[service]}").change(change)
    scenario = load_documents(tmp_path, forest.documents())
    taken = CHANGES[service][change].split()
    assert named_holdings(forest, scenario, f"CoerceAndRelayNTLMTo{service}") == {
        (account, computer) for account in EVERY_ACCOUNT for computer in taken
    }
