"""Files and NetworkX graphs, in and out."""
