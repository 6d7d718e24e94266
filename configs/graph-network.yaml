# Train a graph network on the graph observation. It is the baseline graph-network.
format_version: 1
graphs: [ladders/train/8, covers/train/14, grids/train/6]
observation: graph
total_steps: 250000
steps_per_epoch: 50000
steps_per_update: 2048
batch_size: 256
repeats: 2
hidden_sizes: [32, 32, 32, 32]
learning_rate: 0.003
discount: 0.95
gae_lambda: 0.8
entropy_weight: 0.1
