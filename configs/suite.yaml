# The settings of the ppo baseline in `adrl bench`. The suite's episodes are long, so the allowed
# steps are enough for only a few updates.
format_version: 1
step_bias: 10
