# How adrl turns Active Directory data into an attack graph. It needs no editing.
# Your own policy may hold just the settings that you change: the rest stay as they are here.
format_version: 1

# Rules, names or SIDs. The rules are tier_zero, highvalue, admincount, owned, users (enabled
# users who are not administrators) and owned_or_users (owned objects if any, else users).
targets: [tier_zero]
entries: [owned_or_users]

# Relative ids in any domain, well-known SIDs, and types of object. Names are never used.
tier_zero:
  - 500           # Administrator
  - 502           # krbtgt
  - 512           # Domain Admins
  - 516           # Domain Controllers
  - 518           # Schema Admins
  - 519           # Enterprise Admins
  - 526           # Key Admins
  - 527           # Enterprise Key Admins
  - S-1-5-9       # Enterprise Domain Controllers
  - S-1-5-32-544  # Administrators
  - S-1-5-32-548  # Account Operators
  - S-1-5-32-549  # Server Operators
  - S-1-5-32-550  # Print Operators
  - S-1-5-32-551  # Backup Operators
  - Domain
  - EnterpriseCA
  - NTAuthStore
  - RootCA

# The chance that an attacker fails at one step of each kind.
# THESE RATES ARE ASSUMPTIONS, NOT MEASUREMENTS: they rank paths, and predict nothing.
# Yours are merged with these, kind by kind. A rate of 1 leaves a kind out.
failure_rates:
  # The right is enough.
  AddAllowedToAct: 0.05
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
  DCFor: 0.05
  DCSync: 0.05
  DumpSMSAPassword: 0.05
  ForceChangePassword: 0.05
  GenericAll: 0.05
  GenericWrite: 0.05
  GoldenCert: 0.05
  GPLink: 0.05
  HasSIDHistory: 0.05
  MemberOf: 0.05
  Owns: 0.05
  OwnsLimitedRights: 0.05
  ReadGMSAPassword: 0.05
  ReadLAPSPassword: 0.05
  SameForestTrust: 0.05
  SyncLAPSPassword: 0.05
  WriteAccountRestrictions: 0.05
  WriteDacl: 0.05
  WriteOwner: 0.05
  WriteOwnerLimitedRights: 0.05
  # It also takes a live session, a coerced logon or a suitable setting.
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
  # It also takes a local escalation or a cracked password, or the data cannot tell.
  CanPSRemote: 0.5
  CanRDP: 0.5
  ExecuteDCOM: 0.5
  TrustedBy: 0.5
  WriteSPN: 0.5
  # No step by themselves. DCSync, SyncLAPSPassword, GoldenCert and ADCSESC1 are built from some.
  CrossForestTrust: 1
  Enroll: 1
  EnterpriseCAFor: 1
  GetChanges: 1
  GetChangesAll: 1
  GetChangesInFilteredSet: 1
  HostsCAService: 1
  IssuedSignedBy: 1
  LocalToComputer: 1
  MemberOfLocalGroup: 1
  NTAuthStoreFor: 1
  OwnsRaw: 1
  PublishedTo: 1
  RemoteInteractiveLogonRight: 1
  RootCAFor: 1
  TrustedForNTAuth: 1
  WriteOwnerRaw: 1

# For an edge of another kind that its file marks as traversable, or that has no kind.
other_failure_rate: 0.2

# If not empty, every kind but these is left out.
only_kinds: []

# Add the memberships that Windows implies, such as Domain Users in Authenticated Users.
implicit_memberships: true

# Kinds never to revoke. Whatever this says, nor are containment, primary groups, and the
# memberships and replication rights that Windows needs.
unrevocable_kinds:
  # The shape of the forest. Revoke the rights that lead to these instead.
  - ClaimSpecialIdentity
  - DCFor
  - GoldenCert
  - GPLink
  - HasTrustKeys
  - SameForestTrust
  - SyncedToADUser
  - SyncedToEntraUser
  - TrustedBy
  # BloodHound computes these, and its exports do not say from which rights.
  - ADCSESC3
  - ADCSESC4
  - ADCSESC6a
  - ADCSESC6b
  - ADCSESC9a
  - ADCSESC9b
  - ADCSESC10a
  - ADCSESC10b
  - ADCSESC13
  - CoerceAndRelayNTLMToADCS
  - CoerceAndRelayNTLMToLDAP
  - CoerceAndRelayNTLMToLDAPS
  - CoerceAndRelayNTLMToSMB

# Revocations to rule out, each as "HOLDER,RIGHT,PLACE". A part that is * matches anything.
keep: []

# Draw the entries and the revocable edges at random, as the paper does. For research only.
random_protocol: false
