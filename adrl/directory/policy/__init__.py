"""The assumptions, keep rules and costs that turn a directory into a game."""
