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

_LISTED = 12  # The most edges or vertices in one list of the text form.

# Sizes are in pixels. Video encoders want the frame's sides to be multiples of 16.
_WIDTH, _HEIGHT = 1280, 720
_LEFT, _RIGHT, _BOTTOM, _TOP = 80, 1200, 70, 625
_MARGIN = 36
_FULL_RADIUS = 17  # Vertices shrink as the graph gets crowded, and then only the bag is named.
_INK, _FAINT = "#1f2937", "#6b7280"
_ENTRY, _TARGET, _BAG = "#5fd0a8", "#b794f4", "#fde68a"


class _Stroke(NamedTuple):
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
_FIXED, _UNDECIDED, _KEPT, _BLOCKED, _IN_QUESTION = range(len(_STROKES))


class Scene(NamedTuple):
    """Where an episode stands. Vertices and edges are the network's."""

    step: int
    """The number of decisions made."""
    steps: int
    budget_left: int
    bag: Ints
    edge: int | None
    """The edge in question. None at the end, or with nothing to decide."""
    blocked: Ints
    kept: Ints
    success_rate: float | None
    """Set at the end."""


class Renderer:
    """Shows scenes on a preprocessed network, under the names that the instance uses."""

    def __init__(self, instance: Instance, network: Network) -> None:
        self._instance = instance
        self._network = network

    def text(self, scene: Scene) -> str:
        """The scene in a few dozen lines at most, however large the graph is."""
        network = self._network
        # A contracted network has several copies of an entry.
        _, distinct = np.unique(network.vertex_ids[network.entries], return_index=True)
        entries = ", ".join(_abridged([self._vertex_name(v) for v in network.entries[distinct]]))
        bag = ", ".join(_abridged([self._vertex_name(vertex) for vertex in scene.bag]))
        lines = [
            self._progress(scene),
            f"Graph: {self._summary()}",
            f"Entries: {entries or 'none reaches a target'}",
            f"Bag: {bag or 'empty'}",
            self._question(scene),
        ]
        states = self._states(scene)
        near = np.isin(network.tails, scene.bag).astype(int) + np.isin(network.heads, scene.bag)
        at_bag = np.lexsort((-states, -near))[: np.count_nonzero(near)]
        for title, edges in (("Edges at the bag:", at_bag), ("Blocked:", scene.blocked)):
            rows = [f"{_STROKES[states[i]].label:<11}  {self._edge_name(i)}" for i in edges]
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

    def _progress(self, scene: Scene) -> str:
        return (
            f"Decided {scene.step} of {scene.steps}, "
            f"budget left {scene.budget_left} of {self._instance.budget}"
        )

    def _question(self, scene: Scene) -> str:
        if scene.success_rate is not None:
            return f"The attacker's success rate is {scene.success_rate:.4g}"
        if scene.edge is None:
            return "Nothing to decide"
        return f"Block {self._edge_name(scene.edge)}?"

    def _vertex_name(self, vertex: int) -> str:
        if vertex == TARGET:
            targets = self._instance.targets
            return _name(targets[0]) if len(targets) == 1 else f"{len(targets)} targets"
        origin = self._network.vertex_ids[vertex]
        return "(added)" if origin == MADE_UP else _name(self._instance.shown(origin))

    def _edge_name(self, edge: int) -> str:
        instance, network = self._instance, self._network
        origin = network.edge_ids[edge]
        source = self._vertex_name(network.tails[edge])
        if origin == MADE_UP:
            path = f"{source} -> {self._vertex_name(network.heads[edge])}"
            failure_rate = -np.expm1(-network.lengths[edge])
            return f"{path} (a path, failure rate {failure_rate:.3g})" if failure_rate else path
        details = [f"failure rate {instance.failure_rates[origin]:.3g}"]
        if instance.keys is not None:
            details.insert(0, f"key {_name(instance.keys[origin])}")
        if instance.kinds[origin] is not None:
            details.insert(0, _name(instance.kinds[origin]))
        target = _name(instance.shown(instance.heads[origin]))
        return f"{source} -> {target} ({', '.join(details)})"

    def _states(self, scene: Scene) -> Ints:
        states = np.where(self._network.blockable, _UNDECIDED, _FIXED)
        states[scene.kept] = _KEPT
        states[scene.blocked] = _BLOCKED
        if scene.edge is not None:
            states[scene.edge] = _IN_QUESTION
        return states

    @cached_property
    def _layout(self) -> "_Layout":
        return _lay_out(self._network)

    def _draw_edges(self, axes: "Axes", scene: Scene) -> None:
        from matplotlib.collections import LineCollection, PolyCollection

        states = self._states(scene)
        for state, (_, color, width, dashes) in enumerate(_STROKES):
            if state < _BLOCKED:  # Thin the bulk of a crowded graph, but not what stands out.
                width *= np.clip(self._layout.radii.min() / 8, 0.4, 1)
            curves = self._layout.curves[states == state]
            tips = curves[:, -1]
            back = _unit(curves[:, -2] - tips) * (4 + 3 * width)
            arrows = np.stack([tips, tips + back * (1 + 0.4j), tips + back * (1 - 0.4j)], axis=1)
            curves[:, -1] += back / 2  # A thick line would blunt its arrow.
            layer = 2 if state == _IN_QUESTION else 1  # The vertices lie between the two.
            lines = LineCollection(
                list(_xy(curves)), color=color, lw=width, ls=dashes, zorder=layer
            )
            axes.add_collection(lines)
            axes.add_collection(PolyCollection(list(_xy(arrows)), color=color, lw=0, zorder=layer))

    def _draw_vertices(self, axes: "Axes", scene: Scene) -> None:
        points, radii, _ = self._layout
        x, y = points.real, points.imag
        fills = np.full(len(points), "white", dtype=object)
        fills[self._network.entries] = _ENTRY
        fills[TARGET] = _TARGET
        axes.scatter(x[scene.bag], y[scene.bag], (2 * radii[scene.bag] + 20) ** 2, _BAG, zorder=0)
        outlines = np.minimum(1, radii / 6).tolist()
        axes.scatter(x, y, (2 * radii) ** 2, list(fills), edgecolors=_FAINT, lw=outlines)
        roomy = radii.min() == _FULL_RADIUS
        box = {"boxstyle": "round,pad=0.15", "fc": "white", "lw": 0, "alpha": 0.8}
        for vertex in range(len(points)) if roomy else sorted({TARGET, *scene.bag[:_LISTED]}):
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
        axes.text(_MARGIN, _HEIGHT - 76, self._progress(scene), size=16, color=_FAINT)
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
    """Cut from the middle: security identifiers differ at the end, and names at the start."""
    half = (limit - 3) // 2
    return text if len(text) <= limit else f"{text[:half]}...{text[-half:]}"


def _abridged(items: list[str]) -> list[str]:
    hidden = len(items) - _LISTED
    return items if hidden <= 1 else [*items[:_LISTED], f"and {hidden} more"]


_Points = NDArray[np.complex128]
"""Positions in the frame as x + iy, so that turning one is a multiplication."""


class _Layout(NamedTuple):
    points: _Points
    radii: Floats
    curves: _Points
    """One row of points for each edge, from the rim of its tail to the rim of its head."""


def _lay_out(network: Network) -> _Layout:
    """One column for each number of hops to the target, which is on the right."""
    hops = network.to_target(np.ones(len(network.tails))).astype(np.int64)
    counts = np.bincount(hops)
    heights = _heights(network, hops, counts)
    across = 1 - hops / hops.max() if hops.any() else np.full(1, 0.5)
    points = _LEFT + across * (_RIGHT - _LEFT) + 1j * (_BOTTOM + heights * (_TOP - _BOTTOM))
    room = min((_TOP - _BOTTOM) / counts.max(), (_RIGHT - _LEFT) / len(counts) / 1.5)
    radii = np.full(network.size, np.clip(0.24 * room, 2, _FULL_RADIUS))
    radii[network.entries] = radii[network.entries].clip(min=5)
    radii[TARGET] = _FULL_RADIUS
    return _Layout(points, radii, _curves(network, points, hops, radii))


def _heights(network: Network, hops: Ints, counts: Ints) -> Floats:
    """Spread each column over (0, 1), sorted by its neighbours' mean height to undo crossings."""
    ends = np.concatenate([network.tails, network.heads])
    others = np.concatenate([network.heads, network.tails])
    starts = np.cumsum(counts) - counts
    heights = np.full(network.size, 0.5)
    # Order spreads one column a round: out from the target, then from both sides, then out again.
    outward = [hops[others] < hops[ends]] * min(len(counts), 20)
    for pulls in [*outward, *[hops[others] != hops[ends]] * 10, *outward]:
        total = np.bincount(ends[pulls], heights[others[pulls]], network.size)
        wanted = total / np.maximum(np.bincount(ends[pulls], minlength=network.size), 1)
        ranks = np.argsort(np.lexsort((heights, wanted, hops))) - starts[hops]
        heights = (ranks + 0.5) / counts[hops]
    return heights


def _curves(network: Network, points: _Points, hops: Ints, radii: Floats) -> _Points:
    """Edges bend unless they are the first between their ends and lead one column on."""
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
    return np.asarray(np.exp(1j * np.angle(vectors)))


def _xy(points: _Points) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)
