"""Methods that find a mixed defence: each edge is blocked with some probability."""
