# The paper's 40-edge ablation graph.
format_version: 1
graph: star-40
explore: 0  # The ablations train without it, and PPO must be compared on the same terms.
