"""`evaluate`, which scores one agent from Python as `adrl bench` would."""

import inspect
import numbers
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, overload

from adrl.errors import InputError, suggestion, whole_number
from adrl.game.instance import Instance
from adrl.generators.problems import Problem, problems_by_name
from adrl.loading import Source, load
from adrl.reductions.preprocess import check_equal_costs
from adrl.solvers import deadline_after
from adrl_agents.bench.entrants import BASELINES, agent_name, load_agent
from adrl_agents.bench.jobs import same_rate
from adrl_agents.bench.own_graphs import not_proven, proof_of, with_reference
from adrl_agents.policies import check_agent
from adrl_agents.scoring.evaluation import Score, score_on_problem
from adrl_agents.scoring.unseen import score_on_unseen_graphs
from adrl_envs import ADBlockEnv
from adrl_envs.checks import check_choice
from adrl_envs.suites.problems import allowed_steps

_proofs: dict[tuple[str, float | None], dict[str, Any]] = {}
"""By fingerprint and time limit, so that every agent and seed meets the same reference."""


@overload
def evaluate(
    agent: Any,
    graph: "Source | Problem",
    *,
    steps: int | None = None,
    seed: int = 0,
    track: str | None = None,
    reference: float | None = None,
    time_limit: float | None = 20,
    **options: Any,
) -> Score: ...


@overload
def evaluate(
    agent: Any, graph: Sequence[Problem], *, steps: int | None = None, seed: int = 0, **options: Any
) -> list[Score]: ...


def evaluate(
    agent: Any,
    graph: Any,
    *,
    steps: int | None = None,
    seed: int = 0,
    track: str | None = None,
    reference: float | None = None,
    time_limit: float | None = 20,
    **options: Any,
) -> Score | list[Score]:
    """Score an agent on one graph, or on each of a list of the suite's problems.

    Args:
        agent: a baseline's name, a policy, or a training function `train(env, steps, seed)` that
            returns one. A function counts as a training function if its first parameter is named
            `env`. A policy is a callable from observation to action, or an object with a `predict`
            method as in Stable-Baselines3.
        graph: anything that `adrl.load` takes, a problem of `adrl_envs.suite`, or a list of such
            problems, for which a list of scores is returned.
        steps: how many env steps training may take: by default 100,000, or 1,000,000 on the track
            "unseen". Asking for one more ends the training, and the score has no final policy.
        seed: passed to `train`.
        track: on "single", the agent trains on the graph in `ADBlock-v0`, and its policy then plays
            one episode. On "unseen", it trains once on the suite's training graphs in
            `ADThreshold-v0`. The default is a problem's own track, and otherwise "single".
        reference: the success rate at which regret is 0. If it is given, nothing is solved.
        time_limit: the seconds in which `exact` may prove the optimum, or None for no limit. If it
            does not, a warning says so, and its best defence is the reference. A graph is solved
            once in each process, and a graph of the suite is not solved at all.
        options: `budget`, and on the track "single" other arguments of `ADBlock-v0`.

    >>> from adrl_agents import evaluate
    >>> evaluate("cut", "figure-1").regret
    0.0
    """
    is_list = isinstance(graph, list | tuple) and any(isinstance(each, Problem) for each in graph)
    graphs = list(graph) if is_list else [graph]
    if is_list and (reference is not None or not all(isinstance(g, Problem) for g in graphs)):
        raise InputError("A list must hold only the suite's problems, and takes no reference.")
    if track is None:
        track = graphs[0].track if isinstance(graphs[0], Problem) else "single"
    check_choice("track", track, tuple(BASELINES))
    _check_options(options, track)
    deadline_after(time_limit)  # Refuses a bad limit, even if nothing is solved.
    steps = allowed_steps(1, track) if steps is None else whole_number("steps", steps)
    if isinstance(agent, str):
        agent = load_agent(agent_name(agent, track), track)
    check_agent(agent)

    budget, problems = options.pop("budget", None), []
    for each in graphs:
        instance = load(each.instance if isinstance(each, Problem) else each, budget)
        check_equal_costs(instance)
        problems.append(_problem(instance, reference, time_limit))
    if track == "unseen":
        scores = score_on_unseen_graphs(agent, problems, steps, seed)
    else:
        scores = [score_on_problem(agent, problem, steps, seed, options) for problem in problems]
    return scores if is_list else scores[0]


def _check_options(options: dict[str, Any], track: str) -> None:
    of_env = list(inspect.signature(ADBlockEnv).parameters)[1:] if track == "single" else ["budget"]
    known = [*of_env, "steps", "seed", "track", "reference", "time_limit"]
    for name in options:
        if name not in known:
            raise InputError(
                f"evaluate has no option {name!r} on the track {track!r}; {suggestion(name, known)}"
            )


def _problem(instance: Instance, reference: object, time_limit: float | None) -> Problem:
    problem = with_reference(instance, 0)
    if reference is not None:
        most = problem.undefended_success_rate
        is_number = isinstance(reference, numbers.Real) and not isinstance(reference, bool)
        rate = float(reference) if is_number else -1  # type: ignore[arg-type]
        if not (0 <= rate <= most or same_rate(rate, most)):
            raise InputError(
                f"reference must be a success rate from 0 to {most:.6g}, which is the rate with no "
                f"defence; got {reference!r:.60}."
            )
        return replace(problem, optimal_success_rate=min(rate, most))
    for known in problems_by_name().values():
        if known.fingerprint == problem.fingerprint:
            return replace(
                problem,
                optimal_success_rate=known.optimal_success_rate,
                lower_bound=known.lower_bound,
                seconds=known.seconds,
            )
    key = problem.fingerprint, time_limit
    if key not in _proofs:
        _proofs[key] = proof_of(instance, time_limit)
    problem = replace(problem, **_proofs[key])
    if not problem.proven:
        warnings.warn(f"{not_proven(problem)} Raise time_limit, or give reference.", stacklevel=3)
    return problem
