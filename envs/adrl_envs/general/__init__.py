"""The paper's general method: any program over a tree decomposition as an environment."""
