"""Agents that play ADBlock."""
