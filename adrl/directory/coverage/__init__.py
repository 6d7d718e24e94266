"""Which attacks could be checked, and why the others could not."""
