"""Scoring an agent on one instance. Benchmarks and the paper's tables both score this way."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import adrl
from adrl.game.attacker import best_attack
from adrl.game.instance import Instance
from adrl.game.paths import TIE
from adrl_agents.policies import check_policy, declares, is_training_function, player
from adrl_agents.scoring.clock import Stopwatch
from adrl_agents.scoring.metering import GraphMeter, MeteredEnv, OutOfStepsError, edges_of
from adrl_envs import ADBlockEnv, Problem


@dataclass(frozen=True, kw_only=True)
class Score:
    """How one agent did on one instance.

    A regret is a success rate on a scale where 0 is the optimum and 1 is no defence at all.
    It is below 0 only for a defence that beats a reference which is not proven.
    """

    undefended_success_rate: float
    optimal_success_rate: float
    policy_success_rate: float | None
    """The success rate against the final policy. None if training went past its allowed steps."""
    improvements: tuple[tuple[int, float], ...]
    """The step count and success rate of each new best defence. The final policy counts too."""
    allowed_steps: int
    env_steps: int
    seconds: float
    """The wall time of training and of playing the final policy, less any compiling."""
    read_graph: bool | None = None
    """Whether the agent read the graph from its env. None in results that did not record it."""
    used_threshold: bool = False
    """Whether the agent wrapped its env in `UnderThreshold` or `VectorUnderThreshold`."""
    used_solver: bool = False
    """Whether it is known to have had a solver's help. One that read the graph may have had too."""
    pretrained: bool = False
    """Whether it was trained beforehand, on steps that were not counted."""
    blocked: tuple[int, ...] | None = None
    """The best defence's edges, as indices in the instance. None if they were not recorded."""
    policy_blocked: tuple[int, ...] | None = None
    """The same for the final policy."""
    proven: bool = True
    """Whether `optimal_success_rate` is proven. If not, it is a reference that may be beaten."""
    timeline: tuple[tuple[float, float], ...] | None = field(default=None, compare=False)
    """On the track "unseen": the seconds spent on this graph, and the success rate, at each new
    best defence. The leaderboard's curves are drawn from it. None if it was not recorded."""

    @property
    def success_rate(self) -> float:
        """The attacker's success rate against the best defence seen."""
        return self.best_after(self.env_steps)

    @property
    def regret(self) -> float:
        """The regret of the best defence seen."""
        return self.regret_of(self.success_rate)

    @property
    def policy_regret(self) -> float:
        """The regret of the final policy, or 1 if there is no final policy."""
        return 1.0 if self.policy_success_rate is None else self.regret_of(self.policy_success_rate)

    @property
    def solved(self) -> bool:
        """Whether the best defence seen is optimal, or at least as good as the reference."""
        return self.regret <= 0

    @property
    def is_record(self) -> bool:
        """Whether the best defence seen beats a reference that is not proven."""
        return self.regret < 0

    @property
    def steps_to_optimum(self) -> int | None:
        """How many steps it took to see an optimal defence, or None if none was seen."""
        if not self.solved:
            return None
        for steps, rate in self.improvements:
            if self.regret_of(rate) <= 0:
                return steps
        return 0  # Blocking nothing is already optimal.

    def best_after(self, steps: float) -> float:
        """The success rate against the best defence seen within that many steps."""
        seen = (rate for spent, rate in self.improvements if spent <= steps)
        return min(seen, default=self.undefended_success_rate)

    def regret_of(self, success_rate: float) -> float:
        """The regret of a defence that leaves the attacker this success rate."""
        undefended, reference = self.undefended_success_rate, self.optimal_success_rate
        if not self.proven and success_rate < reference * (1 - 2 * TIE):
            # A reference that is no better than no defence spans nothing, so use the whole rate.
            return (success_rate - reference) / (undefended - reference or undefended)
        return regret(success_rate, undefended, reference)


def regret(success_rate: float, undefended: float, optimum: float) -> float:
    """Where `success_rate` lies on a scale from 0 at the optimum to 1 with no defence."""
    if success_rate <= optimum * (1 + 2 * TIE):
        return 0.0
    return min(1.0, (success_rate - optimum) / (undefended - optimum))


def score_on_problem(
    agent: Any, problem: Problem, steps: int, seed: int, options: dict[str, Any]
) -> Score:
    """As `score_on_one_graph`, against the problem's reference, which may not be proven."""
    reference = problem.optimal_success_rate
    score = score_on_one_graph(agent, problem.instance, reference, steps, seed, options)
    return replace(score, proven=problem.proven)


def score_on_one_graph(
    agent: Any, instance: Instance, optimum: float, steps: int, seed: int, options: dict[str, Any]
) -> Score:
    """Train the agent in `ADBlock-v0` with these options, and then play its policy once."""
    meter, stopwatch = GraphMeter(steps, instance), Stopwatch()
    policy = trained(agent, lambda: MeteredEnv(meter, **options), steps, seed)
    policy_success_rate = policy_blocked = None
    if policy is not None:
        defense = play(policy, ADBlockEnv(instance, **options))
        policy_success_rate, policy_blocked = defense.success_rate, edges_of(defense)
        meter.credit(defense)
    return Score(
        undefended_success_rate=best_attack(instance).success_rate,
        optimal_success_rate=optimum,
        policy_success_rate=policy_success_rate,
        improvements=tuple(meter.improvements),
        allowed_steps=steps,
        env_steps=meter.steps,
        seconds=stopwatch.seconds,
        read_graph=meter.graph_was_read,
        used_threshold=meter.threshold_was_used,
        used_solver=meter.solver_was_used or declares("used_solver", agent, policy),
        pretrained=declares("pretrained", agent, policy),
        blocked=meter.best_edges,
        policy_blocked=policy_blocked,
    )


def trained(agent: Any, make_env: Callable[[], Any], steps: int, seed: int) -> Any:
    """The agent's policy, or None if its training went past its steps."""
    if not is_training_function(agent):
        return agent
    try:
        policy = agent(make_env(), steps, seed)
    except OutOfStepsError:
        return None
    check_policy(policy)
    return policy


def play(policy: Any, env: ADBlockEnv) -> adrl.Defense:
    """The defence that `policy` builds in one episode."""
    act = player(policy, env)
    observation, _ = env.reset(seed=0)
    for _ in range(env.episode_length):
        observation, *_ = env.step(act(observation))
    return env.defense
