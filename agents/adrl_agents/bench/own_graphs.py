"""The user's own graphs as problems, each with a reference that a limited proof has found."""

import glob
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from adrl.errors import InputError, TooLargeError
from adrl.formats.files import naming, write_text
from adrl.formats.nodelink import node_link_text
from adrl.game.attacker import best_attack
from adrl.game.defense import score
from adrl.game.instance import Instance
from adrl.generators.problems import Problem, fingerprint
from adrl.loading import load_scenario, warn_about
from adrl.reductions.preprocess import check_equal_costs
from adrl.solvers import solve_or_stop
from adrl_agents.bench.jobs import OWN_VERSION, RUN_AGAIN, read_versioned, same_rate, versioned
from adrl_agents.scoring.metering import edges_of
from adrl_envs.adblock.env import load_graph
from adrl_envs.adblock.schedule import Schedule


@dataclass(frozen=True, kw_only=True)
class OwnProblem(Problem):
    """A problem outside the suites. `arguments["graph"]` is its instance, or node-link data."""

    proof_seconds: float | None = None
    """The time limit under which its reference was found."""

    @cached_property
    def instance(self) -> Instance:
        return load_graph(self.arguments.get("graph", {}), None)


def with_reference(instance: Instance, reference: float) -> OwnProblem:
    """The instance as a problem whose reference is given, and not proven."""
    return OwnProblem(
        name="graph",
        tier="own",
        version=OWN_VERSION,
        generator="",
        arguments={"graph": instance},
        undefended_success_rate=best_attack(instance).success_rate,
        optimal_success_rate=reference,
        lower_bound=0.0,
        fingerprint=fingerprint(instance),
    )


def proof_of(instance: Instance, time_limit: float | None) -> dict[str, Any]:
    """What `exact` finds within the time limit, as fields of a problem."""
    best = solve_or_stop(instance, time_limit=time_limit)
    return {
        "optimal_success_rate": best.success_rate,
        "lower_bound": None if best.optimal else best.lower_bound,
        "best_known_defense": edges_of(best),
        "proof_seconds": time_limit,
    }


def not_proven(problem: OwnProblem) -> str:
    return (
        f"exact did not prove the optimum in {problem.proof_seconds:g} s. Regret is measured from "
        f"its best success rate, {problem.optimal_success_rate:.6g}, and may be below 0. "
        f"No defence does better than {problem.lower_bound:.6g}."
    )


def own_problems(
    sources: Sequence[str], track: str, folder: Path, time_limit: float, say: Callable[[str], None]
) -> list[OwnProblem]:
    """A problem for each source or pattern. `folder` keeps them, so each is solved only once."""
    instances = {name: _playable(name, track) for source in sources for name in _matches(source)}
    problems = []
    for name, instance in instances.items():
        digest = fingerprint(instance)
        problem = None
        if _path(folder, digest).exists():
            problem = stored_problem(folder, digest)
        if problem is None or (not problem.proven and (problem.proof_seconds or 0) < time_limit):
            say(f"Solving {name} for its reference, for up to {time_limit:g} s.")
            problem = _solve_and_store(name, instance, folder, time_limit)
        if not problem.proven:
            say(f"{name}: {not_proven(problem)} To try for longer, raise --proof-seconds.")
        problems.append(replace(problem, name=name, track=track))
    return problems


def stored_problem(folder: Path, digest: str) -> OwnProblem:
    """The problem with this fingerprint that `folder` keeps, once its reference is scored again."""
    path = _path(folder, digest)
    problem = read_versioned(path, OwnProblem, "a stored graph", RUN_AGAIN)
    with naming(path):
        if not isinstance(problem.arguments.get("graph"), dict):
            raise InputError(f"it holds no graph. {RUN_AGAIN}")
        instance, edges = problem.instance, problem.best_known_defense
        if not (
            fingerprint(instance) == problem.fingerprint == digest
            and len(edges) <= instance.budget
            and set(edges) <= set(np.flatnonzero(instance.blockable).tolist())
            and same_rate(best_attack(instance).success_rate, problem.undefended_success_rate)
            and same_rate(
                score(instance, "exact", np.array(edges, np.int64)).success_rate,
                problem.optimal_success_rate,
            )
        ):
            raise InputError(f"its graph does not give the figures that it states. {RUN_AGAIN}")
    return problem


def _solve_and_store(name: str, instance: Instance, folder: Path, time_limit: float) -> OwnProblem:
    graph = {"graph": json.loads(node_link_text(instance))}
    proof = proof_of(instance, time_limit)
    problem = replace(with_reference(instance, 0), name=name, arguments=graph, **proof)
    write_text(_path(folder, problem.fingerprint), json.dumps(versioned(problem)) + "\n")
    return problem


def _path(folder: Path, digest: str) -> Path:
    if not digest.isalnum():
        raise InputError(f"{digest!r} is not a graph's fingerprint. Delete the file.")
    return folder / "graphs" / f"{digest}.json"


def _matches(source: str) -> list[str]:
    """The paths that a pattern matches, since not every shell expands one. Else the source."""
    if Path(source).exists():
        return [Path(source).as_posix()]
    return sorted(Path(each).as_posix() for each in glob.glob(source)) or [source]  # noqa: PTH207


def _playable(source: str, track: str) -> Instance:
    try:
        scenario = load_scenario(source)
    except InputError as error:
        if Path(source).is_dir():
            raise InputError(
                f"{error}\nA folder is read as one collection. For a graph in each of its files, "
                f'give --graphs "{source}/*.json".'
            ) from None
        raise
    warn_about(scenario, printed=True)
    with naming(source):
        check_equal_costs(scenario.instance)
        if track == "single":
            try:
                Schedule(scenario.instance)
            except TooLargeError:
                raise InputError("it is too wide for ADBlock-v0. Use --track unseen.") from None
    return scenario.instance
