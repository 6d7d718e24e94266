"""Revocation plans: what a defender reads about a defence.

`making` is the pipeline. It finds the `Plan` of `facts`, which `steps`, `obstacle` and `comparison`
each add to. `naming` puts edges and attacks in the user's terms, and `render` writes the reports.
"""
