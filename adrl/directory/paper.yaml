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
random_protocol: true
