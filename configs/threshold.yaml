# Learn one graph under a threshold, with a price for each block. Use it where episodes are long.
# These are the settings of the ppo baseline in `adrl bench`.
format_version: 1
under_threshold: true
total_steps: 2000000
steps_per_epoch: 200000
steps_per_update: 16384
batch_size: 16384
repeats: 2
hidden_sizes: [32, 32]
learning_rate: 0.01
step_bias: 10
gae_lambda: 0.9
entropy_weight: 0.2
replay_best: 0.25
