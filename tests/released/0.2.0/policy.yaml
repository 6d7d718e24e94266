# How adrl turns Active Directory data into an attack graph. It works without editing.
# `adrl policy` prints it in full, with the attacks that adrl derives, such as DCSync, filled in.
# Your own policy needs only the settings that you change. The rest stay as they are here.
format_version: 1

# Where attacks end and start. Each item is a rule, a name or a SID. The rules are tier_zero,
# highvalue, admincount, owned, users (enabled users who are not administrators) and
# owned_or_users (the owned objects if there are any, and otherwise the users).
targets: [tier_zero]
entries: [owned_or_users]

# The objects that control a domain. Each item is a relative id (in any domain), a well-known SID,
# a type of object or one of the last six words below. Names are not allowed here.
tier_zero:
  - 500           # Administrator
  - 502           # krbtgt
  - 512           # Domain Admins
  - 516           # Domain Controllers
  - 517           # Cert Publishers
  - 518           # Schema Admins
  - 519           # Enterprise Admins
  - 521           # Read-only Domain Controllers
  - 526           # Key Admins
  - 527           # Enterprise Key Admins
  - S-1-5-9       # Enterprise Domain Controllers
  - S-1-5-32-544  # Administrators
  - S-1-5-32-548  # Account Operators
  - S-1-5-32-549  # Server Operators
  - S-1-5-32-550  # Print Operators
  - S-1-5-32-551  # Backup Operators
  - S-1-5-32-557  # Incoming Forest Trust Builders
  - Domain
  - AIACA
  - EnterpriseCA
  - NTAuthStore
  - RootCA
  - AdminSDHolder
  - DnsAdmins
  - ReadOnlyDC    # Each read-only domain controller
  - SeamlessSignOn  # The computer AZUREADSSOACC, which can sign in to Entra ID as any synced user
  - SyncAccount   # Entra Connect's account, MSOL_..., which has to read every password hash
  - marked        # What the data marks as Tier Zero, unless a membership explains the mark

# The chance that an attacker fails at one step of each kind.
# THESE RATES ARE ASSUMPTIONS, NOT MEASUREMENTS: they rank paths, and predict nothing.
# Your rates are merged with these, kind by kind. A rate of 1 leaves a kind out.
failure_rates:
  # Holding the right is enough.
  AddAllowedToAct: 0.05
  AddComputer: 0.05
  AddKeyCredentialLink: 0.05
  AddMember: 0.05
  AddSelf: 0.05
  ADCSESC1: 0.05
  AdminTo: 0.05
  AllExtendedRights: 0.05
  AllowedToAct: 0.05
  AllowedToDelegate: 0.05
  ClaimSpecialIdentity: 0.05
  Contains: 0.05
  ContainsIdentity: 0.05
  DCFor: 0.05
  DCSync: 0.05
  DumpSMSAPassword: 0.05
  ForceChangePassword: 0.05
  GenericAll: 0.05
  GenericWrite: 0.05
  GoldenCert: 0.05
  GPLink: 0.05
  GPOAppliesTo: 0.05
  HasSIDHistory: 0.05
  MemberOf: 0.05
  Owns: 0.05
  OwnsLimitedRights: 0.05
  PropagatesACEsTo: 0.05
  ProtectAdminGroups: 0.05
  ReadGMSAPassword: 0.05
  ReadLAPSPassword: 0.05
  SameForestTrust: 0.05
  SyncLAPSPassword: 0.05
  ServerIs: 0.05
  WriteAccountRestrictions: 0.05
  WriteDacl: 0.05
  WriteOwner: 0.05
  WriteOwnerLimitedRights: 0.05
  # The attacker also needs a live session, a coerced logon or a suitable setting.
  AbuseTGTDelegation: 0.2
  ADCSESC3: 0.2
  ADCSESC4: 0.2
  ADCSESC6a: 0.2
  ADCSESC6b: 0.2
  ADCSESC9a: 0.2
  ADCSESC9b: 0.2
  ADCSESC10a: 0.2
  ADCSESC10b: 0.2
  ADCSESC13: 0.2
  CoerceAndRelayNTLMToADCS: 0.2
  CoerceAndRelayNTLMToLDAP: 0.2
  CoerceAndRelayNTLMToLDAPS: 0.2
  CoerceAndRelayNTLMToSMB: 0.2
  CanApplyGPO: 0.2
  CoerceToTGT: 0.2
  HasSession: 0.2
  HasTrustKeys: 0.2
  ManageCA: 0.2
  ManageCertificates: 0.2
  SpoofSIDHistory: 0.2
  SQLAdmin: 0.2
  SyncedToADUser: 0.2
  SyncedToEntraUser: 0.2
  WriteAltSecurityIdentities: 0.2
  WriteGPLink: 0.2
  WritePublicInformation: 0.2
  # The attacker also needs a local escalation or a cracked password, or the data cannot tell
  # whether the step works.
  CanPSRemote: 0.5
  CanRDP: 0.5
  ExecuteDCOM: 0.5
  TrustedBy: 0.5
  WriteSPN: 0.5
  # These are not steps by themselves. Some are conditions of the attacks that adrl derives.
  CrossForestTrust: 1
  DelegatedEnrollmentAgent: 1
  Enroll: 1
  EnrollOnBehalfOf: 1
  EnterpriseCAFor: 1
  ExtendedByPolicy: 1
  GetChanges: 1
  GetChangesAll: 1
  GetChangesInFilteredSet: 1
  HostsCAService: 1
  IssuedSignedBy: 1
  LocalToComputer: 1
  MemberOfLocalGroup: 1
  NTAuthStoreFor: 1
  OIDGroupLink: 1
  OwnsRaw: 1
  PublishedTo: 1
  RemoteInteractiveLogonRight: 1
  RootCAFor: 1
  TrustedForNTAuth: 1
  WriteOwnerRaw: 1
  WritePKIEnrollmentFlag: 1
  WritePKINameFlag: 1

# The rate of an edge that has no kind, or whose kind is not listed above but whose file marks it
# as traversable.
other_failure_rate: 0.2

# If this list is not empty, every kind that is not in it is left out.
only_kinds: []

# Add the memberships that Windows implies, such as Domain Users in Authenticated Users, and those
# of a controller's local groups, which are its domain's Builtin groups.
implicit_memberships: true

# The kinds that a plan never revokes. Whatever this list says, a plan also leaves alone
# containment and what follows from it, primary groups, and the memberships and replication rights
# that Windows needs.
unrevocable_kinds:
  # These describe how the forest is built. A plan revokes the rights that lead to them instead.
  - DCFor
  - GoldenCert
  - ClaimSpecialIdentity
  - ProtectAdminGroups
  - GPLink
  - SameForestTrust
  - ServerIs
  - SyncedToADUser
  - SyncedToEntraUser
  - TrustedBy

# Revocations to rule out, each as "HOLDER,RIGHT,PLACE". A part that is * matches anything. To record
# an accepted risk: {rule: "PAYROLL,AdminTo,APP01", owner: Finance, reason: Audit, until: 2027-03-01}
keep:
  - "DEVELOPERS,AdminTo,*"
  - {rule: "STAFF23,WriteDacl,DOMAIN ADMINS", owner: Finance, reason: Month-end job, until: 2999-03-01}

# What a revocation takes from the budget, where that is not 1. Each key is a kind or a rule, as in
# {MemberOf: 2, "*,AdminTo,payroll01": 5}. A rule overrides a kind, and a later rule an earlier one.
block_costs: {}

# Draw the entries and the revocable edges at random, as the paper does. For research only.
random_protocol: false
