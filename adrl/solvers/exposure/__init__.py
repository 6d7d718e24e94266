"""Minimising exposure: the mean, over the entries, of the best success rate from each."""
