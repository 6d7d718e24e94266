"""The agents that ship with adrl, each a `train(env, steps, seed)` that returns a policy."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv

from adrl.errors import require_extra
from adrl.solvers import solve_or_stop
from adrl_agents.ppo.config import SHIPPED, TrainConfig, load_config
from adrl_agents.scoring.metering import MeteredEnv

_RANDOM_BATCH = 128
Wrap = Callable[[VectorEnv[Any, Any, Any]], VectorEnv[Any, Any, Any]]


def random_search(env: MeteredEnv, steps: int, seed: int) -> Any:
    """Spend the whole budget on edges drawn uniformly, again and again, and keep the best."""
    rng, length = np.random.default_rng(seed), env.episode_length
    best_rate, best_plan = np.inf, np.zeros(length, dtype=np.bool_)
    episodes = steps // length
    envs = None
    while count := min(episodes, _RANDOM_BATCH):
        envs = envs if envs is not None and envs.num_envs == count else env.batch(count)
        envs.reset()
        plans = rng.random((count, length)).argsort(axis=1) < env.instance.budget
        for actions in plans.T:
            infos = envs.step(actions)[-1]
        if (rates := infos["success_rate"]).min() < best_rate:
            best_rate, best_plan = rates.min(), plans[rates.argmin()]
        episodes -= count
    return _following(best_plan.tolist())


def greedy(env: MeteredEnv, steps: int, seed: int) -> Any:
    return _solved_by("greedy", env)


def cut(env: MeteredEnv, steps: int, seed: int) -> Any:
    return _solved_by("cut", env)


def ppo(
    env: MeteredEnv,
    steps: int,
    seed: int,
    config: TrainConfig | None = None,
    wrap: Wrap | None = None,
) -> Any:
    """Our trainer, with no run folder, and by default with the settings in suite.yaml."""
    require_extra("train", "torch", "tianshou")
    from adrl_agents.networks import find_device
    from adrl_agents.ppo.learner import Learner, envs_for
    from adrl_agents.ppo.policy import Policy

    config = (config or load_config(SHIPPED / "suite.yaml")).model_copy(
        update={"seed": seed, "total_steps": steps}
    )
    envs = env.batch(envs_for(config, env.episode_length), dense_reward=config.dense_reward)
    learner = Learner(wrap(envs) if wrap else envs, config, find_device(config.device))
    for _ in range(steps // (envs.num_envs * env.episode_length)):
        learner.update(learner.collect())
    return Policy(learner.actor)


def _solved_by(method: str, env: MeteredEnv) -> Any:
    """A solver reads the graph instead of playing, so it takes no steps."""
    blocked = {edge.index for edge in solve_or_stop(env.limited_instance, method).blocked}
    return _following([edge in blocked for edge in env.decisions] or [False])


def _following(plan: Sequence[bool]) -> Callable[[Any], int]:
    """The policy that reads the step from the observation's last slots, and looks it up."""
    return lambda observation: int(plan[int(observation[-len(plan) :].sum())])
