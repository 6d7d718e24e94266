# ADS10, with the episode limited so that the bags stay small.
format_version: 1
graph: ads10
budget: 10
max_decisions: 30
# Explore more than usual: the optimum can be one defence among thousands, while many others tie.
entropy_weight: 0.2
