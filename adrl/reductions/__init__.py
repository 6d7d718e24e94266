"""Smaller graphs on which the game has the same answer."""
