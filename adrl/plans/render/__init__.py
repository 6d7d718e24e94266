"""A plan as text, HTML, JSON and CSV, and a scenario as it is before it is solved."""
