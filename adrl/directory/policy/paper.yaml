# The rules of the paper's experiments. Other settings are the default policy's.
format_version: 1
only_kinds: [AdminTo, HasSession, MemberOf]
# These rates are assumptions, not measurements.
failure_rates:
  AdminTo: 0.05
  HasSession: 0.2
  MemberOf: 0.05
implicit_memberships: false
targets: [admincount]
# The members of these count as administrators.
tier_zero: [500, 502, 512, 516, 518, 519, 526, 527, S-1-5-9, S-1-5-32-544, S-1-5-32-548,
  S-1-5-32-549, S-1-5-32-550, S-1-5-32-551, Domain, EnterpriseCA, NTAuthStore, RootCA]
random_protocol: true
