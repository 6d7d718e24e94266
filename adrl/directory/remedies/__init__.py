"""How to word the removal of a right."""
