format_version: 1
graph: r2000
graphs:
- ladders/train/4
budget: null
max_decisions: null
limit_rule: thresholds
dense_reward: false
observation: graph
seed: 0
device: auto
threads: 1
total_steps: 4096
steps_per_epoch: 50000
steps_per_update: 2048
batch_size: 256
repeats: 2
hidden_sizes:
- 4
- 4
learning_rate: 0.003
discount: 0.95
gae_lambda: 0.8
entropy_weight: 0.1
normalize_returns: true
spread_budget: true
step_bias: 0.0
replay_best: 0.01
explore: 0.75
under_threshold: false
inputs:
- features
