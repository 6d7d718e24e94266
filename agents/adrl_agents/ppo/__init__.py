"""Training with Tianshou's PPO: the settings, the learner and the run folder."""
