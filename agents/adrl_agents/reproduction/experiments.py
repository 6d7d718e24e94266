"""The paper's learning experiments, run again with our configs."""

import itertools
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from tqdm import tqdm

import adrl
from adrl.errors import InputError, require_extra, suggestion
from adrl.reproduction import paper
from adrl.reproduction.trials import Trial
from adrl.solvers import solve_or_stop
from adrl.text import printable
from adrl_agents import baselines
from adrl_agents.ppo.config import TrainConfig, load_config
from adrl_agents.reproduction.measurements import ABLATIONS, PPO, RANDOM_SEARCH, LearningMeasurement
from adrl_agents.scoring.evaluation import score_on_one_graph
from adrl_envs import ADBlockEnv, VectorRandomMatrix, VectorZeroMatrix

_CONFIGS = ("r2000", "r4000", "ads10", "star-40")
_WRAPPERS = dict(zip(ABLATIONS, (VectorZeroMatrix, VectorRandomMatrix), strict=True))


def run_learning(
    trials: Sequence[Trial], seeds: int, steps: int | None, ablate: bool
) -> tuple[list[LearningMeasurement], bool]:
    """Train on each trial, and return the measurements and whether they are complete.

    After Ctrl-C, only the measurements that had finished are returned. Each trial is trained with
    the config that is named after its family. The ablations, which hide the observation's matrices,
    are run on `star-40`, and on every family if `ablate` is set.
    """
    require_extra("train", "torch", "tianshou")
    planned = []
    for trial in trials:
        name = _config_name(trial.series)
        config = load_config(name, total_steps=steps) if steps else load_config(name)
        ablations = ABLATIONS if ablate or name == "star-40" else ()
        for agent, seed in itertools.product((PPO, *ablations, RANDOM_SEARCH), range(seeds)):
            planned.append((trial, config, agent, seed))
    measurements = []
    with suppress(KeyboardInterrupt), tqdm(planned, unit="measurement", leave=False) as bar:
        for trial, config, agent, seed in bar:
            bar.set_description(printable(f"{trial.series} {trial.name} {agent} seed {seed}"))
            measurements.append(_measure(trial, config, agent, seed))
    return measurements, len(measurements) == len(planned)


def _config_name(family: str) -> str:
    """The shipped config for a family, found by the family's whole name or its first word."""
    for name in (family.lower(), paper.series_of(family)):
        if name in _CONFIGS:
            return name
    raise InputError(
        f"There is no config for the trials in {family!r}. Name their folder after a config, "
        f"or leave them out with --family; {suggestion(family, _CONFIGS)}"
    )


def _measure(trial: Trial, config: TrainConfig, name: str, seed: int) -> LearningMeasurement:
    instance, options = adrl.load(trial.instance, config.budget), config.env_options()
    wrapper = _WRAPPERS.get(name)
    if wrapper:  # Exploring episodes ignore the observation, so they would hide an ablation.
        config = config.model_copy(update={"explore": 0.0})
    ppo = partial(baselines.ppo, config=config, wrap=wrapper)
    agent = baselines.random_search if name == RANDOM_SEARCH else ppo
    optimum = solve_or_stop(instance).success_rate
    score = score_on_one_graph(agent, instance, optimum, config.total_steps, seed, options)
    limited_instance = ADBlockEnv(instance, **options).limited_instance
    return LearningMeasurement(
        family=trial.series,
        trial=trial.name,
        budget=instance.budget,
        agent=name,
        seed=seed,
        steps=config.total_steps,
        success_rate=score.success_rate,
        # An ablated policy would be played on observations unlike those it was trained on.
        policy_success_rate=None if wrapper else score.policy_success_rate,
        steps_to_optimum=score.steps_to_optimum,
        optimum=score.optimal_success_rate,
        episode_optimum=solve_or_stop(limited_instance).success_rate,
        greedy=solve_or_stop(instance, "greedy").success_rate,
        cut=solve_or_stop(instance, "cut").success_rate,
        seconds=score.seconds,
        improvements=((0, score.undefended_success_rate), *score.improvements),
    )
