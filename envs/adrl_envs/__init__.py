"""The game as Gymnasium sees it."""
