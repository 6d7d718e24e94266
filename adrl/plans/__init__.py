"""Revocation plans: what a defender reads about a defence.

`facts` works out what a plan says, and `steps` names its revocations and attacks. `sentences`
holds the wording that the formats share. `terminal`, `page` and `data` lay a plan out as text,
as HTML, and as JSON or CSV. `inspection` describes a scenario before it is solved.
"""
