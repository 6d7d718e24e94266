"""The agents that ship with adrl. Each is a `train(env, steps, seed)` that returns a policy."""

from adrl_agents.baselines.climbing import annealing, hill_climber
from adrl_agents.baselines.heuristics import cut, greedy
from adrl_agents.baselines.sampling import random_search
from adrl_agents.baselines.trainer import plain_ppo, ppo

__all__ = ["annealing", "cut", "greedy", "hill_climber", "plain_ppo", "ppo", "random_search"]
