"""Any dynamic program over a tree decomposition as an environment, by the paper's method."""
