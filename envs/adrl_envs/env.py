"""The entry point `adrl_envs.env:ADBlockEnv`, which stored Gymnasium specs name."""

from adrl_envs.adblock.env import ADBlockEnv

__all__ = ["ADBlockEnv"]
