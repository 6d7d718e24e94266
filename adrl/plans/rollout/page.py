"""A rollout as one HTML page, which runs no scripts and fetches nothing."""

from adrl.plans.page import render
from adrl.plans.rollout import wording
from adrl.plans.rollout.facts import Rollout
from adrl.reports.defense import percent
from adrl.reports.plots import drawing, inline_svg


def rollout_page(rollout: Rollout) -> str:
    return render(
        "rollout/page.html.jinja",
        rollout.plan,
        _chart(rollout) if rollout.steps else None,
        rollout=rollout,
        wording=wording,
        outlook=wording.outlook(rollout, percent),
        movement=rollout.since and wording.movement(rollout.since, percent),
    )


def _chart(rollout: Rollout) -> str:
    """The exposure against the budget spent, as SVG."""
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    spent = [0, *(step.spent for step in rollout.steps)]
    exposures = [rollout.exposure_before, *(step.exposure for step in rollout.steps)]
    with drawing() as (figure, axes):
        figure.set_size_inches(5.4, 3.2)  # Small enough for its text to stay legible on a phone.
        axes.step(spent, exposures, "o-", where="post", clip_on=False)
        axes.set(xlabel="Budget spent", ylabel="Exposure", ylim=(0, 1.08 * exposures[0]))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.yaxis.set_major_formatter(PercentFormatter(xmax=1))
    return inline_svg(figure)
