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
from adrl_agents.reproduction.tables import ABLATIONS, PPO, RANDOM_SEARCH, LearningRun
from adrl_agents.scoring.evaluation import evaluate
from adrl_envs import ADBlockEnv, VectorRandomMatrix, VectorZeroMatrix

_CONFIGS = ("r2000", "r4000", "ads10", "star-40")
_WRAPPERS = dict(zip(ABLATIONS, (VectorZeroMatrix, VectorRandomMatrix), strict=True))


def run_learning(
    trials: Sequence[Trial], seeds: int, steps: int | None, ablate: bool
) -> tuple[list[LearningRun], bool]:
    """The finished runs, and whether that is all of them, which after Ctrl-C it is not.

    Each trial is trained with the config of its family's name. The matrices are ablated on
    `star-40`, or with `ablate` everywhere.
    """
    require_extra("train", "torch", "tianshou")
    jobs = []
    for trial in trials:
        name = _config_name(trial.family)
        config = load_config(name, **{"total_steps": steps} if steps else {})
        agents = [PPO, *ABLATIONS * (ablate or name == "star-40"), RANDOM_SEARCH]
        jobs += [(trial, config, *job) for job in itertools.product(agents, range(seeds))]
    runs = []
    with suppress(KeyboardInterrupt), tqdm(jobs, unit="run", leave=False) as bar:
        for trial, config, agent, seed in bar:
            bar.set_description(printable(f"{trial.family} {trial.name} {agent} seed {seed}"))
            runs.append(_run(trial, config, agent, seed))
    return runs, len(runs) == len(jobs)


def _config_name(family: str) -> str:
    for name in (family.lower(), paper.family_of(family)):
        if name in _CONFIGS:
            return name
    raise InputError(
        f"There is no config for the trials in {family!r}. Name the folder after one, or leave it "
        f"out with --family; {suggestion(family, _CONFIGS)}"
    )


def _run(trial: Trial, config: TrainConfig, name: str, seed: int) -> LearningRun:
    instance, options = adrl.load(trial.instance, config.budget), config.env_options()
    wrapper = _WRAPPERS.get(name)
    ppo = partial(baselines.ppo, config=config, wrap=wrapper)
    agent = baselines.random_search if name == RANDOM_SEARCH else ppo
    score = evaluate(agent, instance, steps=config.total_steps, seed=seed, **options)
    return LearningRun(
        family=trial.family,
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
        episode_optimum=solve_or_stop(
            ADBlockEnv(instance, **options).limited_instance
        ).success_rate,
        greedy=solve_or_stop(instance, "greedy").success_rate,
        cut=solve_or_stop(instance, "cut").success_rate,
        seconds=score.seconds,
        improvements=((0, score.undefended_success_rate), *score.improvements),
    )
