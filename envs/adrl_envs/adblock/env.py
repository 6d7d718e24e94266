"""The environment ADBlock-v0. The class's docstring is its specification."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from adrl.arrays import Bools
from adrl.errors import InputError
from adrl.formats.nodelink import from_node_link
from adrl.game.defense import Defense
from adrl.game.instance import Instance
from adrl.loading import Source, load
from adrl_envs.actions import KEEP, RESTART, WAIT
from adrl_envs.adblock.episodes import Episodes
from adrl_envs.adblock.schedule import Schedule
from adrl_envs.adblock.stepping import State
from adrl_envs.checks import RENDER_MODES, check_action, check_render_mode
from adrl_envs.snapshots import Snapshot

if TYPE_CHECKING:
    from adrl_envs.rendering import Renderer

Observation = NDArray[np.float32]
Graph: TypeAlias = "Source | dict[str, Any]"


@dataclass(frozen=True, eq=False, repr=False)
class _Snapshot(Snapshot):
    env_id = "ADBlock-v0"
    _state: State
    _plan: Bools | None
    """Kept so that `optimal_action` repeats its choice among equally good plans."""


class ADBlockEnv(gym.Env[Observation, Any]):
    """Spend a budget of blocked edges so that the likeliest attack is as unlikely as possible.

    An episode walks a nice tree decomposition of the attack graph in post-order, with one step
    for each block-worthy edge (Guo et al., arXiv:2212.04326). Nothing in it is random.

    ## Actions

    | Action | Effect |
    |---|---|
    | 0 | Keep the edge. |
    | 1 | Block the edge, for one unit of budget. With no budget left, the edge is kept. |

    Any other action raises `adrl.InputError`. `info["action_mask"]` (int8) and `action_masks()`
    (bool) have a flag for each action. The second flag is off when no budget is left.

    ## Observation

    A float32 vector of values in [0, 1]. Below, `k` is `bag_size`, the size of the largest bag,
    `b` is the budget and `T` is `episode_length`. `layout` has a slice for each field, and
    `layout.read(observation)` returns the fields by name.

    | Field | Slots | Content |
    |---|---|---|
    | `if_kept` | k * k | The current bag's matrix if the edge is kept, row by row. |
    | `if_blocked` | k * k | The same matrix if the edge is blocked. |
    | `budget_left` | b | The budget left, in unary: 2 of 5 is 1, 1, 0, 0, 0. |
    | `steps_done` | T | The number of steps taken, in unary. |

    Cell (i, j) of a matrix is the best success rate from the bag's i-th vertex to its j-th.
    Cell (i, i) is the best success rate from an entry to the i-th vertex. Both count only the
    edges kept in this bag and in the bags below it. A bag's unblockable edges count from the
    bag's first step.

    A bag lists its vertices in the reverse of the order in which the walk forgets them. A bag
    with fewer than `k` vertices fills the top left corner of the matrix, and the rest is zero.
    After the last step the bag holds only the target, so the first cell of both matrices is the
    attacker's success rate.

    This observation, the paper's, is **not Markov**. It leaves out the subtrees that the walk has
    finished but not yet joined to the current bag. Two episodes can show the same observation, take
    the same actions from there, and get different returns. So a critic or a DQN target that sees
    only the observation mixes different states, and a transposition table keyed on it is wrong.

    ### `observation="stack"`

    This one is Markov: equal observations followed by equal actions give equal rewards, to the
    precision of float32. It has two more fields, between `if_blocked` and `budget_left`. Read them
    as `observation[layout.waiting]` and `observation[layout.conceded]`.

    | Field | Slots | Content |
    |---|---|---|
    | `waiting` | The most that any step needs | The matrix of each bag that waits for a join. |
    | `conceded` | 1 | The success rate that the rewards have charged for so far. |

    A bag waits from when its first subtree is joined to it until the walk reaches the bag itself.
    Each matrix is as large as its own bag. They lie end to end, row by row, and the rest of the
    field is zero. Which bags wait, and in which order they lie, depends only on the step. Without
    `dense_reward`, `conceded` is 0 until the episode ends.

    ## Reward

    The reward is 0 until the last step, which pays `1 - success rate`. That step also has
    `info["success_rate"]`.

    With `dense_reward`, the agent is charged for an attack as soon as no later step can block it.
    Each step looks for the best attack made of unblockable edges and one path in the current bag's
    matrix. If its success rate is higher than that of any such attack so far, the reward is minus
    the rise. The last step pays 1, less the part of the success rate that has not been charged
    yet. The rewards have the same sum either way.

    ## Start and end

    Every episode starts with nothing decided, and terminates after exactly `T` steps. It continues
    after the budget is spent. Otherwise a discount would favour spending early to be paid sooner.
    It is never truncated. A graph with no block-worthy edge has one step, which blocks nothing.
    Stepping before a reset or after the end raises `gymnasium.error.ResetNeeded`. `reset` takes
    no options, and warns of any that it is given.

    `snapshot()` saves the episode as it stands, and `restore(snapshot)` returns to it.

    ## Arguments

    - `graph`: anything that `adrl.load` takes, or node-link data as a dict, which a stored spec
      can hold. The default is the preset `r500`.
    - `budget`: replaces the graph's own budget.
    - `render_mode`: `"ansi"` or `"rgb_array"`.
    - `dense_reward`: see Reward.
    - `max_decisions`: for large graphs, decide at most this many edges and keep all the others.
      Paths of kept edges are replaced by single edges, so the bags are small. The best defence
      may need an edge that was left out.
    - `limit_rule`: how the edges to decide are chosen, `"thresholds"` or `"paper"`. The paper's
      rule takes a whole minimum cut, even one with more than `max_decisions` edges.
    - `observation`: `"bag"`, the default, or `"stack"`. See Observation.

    ## Versions

    - v0: the first.
    """

    metadata: dict[str, Any] = {"render_modes": list(RENDER_MODES), "render_fps": 2}  # noqa: RUF012

    def __init__(
        self,
        graph: Graph = "r500",
        budget: int | None = None,
        render_mode: str | None = None,
        *,
        dense_reward: bool = False,
        max_decisions: int | None = None,
        limit_rule: str = "thresholds",
        observation: str = "bag",
    ) -> None:
        check_render_mode(render_mode)
        self.render_mode = render_mode
        self.instance = load_graph(graph, budget)
        """The whole graph, as an `adrl.Instance`."""
        self.budget = self.instance.budget
        """The most edges that an episode can block."""
        self._schedule = Schedule(self.instance, max_decisions, limit_rule, observation)
        self._episodes = Episodes(self._schedule, 1, dense_reward)
        self.episode_length = self._schedule.length
        """The number of steps in every episode."""
        self.bag_size = self._schedule.bag_size
        """The number of vertices in the largest bag."""
        self.layout = self._schedule.layout
        """An `ObservationLayout`, which finds each field of an observation."""
        self.observation_space = self._schedule.observation_space()
        self.action_space = gym.spaces.Discrete(2)
        self._order = np.zeros(1, dtype=np.int64)
        self._steps: int | None = None
        self._plan: Bools | None = None
        self._renderer: Renderer | None = None

    @property
    def defense(self) -> Defense:
        """The defence that the episode built. It exists after the last step."""
        if self._steps != self.episode_length:
            raise InputError("There is no defence yet: play the episode to its last step.")
        return self._episodes.defense(0)

    @property
    def decisions(self) -> list[int]:
        """The edge that each step decides, as its index in `instance`."""
        edges: list[int] = self._schedule.network.edge_ids[self._schedule.tape.decisions].tolist()
        return edges

    @property
    def limited_instance(self) -> Instance:
        """A copy of the instance in which only the edges that episodes decide can be blocked.

        Its optimum is the best result that an episode can reach.
        """
        return self._schedule.limited_instance()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        if options:
            warn_of_ignored_options(options)
        super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        self._steps = 0
        self._plan = None  # The old plan may have been built on the last episode's mistakes.
        self._order[0] = RESTART
        observations, masks, _ = self._episodes.advance(self._order)
        return observations[0], {"action_mask": masks[0]}

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        steps = self._steps_while_running()
        check_action(action)
        self._order[0] = action
        observations, masks, rewards = self._episodes.advance(self._order)
        self._steps = steps + 1
        info: dict[str, Any] = {"action_mask": masks[0]}
        ended = self._steps == self.episode_length
        if ended:
            info["success_rate"] = self._episodes.success_rates.item()
        return observations[0], rewards.item(), ended, False, info

    def snapshot(self) -> Snapshot:
        """Save the episode as it stands, running or ended. The result can be pickled."""
        self._check_started()
        return _Snapshot(self._episodes.settings, self._episodes.save(), self._plan)

    def restore(self, snapshot: Snapshot) -> tuple[Observation, dict[str, Any]]:
        """Return to a saved moment, and give its observation and info again.

        A snapshot can be restored any number of times, in any env with the same graph and
        arguments. Any other env raises `adrl.InputError`, and stays as it was.
        """
        self._check_started()
        saved = _Snapshot.checked(snapshot, self._episodes.settings)
        self._episodes.restore(saved._state)
        self._steps, self._plan = self._episodes.steps.item(), saved._plan
        self._order[0] = WAIT
        observations, masks, _ = self._episodes.advance(self._order)
        info: dict[str, Any] = {"action_mask": masks[0]}
        if self._steps == self.episode_length:
            info["success_rate"] = self._episodes.success_rates.item()
        return observations[0], info

    def action_masks(self) -> Bools:
        """Whether keeping and blocking are possible. sb3-contrib's MaskablePPO calls this."""
        return self._episodes.masks().ravel()

    def optimal_action(self) -> int:
        """An action that leads to the best result that the episode can still reach.

        The first call solves the rest of the game exactly. Later calls follow that plan, and
        solve again only if the episode has departed from it.
        """
        steps = self._steps_while_running()
        if not self._episodes.budgets_left[0]:
            return KEEP
        choices = self._episodes.choices(0, steps)
        if self._plan is None or not np.array_equal(self._plan[:steps], choices):
            self._plan = self._schedule.best_completion(choices)
        return int(self._plan[steps])

    def render(self) -> Any:
        if self.render_mode is None:
            gym.logger.warn("Nothing to render: pass render_mode='ansi' or 'rgb_array' to make.")
            return None
        if self._steps is None:
            raise ResetNeeded("Call reset() before render().")
        from adrl_envs.rendering import Renderer, Scene

        schedule, steps = self._schedule, self._steps
        self._renderer = self._renderer or Renderer(self.instance, schedule.network)
        decided = schedule.tape.decisions[:steps]
        choices = self._episodes.choices(0, len(decided))
        scene = Scene(
            progress=f"Decided {steps} of {schedule.length}, "
            f"budget left {self._episodes.budgets_left[0]} of {self.instance.budget}",
            bag=schedule.bag_at(steps),
            edge=int(schedule.tape.decisions[steps])
            if steps < len(schedule.tape.decisions)
            else None,
            blocked=decided[choices],
            kept=decided[~choices],
            success_rate=self.defense.success_rate if steps == schedule.length else None,
        )
        draw = self._renderer.text if self.render_mode == "ansi" else self._renderer.image
        return draw(scene)

    def _episodes_under_threshold(self) -> Episodes:
        """The episodes, for the wrapper that plays them under a threshold. Scoring notes this."""
        return self._episodes

    def _check_started(self) -> None:
        if self._steps is None:
            raise ResetNeeded("No episode has started: call reset() first.")

    def _steps_while_running(self) -> int:
        if self._steps is None or self._steps == self.episode_length:
            self._check_started()
            raise ResetNeeded("The episode has ended: call reset() to start another.")
        return self._steps


def env_inside(env: gym.Env[Any, Any], wrapper: object, remedy: str) -> ADBlockEnv:
    """The `ADBlockEnv` at the heart of `env`, which `wrapper` is to wrap."""
    if not isinstance(env.unwrapped, ADBlockEnv):
        raise InputError(f"{type(wrapper).__name__} wraps one ADBlock-v0, not {env}. {remedy}")
    return env.unwrapped


def load_graph(graph: Graph, budget: int | None) -> Instance:
    return load(from_node_link(graph, {}) if isinstance(graph, dict) else graph, budget)


def warn_of_ignored_options(options: dict[str, Any] | None, known: Sequence[str] = ()) -> None:
    if ignored := [key for key in options or () if key not in known]:
        warnings.warn(
            f"ADBlock-v0 ignores the reset options {ignored}. Its graph and budget are arguments "
            "of make. For a new graph at each reset, use ADThreshold-v0.",
            stacklevel=3,
        )
