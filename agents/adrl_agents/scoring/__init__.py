"""Scoring an agent against the proven optimum."""
