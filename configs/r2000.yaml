# The recommended settings, which are also the defaults. `adrl train --help` explains each one.
format_version: 1
graph: r2000
total_steps: 500000
steps_per_update: 2048
batch_size: 1024
repeats: 3
hidden_sizes: [64, 64]
learning_rate: 0.003
entropy_weight: 0.04
replay_best: 0.01
explore: 0.75
