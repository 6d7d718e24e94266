"""Synthetic instances. The same seed always gives the same instance."""
