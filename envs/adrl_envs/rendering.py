"""One moment of an episode, as text or as a picture."""

import warnings
from collections import Counter
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from adrl.arrays import Floats, Ints
from adrl.game.instance import Instance
from adrl.reductions.network import MADE_UP, TARGET, Network
from adrl.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LISTED = 12  # A long list of edges or vertices is cut to this many.

# Sizes are in pixels. Video encoders want the frame's sides to be multiples of 16.
_WIDTH, _HEIGHT = 1280, 720
_LEFT, _RIGHT, _BOTTOM, _TOP = 80, 1200, 70, 625
_MARGIN = 36
# In a crowded graph the vertices are smaller than this, and only the bag and the target are named.
_FULL_RADIUS = 17
_INK, _FAINT = "#1f2937", "#6b7280"
_ENTRY, _TARGET, _BAG = "#5fd0a8", "#b794f4", "#fde68a"


class _Stroke(NamedTuple):
    """How edges with one status, such as kept or blocked, are labelled and drawn."""

    label: str
    color: str
    width: float
    dashes: str = "solid"


_STROKES = (
    _Stroke("fixed", "#b4bcc8", 1.2),
    _Stroke("undecided", "#2b7bd6", 2.0),
    _Stroke("kept", _INK, 2.0),
    _Stroke("blocked", "#d1242f", 2.4, "dotted"),
    _Stroke("in question", "#f57c00", 4.5),
)
# An edge's status is an index into `_STROKES`.
_FIXED, _UNDECIDED, _KEPT, _BLOCKED, _IN_QUESTION = range(len(_STROKES))


class Scene(NamedTuple):
    """Where an episode stands. Vertices and edges are given as indices into the network."""

    progress: str
    """One line that says how far the episode has come."""
    bag: Ints
    edge: int | None
    """The edge that the next action decides. It is None if nothing is left to decide."""
    blocked: Ints
    kept: Ints
    success_rate: float | None
    """The attacker's success rate. It is None until the episode has ended."""


class Renderer:
    """Shows scenes on a preprocessed network, under the names that the instance uses."""

    def __init__(self, instance: Instance, network: Network) -> None:
        self._instance = instance
        self._network = network

    def text(self, scene: Scene) -> str:
        """Describe the scene in a few dozen lines at most, however large the graph is."""
        network = self._network
        # A contracted network can hold several copies of an entry. Name each entry only once.
        _, distinct = np.unique(network.vertex_ids[network.entries], return_index=True)
        entries = self._vertex_list(network.entries[distinct])
        bag = self._vertex_list(scene.bag)
        lines = [
            scene.progress,
            f"Graph: {self._summary()}",
            f"Entries: {entries or 'none reaches a target'}",
            f"Bag: {bag or 'empty'}",
            self._question(scene),
        ]
        statuses = self._statuses(scene)
        tail_in_bag = np.isin(network.tails, scene.bag)
        head_in_bag = np.isin(network.heads, scene.bag)
        ends_in_bag = tail_in_bag.astype(int) + head_in_bag
        # Edges inside the bag come first. Ties go to the status that is later in `_STROKES`.
        at_bag = np.lexsort((-statuses, -ends_in_bag))[: np.count_nonzero(ends_in_bag)]
        for title, edges in (("Edges at the bag:", at_bag), ("Blocked:", scene.blocked)):
            rows = [
                f"{_STROKES[statuses[edge]].label:<11}  {self._edge_name(edge)}" for edge in edges
            ]
            if rows:
                lines += [title, *(f"  {row}" for row in _abridged(rows))]
        return "\n".join(lines) + "\n"

    def image(self, scene: Scene) -> NDArray[np.uint8]:
        """The scene as a new RGB array of shape (720, 1280, 3)."""
        from matplotlib import style
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        with style.context(["default", {"text.parse_math": False}]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            figure = Figure(figsize=(_WIDTH / 72, _HEIGHT / 72), dpi=72)  # A point is a pixel.
            axes = figure.add_axes((0, 0, 1, 1), xlim=(0, _WIDTH), ylim=(0, _HEIGHT))
            axes.set_axis_off()
            self._draw_edges(axes, scene)
            self._draw_vertices(axes, scene)
            self._draw_captions(axes, scene)
            pixels, _ = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
        return np.frombuffer(pixels, np.uint8).reshape(_HEIGHT, _WIDTH, 4)[..., :3].copy()

    def _summary(self) -> str:
        network = self._network
        return (
            f"vertices {network.size}, edges {len(network.tails)}, "
            f"block-worthy {network.blockable.sum()} (after preprocessing)"
        )

    def _question(self, scene: Scene) -> str:
        if scene.success_rate is not None:
            return f"The attacker's success rate is {scene.success_rate:.4g}"
        if scene.edge is None:
            return "Nothing to decide"
        return f"Block {self._edge_name(scene.edge)}?"

    def _vertex_list(self, vertices: Ints) -> str:
        return ", ".join(_abridged([self._vertex_name(vertex) for vertex in vertices]))

    def _vertex_name(self, vertex: int) -> str:
        if vertex == TARGET:
            targets = self._instance.targets
            return _name(targets[0]) if len(targets) == 1 else f"{len(targets)} targets"
        vertex_id = self._network.vertex_ids[vertex]
        return "(added)" if vertex_id == MADE_UP else _name(self._instance.shown(vertex_id))

    def _edge_name(self, edge: int) -> str:
        instance, network = self._instance, self._network
        edge_id = network.edge_ids[edge]
        tail = self._vertex_name(network.tails[edge])
        if edge_id == MADE_UP:  # The edge is not in the instance: preprocessing added it.
            path = f"{tail} -> {self._vertex_name(network.heads[edge])}"
            failure_rate = -np.expm1(-network.lengths[edge])
            return f"{path} (a path, failure rate {failure_rate:.3g})" if failure_rate else path
        details = []
        if instance.kinds[edge_id] is not None:
            details.append(_name(instance.kinds[edge_id]))
        if instance.keys is not None:
            details.append(f"key {_name(instance.keys[edge_id])}")
        details.append(f"failure rate {instance.failure_rates[edge_id]:.3g}")
        # The network merges all targets into one vertex, so only the instance can name the head.
        head = _name(instance.shown(instance.heads[edge_id]))
        return f"{tail} -> {head} ({', '.join(details)})"

    def _statuses(self, scene: Scene) -> Ints:
        statuses = np.where(self._network.blockable, _UNDECIDED, _FIXED)
        statuses[scene.kept] = _KEPT
        statuses[scene.blocked] = _BLOCKED
        if scene.edge is not None:
            statuses[scene.edge] = _IN_QUESTION
        return statuses

    @cached_property
    def _placement(self) -> "_Placement":
        return _place(self._network)

    def _draw_edges(self, axes: "Axes", scene: Scene) -> None:
        from matplotlib.collections import LineCollection, PolyCollection

        statuses = self._statuses(scene)
        for status, (_, color, width, dashes) in enumerate(_STROKES):
            if status not in (_BLOCKED, _IN_QUESTION):  # These two stay bold in a crowded graph.
                width *= np.clip(self._placement.radii.min() / 8, 0.4, 1)
            curves = self._placement.curves[statuses == status]
            tips = curves[:, -1]
            to_base = _unit(curves[:, -2] - tips) * (4 + 3 * width)
            barbs = tips + to_base * (1 + 0.4j), tips + to_base * (1 - 0.4j)
            arrows = np.stack([tips, *barbs], axis=1)
            # End each line inside its arrowhead, because a thick line would blunt the tip.
            curves[:, -1] += to_base / 2
            layer = 2 if status == _IN_QUESTION else 1  # Vertices are drawn between the layers.
            lines = LineCollection(
                list(_xy(curves)), color=color, lw=width, ls=dashes, zorder=layer
            )
            axes.add_collection(lines)
            axes.add_collection(PolyCollection(list(_xy(arrows)), color=color, lw=0, zorder=layer))

    def _draw_vertices(self, axes: "Axes", scene: Scene) -> None:
        points, radii, _ = self._placement
        x, y = points.real, points.imag
        fills = np.full(len(points), "white", dtype=object)
        fills[self._network.entries] = _ENTRY
        fills[TARGET] = _TARGET
        halo_sizes = (2 * radii[scene.bag] + 20) ** 2
        axes.scatter(x[scene.bag], y[scene.bag], halo_sizes, _BAG, zorder=0)
        outlines = np.minimum(1, radii / 6).tolist()
        axes.scatter(x, y, (2 * radii) ** 2, list(fills), edgecolors=_FAINT, lw=outlines)
        roomy = radii.min() == _FULL_RADIUS
        box = {"boxstyle": "round,pad=0.15", "fc": "white", "lw": 0, "alpha": 0.8}
        named = range(len(points)) if roomy else sorted({TARGET, *scene.bag[:_LISTED]})
        for vertex in named:
            name = _shortened(self._vertex_name(vertex), 19)
            if roomy and len(name) <= 3:
                axes.text(x[vertex], y[vertex], name, size=14, ha="center", va="center_baseline")
            else:
                below = y[vertex] - radii[vertex] - 12
                axes.text(x[vertex], below, name, size=12, ha="center", va="top", bbox=box)

    def _draw_captions(self, axes: "Axes", scene: Scene) -> None:
        from matplotlib.lines import Line2D

        question = _shortened(self._question(scene), 135).replace(" -> ", " \N{RIGHTWARDS ARROW} ")
        size = 24 * min(1, 70 / len(question))
        axes.text(_MARGIN, _HEIGHT - 48, question, size=size, color=_INK, weight="bold")
        axes.text(_MARGIN, _HEIGHT - 76, scene.progress, size=16, color=_FAINT)
        axes.text(_WIDTH - _MARGIN, _HEIGHT - 76, self._summary(), size=14, c=_FAINT, ha="right")
        dots = {"entry": _ENTRY, "target": _TARGET, "current bag": _BAG}
        handles = [
            Line2D([], [], label=label, color=color, marker="o", markersize=17, linestyle="")
            for label, color in dots.items()
        ] + [
            Line2D([], [], label=label, color=color, linewidth=width, ls=dashes)
            for label, color, width, dashes in reversed(_STROKES)
        ]
        axes.legend(
            handles=handles, loc="lower center", ncols=len(handles), fontsize=15, frameon=False
        )


def _name(value: object) -> str:
    return _shortened(printable(value), 60)


def _shortened(text: str, limit: int) -> str:
    """Fit `text` into `limit` characters by dropping its middle.

    Both ends are kept because names differ at the start, and security identifiers at the end.
    """
    half = (limit - 3) // 2
    return text if len(text) <= limit else f"{text[:half]}...{text[-half:]}"


def _abridged(items: list[str]) -> list[str]:
    """Replace the end of a long list by a count of the items left out."""
    hidden = len(items) - _LISTED
    return items if hidden <= 1 else [*items[:_LISTED], f"and {hidden} more"]


_Points = NDArray[np.complex128]
"""Positions in the frame as complex numbers x + iy, so that a rotation is a multiplication."""


class _Placement(NamedTuple):
    """Where the network's vertices and edges lie in the frame."""

    points: _Points
    """The centre of each vertex."""
    radii: Floats
    curves: _Points
    """One row of points for each edge, from the rim of its tail to the rim of its head."""


def _place(network: Network) -> _Placement:
    """Place the vertices in columns by their number of hops to the target, which is rightmost."""
    hops = network.to_target(np.ones(len(network.tails))).astype(np.int64)
    column_sizes = np.bincount(hops)
    heights = _heights(network, hops, column_sizes)
    across = 1 - hops / hops.max() if hops.any() else np.full(1, 0.5)
    x = _LEFT + across * (_RIGHT - _LEFT)
    y = _BOTTOM + heights * (_TOP - _BOTTOM)
    points = x + 1j * y
    room = min((_TOP - _BOTTOM) / column_sizes.max(), (_RIGHT - _LEFT) / len(column_sizes) / 1.5)
    radii = np.full(network.size, np.clip(0.24 * room, 2, _FULL_RADIUS))
    radii[network.entries] = radii[network.entries].clip(min=5)
    radii[TARGET] = _FULL_RADIUS
    return _Placement(points, radii, _curves(network, points, hops, radii))


def _heights(network: Network, hops: Ints, column_sizes: Ints) -> Floats:
    """Give each vertex a height between 0 and 1, evenly spaced within its column.

    Each round sorts every column by the mean height of each vertex's neighbours, so that fewer
    edges cross.
    """
    # List each edge in both directions, as a vertex and its neighbour.
    vertices = np.concatenate([network.tails, network.heads])
    neighbours = np.concatenate([network.heads, network.tails])
    column_starts = np.cumsum(column_sizes) - column_sizes
    heights = np.full(network.size, 0.5)
    # A round carries the order only one column further. So many rounds follow the neighbours that
    # are nearer the target, then some follow both sides, and then the first kind is repeated.
    nearer_target = hops[neighbours] < hops[vertices]
    in_other_column = hops[neighbours] != hops[vertices]
    outward_rounds = [nearer_target] * min(len(column_sizes), 20)
    two_sided_rounds = [in_other_column] * 10
    for followed in outward_rounds + two_sided_rounds + outward_rounds:
        height_sums = np.bincount(vertices[followed], heights[neighbours[followed]], network.size)
        neighbour_counts = np.bincount(vertices[followed], minlength=network.size)
        mean_heights = height_sums / np.maximum(neighbour_counts, 1)
        ranks = np.argsort(np.lexsort((heights, mean_heights, hops))) - column_starts[hops]
        heights = (ranks + 0.5) / column_sizes[hops]
    return heights


def _curves(network: Network, points: _Points, hops: Ints, radii: Floats) -> _Points:
    """The points along each edge.

    An edge is straight if it leads to the next column towards the target, and no earlier edge has
    the same tail and head. Other edges bend, and each further parallel edge bends more.
    """
    bends = (hops[network.tails] != hops[network.heads] + 1).astype(float)
    seen: Counter[tuple[int, int]] = Counter()
    for edge, pair in enumerate(zip(network.tails, network.heads, strict=True)):
        bends[edge] += seen[pair]
        seen[pair] += 1
    tails, heads = points[network.tails], points[network.heads]
    bulge = np.minimum(np.abs(heads - tails) / 2, 110) * bends / (bends + 1)
    controls = (tails + heads) / 2 + 1j * _unit(heads - tails) * bulge
    tails = tails + radii[network.tails] * _unit(controls - tails)
    heads = heads + radii[network.heads] * _unit(controls - heads)
    t = np.linspace(0, 1, 12)
    weights = np.stack([(1 - t) ** 2, 2 * t * (1 - t), t**2])  # A quadratic Bezier curve.
    return np.asarray(np.stack([tails, controls, heads], axis=1) @ weights, dtype=np.complex128)


def _unit(vectors: _Points) -> _Points:
    """Scale each vector to length 1."""
    return np.asarray(np.exp(1j * np.angle(vectors)))


def _xy(points: _Points) -> Floats:
    """Turn complex points into the (x, y) pairs that Matplotlib takes."""
    return np.stack([points.real, points.imag], axis=-1)
