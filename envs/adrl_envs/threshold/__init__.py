"""`ADThreshold-v0`: meet a threshold with the fewest blocks, on a new graph at each reset."""
