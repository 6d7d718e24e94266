"""The environment ADThreshold-v0. The class's docstring is its specification."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded

from adrl.arrays import Bools
from adrl.errors import InputError
from adrl.game.defense import Defense
from adrl.game.instance import Instance
from adrl_envs.actions import BLOCK, KEEP, RESTART
from adrl_envs.checks import RENDER_MODES, check_action, check_render_mode, checked_options
from adrl_envs.families import GENERAL
from adrl_envs.snapshots import Snapshot
from adrl_envs.threshold.episodes import DEFAULT_BAG_SIZE, Episodes, SavedEpisode
from adrl_envs.threshold.graph import PreparedGraph
from adrl_envs.threshold.parts import BLOCKED, IRRELEVANT, KEPT
from adrl_envs.threshold.source import Graphs

if TYPE_CHECKING:
    from adrl_envs.rendering import Renderer

Observation: TypeAlias = Any
"""A float32 vector, or with `observation="graph"` a dict."""


@dataclass(frozen=True, eq=False, repr=False)
class _Snapshot(Snapshot):
    env_id = "ADThreshold-v0"
    _taken_by: uuid.UUID
    _episode: SavedEpisode
    _ended: bool
    _best_blocks: set[int] | None
    """Kept so that `optimal_action` repeats its choice among equally good defences."""


class ADThresholdEnv(gym.Env[Observation, Any]):
    """Push the attacker's success rate strictly below a threshold, with the fewest blocks.

    Each reset draws a graph and a threshold. The graph's block-worthy edges come up in the order
    of a nice tree decomposition, as in `ADBlock-v0`. Two rules decide many of them without asking:

    - An edge that lies on no attack at or above the threshold is kept.
    - An edge that would complete such an attack out of kept and unblockable edges is blocked, at
      the first step that makes this so.

    So every episode meets its threshold, whatever the agent does. The graph's budget is no limit.

    ## Actions

    | Action | Effect |
    |---|---|
    | 0 | Keep the edge. |
    | 1 | Block the edge. If no edge is in question, nothing is blocked. |

    Any other action raises `adrl.InputError`. `info["action_mask"]` (int8) and `action_masks()`
    (bool) have a flag for each action. The second flag is off when no edge is in question.

    ## Observation

    There are three kinds, and `layout.read(observation)` returns the fields of each by name. The
    features and the matrices are float32 vectors whose size is the same for every graph.
    `layout.slices` names their fields in order.

    Both of those vectors describe the current edge's *part*. At reset, the edges on attacks at
    or above the threshold are split into parts that meet only at entries and targets. An edge
    leaves its part once it is blocked or lies on no such attack. *Open* edges are those left in
    the part, and *kept* edges include all those that are not block-worthy. The best attack through
    an edge joins the best way to its tail and the best way on from its head, even if the two cross.

    ### `observation="features"`

    Values lie in [-1, 1], and all are 0 when no edge is in question. A length is minus the
    logarithm of a success rate. An attack's *slack* is the threshold's length minus its own.
    Slacks are divided by the slack of the part's best attack, and clipped. `s(x)` is
    `x / (|x| + 2)`.

    The part's *bound* is a lower bound on the blocks that it still needs. It is a third of the
    size of a greedy packing of attacks, in which no undecided edge is used more than three times.
    The part's *cut* is its minimum cut, where an undecided edge costs 1 and a kept edge costs 4.

    | Field | Content |
    |---|---|
    | `slack` | The slack of the best attack through the edge. |
    | `slack_if_kept_before` | The same, using only kept edges before the edge. |
    | `slack_if_kept_after` | The same, using only kept edges after the edge. |
    | `slack_if_kept_around` | The same, using only kept edges on both sides. |
    | `is_first`, `is_last` | 1 if the slack with kept edges before it, or after it, is 0 or more. |
    | `tail_slack`, `head_slack` | The slack of the best attack through each end of the edge. |
    | `load` | A third of the number of packed attacks that use the edge. |
    | `undecided_into_tail` and so on | `s` of the number of other open edges that are undecided or kept, and lead into or out of the edge's tail or head. There are eight. |
    | `undecided`, `bound`, `gap` | `s` of a quarter of the part's undecided edges, of its bound, and of its cut minus its bound. |
    | `if_kept_*`, `if_blocked_*` | What the action and the two rules would do. See below. |
    | `bound_gain`, `cut_gain` | As `bound_change` and `cut_change`, for the difference between keeping and blocking. Above 0, blocking looks cheaper. |

    | Field after `if_kept_` or `if_blocked_` | Content |
    |---|---|
    | `blocks`, `dropped` | `s` of the edges blocked, and of the other undecided edges that stop mattering. |
    | `undecided` | `s` of a quarter of the undecided edges left in the part. |
    | `bound_change` | `s` of twice the sum of the blocks and the change in the bound. |
    | `cut_change` | `s` of the sum of the blocks and the change in the cut. |
    | `detour` | The share of its slack that the part's best attack loses. |
    | `tail_detour` | The same for the best attack through the tail, counting only its way on from there. |
    | `head_detour` | The same for the best attack through the head, counting only its way there. |

    ### `observation="matrix"`

    Values are success rates in [0, 1]. Both matrices have `bag_size + 2` rows and columns. These
    stand for the entries, the targets, the edge's tail, its head, and then the other vertices that
    are in both the current bag and the part. Unused rows and columns are 0. If there are too
    many such vertices, those that the walk will leave first are left out, with a warning.

    | Field | Content |
    |---|---|
    | `kept` | Cell (i, j) is the best success rate from i to j over the part's kept edges. |
    | `open` | The same over its open edges, the current one included. |
    | `edge_rate` | The success rate of the current edge. |
    | `threshold` | The threshold. |

    ### `observation="graph"`

    A dict. `"threshold"` is a float32 array of one number. `"graph"` is a Gymnasium `GraphInstance`
    of the whole of `instance`, with its vertices and edges in the same order. Row i of `edge_links`
    holds the tail and the head of edge i, which `layout.read` calls `tails` and `heads`. `nodes` and
    `edges` are float32, with these columns. All but `success_rate` are 0 or 1.

    | Column of `nodes` | Content |
    |---|---|
    | `is_entry`, `is_target` | Whether the vertex is an entry, and whether it is a target. |

    | Column of `edges` | Content |
    |---|---|
    | `success_rate` | 1 minus the edge's failure rate. Blocking does not change it. |
    | `undecided`, `kept`, `blocked`, `unblockable` | The edge's status. Exactly one is 1. A blockable edge that is not block-worthy is kept from the start. |
    | `forced` | 1 if one of the two rules blocked or kept the edge, so that it was never asked about. |
    | `in_question` | 1 for the edge that the next action decides, if there is one. It is undecided. |

    The last observation of an episode shows its defence. A vector env gives a tuple of graphs.

    ## Reward

    Minus the number of edges blocked at that step, forced ones included. The first step also pays
    for the edges that are forced from the start. The rewards sum to minus the defence's size.

    ## Info

    Every step and every reset gives `action_mask`, `threshold` and `lower_bound`. The last is the
    number of blocks so far plus the bounds of all parts. At the end it is the defence's size.

    ## Start and end

    `reset` takes the options `"graph"`, which is anything that `adrl.load` takes, and
    `"threshold"`. Whichever is left out is drawn. A threshold that no defence can meet raises
    `adrl.InputError`, and so does any other option.

    An episode terminates when no edge is left to ask about, but it always has at least one step.
    It is never truncated. Stepping before a reset or after the end raises
    `gymnasium.error.ResetNeeded`.

    `snapshot()` saves the episode as it stands, and `restore(snapshot)` returns to it.

    ## Arguments

    - `graphs`: a family's name as `adrl_envs.family` takes it, a list of such names or of anything
      that `adrl.load` takes, or a function that draws a graph from a `numpy.random.Generator`.
    - `render_mode`: `"ansi"` or `"rgb_array"`.
    - `observation`: `"features"`, `"matrix"` or `"graph"`.
    - `bag_size`: the largest bag that the matrices have room for.

    ## Versions

    - v0: the first.
    """  # noqa: E501

    metadata: dict[str, Any] = {"render_modes": list(RENDER_MODES), "render_fps": 2}  # noqa: RUF012

    def __init__(
        self,
        graphs: Graphs = GENERAL,
        render_mode: str | None = None,
        *,
        observation: str = "features",
        bag_size: int = DEFAULT_BAG_SIZE,
    ) -> None:
        check_render_mode(render_mode)
        self.render_mode = render_mode
        self._episodes = Episodes(1, graphs, observation, bag_size)
        self.layout = self._episodes.layout
        self.observation_space = self._episodes.observation_space
        self.action_space = gym.spaces.Discrete(2)
        self._order = np.zeros(1, dtype=np.int64)
        self._ended = False
        self._best_blocks: set[int] | None = None
        self._renderer: Renderer | None = None
        self._identity = uuid.uuid4()  # Unlike id(), it survives copying and pickling.

    @property
    def instance(self) -> Instance:
        """The graph of the current episode."""
        return self._graph.instance

    @property
    def threshold(self) -> float:
        """The success rate that the current episode must get below."""
        self._check_started()
        return float(self._episodes.thresholds[0])

    @property
    def edge(self) -> int | None:
        """The edge in question, as its index in `instance`. It is None if there is none."""
        edge = self._network_edge()
        return None if edge is None else int(self._graph.network.edge_ids[edge])

    @property
    def defense(self) -> Defense:
        """The defence that the episode built. It exists after the last step."""
        if not self._ended:
            raise InputError("There is no defence yet: play the episode to its last step.")
        return self._episodes.defense(0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        given = checked_options(options, ("graph", "threshold"))
        super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        observation, info = self._advance(RESTART, given)
        self._ended = False
        self._best_blocks = self._renderer = None
        return observation, info

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        self._check_running()
        check_action(action)
        if self._best_blocks is not None and bool(action) != (self.edge in self._best_blocks):
            self._best_blocks = None  # The episode has left the optimal defence that was found.
        observation, info = self._advance(action, {})
        self._ended = not self._episodes.outcome.asking[0]
        return observation, self._episodes.outcome.rewards.item(), self._ended, False, info

    def snapshot(self) -> Snapshot:
        """Save the episode as it stands, with its graph and threshold. It can be pickled."""
        self._check_started()
        episodes = self._episodes
        return _Snapshot(
            episodes.settings, self._identity, episodes.save(0), self._ended, self._best_blocks
        )

    def restore(self, snapshot: Snapshot) -> tuple[Observation, dict[str, Any]]:
        """Return to a saved moment, and give its observation and info again.

        A snapshot can be restored any number of times, even after resets to other graphs. One from
        another env needs the same `observation` and `bag_size`, and a graph that this env lists or
        is playing. Otherwise `adrl.InputError` is raised, and the env stays as it was.

        `np_random` is not rewound, or every reset after a restore would draw the same graph.
        """
        self._check_started()
        saved = _Snapshot.checked(snapshot, self._episodes.settings)
        graph = saved._episode.graph
        if saved._taken_by != self._identity and not self._episodes.offers(graph):
            raise InputError(
                "The snapshot is from another env, on a graph that this one neither lists nor is "
                "playing. Restore it in the env that took it, or in one that has its graph."
            )
        if graph is not self._graph:
            self._renderer = None
        self._episodes.restore(0, saved._episode)
        self._ended, self._best_blocks = saved._ended, saved._best_blocks
        return self._observe()

    def action_masks(self) -> Bools:
        """Whether keeping and blocking are possible. sb3-contrib's MaskablePPO calls this."""
        return np.array(self._episodes.masks()[0], np.bool_)

    def optimal_action(self) -> int:
        """An action that leads to the fewest blocks with which the episode can still end.

        The first call solves the rest of the episode exactly. Later calls follow that answer, and
        solve again only if the episode has departed from it.
        """
        self._check_running()
        if self._best_blocks is None:
            self._best_blocks = self._episodes.best_completion(0)
        return BLOCK if self.edge in self._best_blocks else KEEP

    def render(self) -> Any:
        if self.render_mode is None:
            gym.logger.warn("Nothing to render: pass render_mode='ansi' or 'rgb_array' to make.")
            return None
        from adrl_envs.rendering import Renderer, Scene

        graph, episodes, edge = self._graph, self._episodes, self._network_edge()
        self._renderer = self._renderer or Renderer(graph.instance, graph.network)
        blocked = episodes.edges_with(BLOCKED, 0)
        scene = Scene(
            progress=f"Blocked {len(blocked)} to get below {self.threshold:.4g}",
            bag=np.zeros(0, np.int64) if edge is None else graph.bag_at(episodes.turn(0)),
            edge=edge,
            blocked=blocked,
            kept=np.union1d(episodes.edges_with(KEPT, 0), episodes.edges_with(IRRELEVANT, 0)),
            success_rate=self.defense.success_rate if self._ended else None,
        )
        draw = self._renderer.text if self.render_mode == "ansi" else self._renderer.image
        return draw(scene)

    def _advance(
        self, order: int, options: Mapping[str, Any]
    ) -> tuple[Observation, dict[str, Any]]:
        self._order[0] = order
        self._episodes.advance(self._order, self.np_random, options)
        return self._observe()

    def _observe(self) -> tuple[Observation, dict[str, Any]]:
        episodes = self._episodes
        info = {
            "action_mask": episodes.masks()[0],
            "threshold": episodes.thresholds.item(),
            "lower_bound": episodes.outcome.lower_bounds.item(),
        }
        return episodes.observations_by_slot()[0], info

    @property
    def _graph(self) -> PreparedGraph:
        self._check_started()
        graph: PreparedGraph = self._episodes.graphs[0]
        return graph

    def _network_edge(self) -> int | None:
        decisions, turn = self._graph.decisions, self._episodes.turn(0)
        return int(decisions[turn]) if turn < len(decisions) else None

    def _check_started(self) -> None:
        if self._episodes.graphs[0] is None:
            raise ResetNeeded("No episode has started: call reset() first.")

    def _check_running(self) -> None:
        self._check_started()
        if self._ended:
            raise ResetNeeded("The episode has ended: call reset() to start another.")
