# R4000, with the episode limited so that the bags stay small.
format_version: 1
graph: r4000
budget: 5
max_decisions: 20
