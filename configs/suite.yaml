# The ppo baseline of adrl bench, whose long episodes leave time for only a few updates.
format_version: 1
step_bias: 10
