"""The paper's learning experiments, run again and set beside its figures."""
