# The paper's hyper-parameters, with Tianshou's defaults where it gives none.
format_version: 1
graph: r2000
total_steps: 500000
steps_per_epoch: 10000
steps_per_update: 2000
batch_size: 64
repeats: 10
hidden_sizes: [128, 128]
learning_rate: 0.001
discount: 0.99
gae_lambda: 0.95
entropy_weight: 0.01
normalize_returns: false
spread_budget: false
replay_best: 0
