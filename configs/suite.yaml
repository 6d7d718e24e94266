# The settings of the plain-ppo baseline in `adrl bench`, which learns from the env's own reward.
# The suite's episodes are long, so the allowed steps are enough for only a few updates.
format_version: 1
step_bias: 10
