"""Readers for files that list their edges: exports from databases, BloodHound and spreadsheets."""
