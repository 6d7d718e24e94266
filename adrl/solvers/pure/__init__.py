"""Methods that find a pure defence: each edge is either blocked or kept."""
