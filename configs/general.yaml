# Train one policy across graphs, for adrl_agents.defend. The shipped policy was made with this.
format_version: 1
graphs: [paper, ladders, covers, grids]
total_steps: 8000000
steps_per_epoch: 1000000
steps_per_update: 16384
batch_size: 2048
repeats: 2
hidden_sizes: [64, 64]
learning_rate: 0.003
gae_lambda: 0.9
entropy_weight: 0.01
