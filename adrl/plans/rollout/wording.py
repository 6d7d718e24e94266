"""The sentences that a rollout's four forms share."""

from adrl.plans.coverage import among_checked
from adrl.plans.rollout.facts import Rollout, RolloutStep
from adrl.plans.rollout.progress import Progress
from adrl.plans.sentences import counted, qualified_explanation
from adrl.plans.steps import NamedObject
from adrl.reports.defense import RateFormat

EXPOSURE = "Exposure is the attacker's chance of success from an entry, averaged over all entries."
TOGETHER = "These changes help only together, so make them all."

_MOST_NAMED = 5


def some_names(objects: list[NamedObject]) -> str:
    names = ", ".join(each.name for each in objects[:_MOST_NAMED])
    more = len(objects) - _MOST_NAMED
    return f"{names} and {more:,} more" if more > 0 else names


def protection(rollout: Rollout, step: RolloutStep) -> str:
    entries = counted(len(step.protects), "entry", "entries")
    text = f"Protects {entries}: {some_names(step.protects)}."
    if step.cuts_off:
        qualifier = among_checked(rollout.plan.scenario.coverage)
        which = "it" if len(step.protects) == 1 else f"{step.cuts_off:,} of them"
        text += f" No path is then left from {which}{qualifier}."
    return text


def outlook(rollout: Rollout, format_rate: RateFormat) -> str:
    """What more a defender could gain."""
    plan = rollout.plan
    if explanation := qualified_explanation(plan, format_rate):
        return explanation
    if plan.defense.exposure <= rollout.lowest_exposure * (1 + 1e-9):
        return "No further revocation would lower the exposure."
    if plan.defense.stopped:
        return "The search ended early, so a better plan may exist. Raise --time-limit to find out."
    lowest = format_rate(rollout.lowest_exposure) + among_checked(plan.scenario.coverage)
    return f"With no limit on the budget, exposure could fall to {lowest}. Raise --budget for more."


def movement(progress: Progress, format_rate: RateFormat) -> str:
    then, promised, now = map(format_rate, progress[:3])
    text = f"Exposure was {then}, and that plan aimed for {promised}. It is now {now}."
    if progress.entries_then != progress.entries_now:
        text += f" Entries went from {progress.entries_then:,} to {progress.entries_now:,}."
    if progress.less_checked:
        text += (
            f" The new data is less complete on {', '.join(progress.less_checked)}. So a fall in "
            "exposure may not be real, and no revocation can be confirmed as done."
        )
    return text


def progress_lists(progress: Progress) -> dict[str, tuple[str, list[str]]]:
    """Each list's title and instructions, by the name of its field."""
    titles = {
        "done": "Done, or no longer needed",
        "missing": "Not in the new data, so either done or not collected",
        "still_open": "Still open",
        "new": "New in this plan",
    }
    return {
        name: (title, [each.instruction for each in getattr(progress, name)])
        for name, title in titles.items()
    }
