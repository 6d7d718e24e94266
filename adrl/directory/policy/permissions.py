"""What Windows calls the directory permission behind each right."""

PERMISSION_NAMES = {
    "GenericAll": "Full control",
    "GenericWrite": "Write all properties",
    "WriteDacl": "Modify permissions",
    "WriteOwner": "Modify owner",
    "WriteOwnerLimitedRights": "Modify owner",
    "AllExtendedRights": "All extended rights",
    "ForceChangePassword": "Reset password",
    "AddMember": "Write Members",
    "AddSelf": "Add/remove self as member",
    "AddAllowedToAct": "Write msDS-AllowedToActOnBehalfOfOtherIdentity",
    "AddKeyCredentialLink": "Write msDS-KeyCredentialLink",
    "WriteSPN": "Write servicePrincipalName",
    "WriteAccountRestrictions": "Write account restrictions",
    "WriteGPLink": "Write gPLink",
    "WriteAltSecurityIdentities": "Write altSecurityIdentities",
    "WritePublicInformation": "Write public information",
    "ReadLAPSPassword": "Read the LAPS password",
    "GetChanges": "Replicating Directory Changes",
    "Enroll": "Enroll",
}
