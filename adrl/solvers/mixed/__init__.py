"""Methods that find a mixed defence: each edge is blocked with some probability."""

MIXED_GAP = 0.001
"""The method `mixed` counts as optimal once its success rate is this near its lower bound."""
