"""The leaderboard's plots of one tier."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from adrl.arrays import Floats
from adrl.reports.plots import drawing
from adrl.text import printable
from adrl_agents.bench.leaderboard.standings import Standing, Tier
from adrl_agents.scoring.evaluation import Score
from adrl_agents.scoring.summary import Progress, regret_curve

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS = 101
_COLORS = 10
_DASHES = ("-", "--", ":", "-.")
_INCHES_FOR_EACH_AGENT = 0.25
_WIDTH_WITH_LEGEND = 8.6
_LABEL_WIDTH = 32


def regret_figure(tier: Tier) -> "Figure":
    """Each agent's final regret, with its interval."""
    places = np.arange(len(tier.standings))
    series = {"regret": "best defence seen"}
    if not tier.is_unseen:
        series["policy_regret"] = "final policy"
    with drawing() as (figure, axes):
        for index, (name, label) in enumerate(series.items()):
            estimates = [getattr(standing.summary, name) for standing in tier.standings]
            values, lows, highs = np.array(estimates, dtype=np.float64).T
            heights = places + 0.24 * (index - (len(series) - 1) / 2)
            axes.hlines(heights, lows, highs, color=f"C{index}")
            axes.plot(values, heights, "o", color=f"C{index}", label=label)
        axes.set_yticks(places, [_label(standing) for standing in tier.standings])
        axes.set_ylim(len(places) - 0.5, -0.5)
        axes.update_datalim([(0, 0)])
        axes.autoscale(axis="x")
        axes.set_xlabel("Regret (interquartile mean, 95% interval)")
        if len(series) > 1:
            figure.legend(loc="outside lower center", ncols=2, frameon=False)
        _finish(figure, tier)
    return figure


def curves_figure(tier: Tier) -> "Figure":
    """The regret of each agent's best defence so far, with a band for its interval.

    It is drawn against the steps of training. On the track "unseen", no test graph is played during
    training, so it is drawn against the time spent on each graph.
    """
    progress = _timeline if tier.is_unseen else lambda score: score.improvements
    drawn = [each for each in tier.standings if not tier.is_unseen or _has_timelines(each)]
    moments = _seconds(drawn) if tier.is_unseen else _steps(drawn)
    with drawing() as (figure, axes):
        for index, standing in enumerate(drawn):
            curve = regret_curve(standing.table, progress, moments, one_training=tier.is_unseen)
            values, lows, highs = np.array(curve, dtype=np.float64).T
            color, dashes = f"C{index % _COLORS}", _DASHES[index // _COLORS % len(_DASHES)]
            axes.step(moments, values, where="post", color=color, linestyle=dashes)
            axes.fill_between(moments, lows, highs, step="post", color=color, alpha=0.2, lw=0)
        # A packaged result's times are another machine's.
        labels = [
            _label(each) + (" (packaged)" if tier.is_unseen and each.packaged else "")
            for each in drawn
        ]
        figure.legend(axes.lines, labels, loc="outside right center", frameon=False)
        axes.update_datalim([(moments[-1], 0), (moments[-1], 1)])
        axes.set_ylabel("Regret of the best defence seen\n(interquartile mean, 95% band)")
        if tier.is_unseen:
            axes.set(xscale="log", xlabel="Seconds on each graph, after training")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter("")
        else:
            axes.set_xlabel("Environment steps")
            axes.locator_params(axis="x", nbins=4)
            axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.autoscale()
        figure.set_figwidth(_WIDTH_WITH_LEGEND)
        if left_out := len(tier.standings) - len(drawn):
            figure.supxlabel(f"Agents left out, with no times stored: {left_out}", size="small")
        _finish(figure, tier)
    return figure


def _timeline(score: Score) -> Progress:
    return score.timeline or ()


def _has_timelines(standing: Standing) -> bool:
    """Whether it is known when each defence was found. A failed job has found none."""
    return all(score.timeline is not None or not score.improvements for score in standing.scores)


def _steps(standings: list[Standing]) -> Floats:
    most = max(score.allowed_steps for each in standings for score in each.scores)
    return np.linspace(0, most, _POINTS)


def _seconds(standings: list[Standing]) -> Floats:
    """From before the first defence was found until after the last, evenly on a log scale.

    The span is at least a hundredfold, so that two powers of ten get a label.
    """
    found = [time for each in standings for score in each.scores for time, _ in _timeline(score)]
    first, last = max(min(found, default=1), 1e-4), max(max(found, default=1), 1e-4)
    return np.geomspace(min(first, last / 50) / 1.5, last * 1.5, _POINTS)


def _label(standing: Standing) -> str:
    return textwrap.fill(printable(standing.agent), _LABEL_WIDTH)


def _finish(figure: "Figure", tier: Tier) -> None:
    figure.axes[0].set(title=f"The {printable(tier.name)} tier", axisbelow=True)
    lines = sum(_label(standing).count("\n") + 1 for standing in tier.standings)
    figure.set_figheight(max(figure.get_figheight(), 1 + _INCHES_FOR_EACH_AGENT * lines))
