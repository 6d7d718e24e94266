"""From a directory and a policy to a game."""
