"""From a directory to a new one that has assumed rights, or the sessions of earlier collections."""
