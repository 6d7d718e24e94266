# ADS10, with the episode limited so that the bags stay small.
format_version: 1
graph: ads10
budget: 10
max_decisions: 30
