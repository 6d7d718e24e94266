format_version: 1
graph: r2000
graphs:
- covers/train/6
budget: null
max_decisions: null
limit_rule: thresholds
dense_reward: false
seed: 0
device: auto
threads: 1
total_steps: 20000
steps_per_epoch: 1000000
steps_per_update: 1024
batch_size: 256
repeats: 2
hidden_sizes:
- 8
learning_rate: 0.003
discount: 1.0
gae_lambda: 0.9
entropy_weight: 0.01
normalize_returns: true
spread_budget: true
step_bias: 0.0
replay_best: 0.01
explore: 0.75
