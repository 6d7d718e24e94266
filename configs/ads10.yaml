# ADS10, with the episode limited so that the bags stay small.
format_version: 1
graph: ads10
budget: 10
max_decisions: 30
entropy_weight: 0.2  # The optimum can be one defence among thousands, beside a wide plateau.
