"""Readers for collectors such as SharpHound, which write one record for each object.

The files list no edges. The edges follow from the fields of the records.
"""
