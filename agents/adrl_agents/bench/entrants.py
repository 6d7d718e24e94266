"""Finding an agent by its name, which is a baseline's, a run folder's or a user's `module:name`."""

import os
import pkgutil
import sys
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from adrl.errors import InputError, require_extra, suggestion
from adrl.formats.files import naming
from adrl_agents.baselines.heuristics import trained_before
from adrl_agents.bench.importing import imports_from
from adrl_agents.bench.revisions import OUR_PACKAGES, python_digest, revision_of
from adrl_agents.defending.policy import POLICY, ThresholdPolicy, policy_text, read_policy
from adrl_agents.policies import check_agent


class _Baseline(NamedTuple):
    """Where a baseline's function is, and which extra installs the modules that it needs."""

    function: str
    """Its `module:name` within `adrl_agents.baselines`."""
    extra: str = ""
    needs: tuple[str, ...] = ()


_TRAIN = "train", ("torch", "tianshou")
_SB3_PPO = _Baseline("sb3:ppo", "sb3", ("stable_baselines3",))

BASELINES = {
    "single": {
        "random": _Baseline("sampling:random_search"),
        "hill-climber": _Baseline("climbing:hill_climber"),
        "annealing": _Baseline("climbing:annealing"),
        "greedy": _Baseline("heuristics:greedy"),
        "cut": _Baseline("heuristics:cut"),
        "one-rule": _Baseline("heuristics:one_rule"),
        "shipped": _Baseline("heuristics:shipped"),
        "ppo": _Baseline("trainer:ppo", *_TRAIN),
        "plain-ppo": _Baseline("trainer:plain_ppo", *_TRAIN),
        "threshold-logits": _Baseline("controls:threshold_logits", *_TRAIN),
        "threshold-random": _Baseline("controls:threshold_random"),
        "threshold-one-rule": _Baseline("controls:threshold_one_rule"),
        "threshold-hill-climber": _Baseline("controls:threshold_hill_climber"),
        "sb3-ppo": _SB3_PPO,
        "sb3-maskable-ppo": _Baseline("sb3:maskable_ppo", "sb3", ("sb3_contrib",)),
        "sb3-dqn": _Baseline("sb3:dqn", "sb3", ("stable_baselines3",)),
    },
    "unseen": {
        "random": _Baseline("unseen:coin_toss"),
        "always-keep": _Baseline("unseen:always_keep"),
        "one-rule": _Baseline("unseen:one_rule"),
        "beam-search": _Baseline("beam:beam_search"),
        "shipped": _Baseline("unseen:shipped"),
        "cut": _Baseline("solvers:cut"),
        "exact": _Baseline("solvers:exact"),
        "anytime": _Baseline("solvers:anytime"),
        "ppo": _Baseline("unseen:ppo", *_TRAIN),
        "graph-network": _Baseline("unseen:graph_network", *_TRAIN),
        "sb3-ppo": _SB3_PPO,
    },
}
"""The baselines of each track, by name."""


@dataclass(frozen=True)
class Entrant:
    """An agent that is entered in a benchmark."""

    name: str
    revision: str
    """A digest of the code behind its scores, so that no result outlives an edit."""
    sources: dict[str, bytes]
    """The modules it imports from the working folder, for workers that cannot see that folder."""
    installed: str | None
    """A digest of its package, if that is installed instead."""
    run_policy: str | None = None
    """If it is a run folder, its policy as text. Every job plays this, even if the run goes on."""


def find_entrant(name: str, track: str = "single") -> Entrant:
    """Check that the agent can be loaded before any job starts, and collect its code."""
    name = agent_name(name, track)
    if _names_a_run(name, track):
        text = policy_text(read_policy(name))
        return Entrant(name, revision_of({POLICY: text.encode()}, None), {}, None, text)
    with redirect_stdout(sys.stderr), imports_from(Path.cwd()) as sources:
        load_agent(name, track)
        installed = installed_package(name, track, sources)
    return Entrant(name, revision_of(sources, installed), sources, python_digest(installed))


def agent_name(name: str, track: str) -> str:
    """The name as it is stored. One that can be no agent's is refused."""
    if name.lower() in BASELINES[track]:
        name = name.lower()
    elif _names_a_run(name, track):
        name = Path(name).as_posix()
        if name.lower() in BASELINES[track]:
            name = f"./{name}"
    elif ":" not in name:
        raise InputError(
            f"There is no agent {name!r} on the track {track!r}. Name your own as module:name, "
            f"or give a run folder. For a baseline, {suggestion(name, BASELINES[track])}"
        )
    return name


def load_agent(name: str, track: str) -> Any:
    """Import the agent, and check that it is a policy or a training function."""
    if _names_a_run(name, track):
        return agent_playing(read_policy(name), track)
    if baseline := BASELINES[track].get(name):
        require_extra(baseline.extra, *baseline.needs)
    try:
        agent = pkgutil.resolve_name(_reference(name, track))
    except (Exception, SystemExit) as error:
        raise InputError(
            f"The agent {name!r} cannot be loaded ({type(error).__name__}: {error}). It must be "
            "module:name, such as mine:train for the function train in mine.py in this folder."
        ) from None
    with naming(name):
        check_agent(agent)
    return agent


def agent_playing(policy: ThresholdPolicy, track: str) -> Any:
    """The agent that enters a run's policy on this track."""
    return policy if track == "unseen" else partial(trained_before, policy)


def _names_a_run(name: str, track: str) -> bool:
    return name not in BASELINES[track] and os.path.exists(name) and not name.endswith(".py")  # noqa: PTH110


def installed_package(name: str, track: str, sources: dict[str, bytes]) -> ModuleType | None:
    """The package of a loaded agent. None if it is adrl's, or is among `sources`."""
    package = _reference(name, track).partition(":")[0].partition(".")[0]
    is_local = any(Path(path).parts[0].removesuffix(".py") == package for path in sources)
    return None if is_local or package in OUR_PACKAGES else sys.modules.get(package)


def _reference(name: str, track: str) -> str:
    """The agent's `module:name`."""
    baseline = BASELINES[track].get(name)
    return f"adrl_agents.baselines.{baseline.function}" if baseline else name
