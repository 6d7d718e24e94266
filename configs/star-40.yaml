# The paper's 40-edge ablation graph.
format_version: 1
graph: star-40
