"""Wrappers that play ADBlock-v0 by the rules of ADThreshold-v0."""
