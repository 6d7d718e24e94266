"""Defending a new graph with a policy for `ADThreshold-v0`. Nothing here needs torch."""
