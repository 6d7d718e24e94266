"""Comparing a new collection with an earlier plan. Objects are matched by id, never by name.

A plan's JSON holds a `baseline`, which `stored` reads back. `comparing` sets it beside the new
data, `verdicts` says whether each revocation was made, and `gate` judges the result.
"""
