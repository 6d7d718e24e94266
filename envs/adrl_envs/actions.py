"""What an episode can be told to do."""

KEEP, BLOCK = 0, 1
"""The two actions that an agent can take on an edge."""

RESTART, WAIT = 2, 3
"""Further orders that an env gives to its episodes: start again, or stay as you are."""
