"""Everything that knows Active Directory, from reading its data to wording a revocation.

`readers` fills a `Directory` with what was collected. `build` turns that into a `Scenario` under
a directory policy, working on a table of `Links`. `attacks` holds one record for each derived
attack, and `instructions` says how to carry out a revocation.
"""
