# The recommended settings, which are also the defaults. `adrl train --help` explains each one.
format_version: 1
graph: r2000
total_steps: 500000
steps_per_update: 4096
batch_size: 1024
repeats: 2
hidden_sizes: [64, 64]
learning_rate: 0.002
entropy_weight: 0.2
replay_best: 0.01
