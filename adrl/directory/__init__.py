"""Everything that knows Active Directory, from reading its data to wording a revocation.

Each folder is one stage. It imports only those before it, and changes nothing that it is given.

    model     what was collected, and the table of `Links` that later stages work on
    readers   files -> a `Directory`
    attacks   one record for each derived attack
    policy    a file or a dict -> a `DirectoryPolicy`
    build     a directory and a policy -> a `Scenario`, and the `Evidence` behind its attacks
    coverage  that evidence -> which attacks could be checked
    remedies  a revocation -> how to carry it out
"""
