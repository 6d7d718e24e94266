"""`ADBlock-v0`: spend a fixed budget on one graph."""
