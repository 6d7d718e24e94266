"""The entry point `adrl_envs.vector:ADBlockVectorEnv`, which stored Gymnasium specs name."""

from adrl_envs.adblock.vector import ADBlockVectorEnv

__all__ = ["ADBlockVectorEnv"]
