"""Readers that turn collector files and graph exports into a `Directory`."""
