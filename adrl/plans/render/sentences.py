"""The sentences that the terminal, the page, JSON and CSV share."""

from collections.abc import Sequence

from adrl.directory.model.wording import MOST_NAMED, first_few
from adrl.plans.facts import Improvement, Plan, Step, is_lower
from adrl.plans.naming import NamedObject, NamedRevocation
from adrl.plans.render.coverage import among_checked, caveat
from adrl.reports.defense import RateFormat

ASSUMPTIONS = (
    "The failure rates behind these figures are assumptions, not measurements. "
    "Use the success rates to compare plans, not as the chance of a breach."
)
MIXED = (
    "This is a mixed defence: draw the revocations at random, each with its probability, and keep "
    "the draw secret. An entry counts as cut off only if revocations with probability 1 close all "
    "its paths. The budget curve is for defences that are not drawn at random."
)
EXPOSURE = "Exposure is the attacker's chance of success from an entry, averaged over all entries."
_TOGETHER = "These changes help only together, so make them all."
_NOT_ORDERED = (
    "The order of this step's changes, and what each does by itself, were not worked out. "
    "Its figures are for all of them. A run with more time (--time-limit) orders them."
)
_ENDED_EARLY = "The search ended early, so a better plan may exist. Raise --time-limit to find out."
_EXTRAS_SKIPPED = (
    "No time was left to work out what other budgets would achieve. adrl curve shows that."
)

_MOST_IN_A_STEP = 3
_LONGEST_FINDING = 600


def headline(plan: Plan) -> tuple[str, float, float]:
    """The name of what the plan lowers, and its value before and after."""
    if plan.for_exposure:
        return "Exposure", plan.exposure_before, plan.defense.exposure
    return "Attacker's success rate", plan.rate_before, plan.defense.success_rate


def counted(count: float, noun: str, plural: str | None = None) -> str:
    """A count with its noun, such as "1 entry" or "2.5 revocations"."""
    figure = f"{count:,.2f}".rstrip("0").rstrip(".")
    if figure == "1":
        return f"1 {noun}"
    return f"{figure} {plural or noun + 's'}"


def explanation(plan: Plan, format_rate: RateFormat, qualifier: str = "") -> str | None:
    """Why the success rate is no lower, or why budget is left over. None without an obstacle.

    A `qualifier` limits the claim that no path is left.
    """
    if plan.obstacle is None:
        return None
    if plan.obstacle == "no_path" and plan.gains_nothing:
        verdict = f"so there is nothing to revoke{qualifier}"
        return f"No entry has a path to a target in this data, {verdict}."
    spending = ""
    if plan.leaves_budget and not plan.gains_nothing:
        spending = f"The plan uses {plan.spent:,.4g} of the budget of {plan.defense.budget:,}. "
    if plan.improvement is not None:
        return spending + _what_improving_takes(plan, plan.improvement, format_rate)
    if plan.obstacle == "budget":
        return f"{spending}Every better defence costs more than the budget. Raise --budget."
    if plan.obstacle == "search":
        return f"{spending}The search ended early. Raise --time-limit."
    if plan.attack_left is None:
        ending = qualifier or ", so nothing more is needed"
        return f"{spending}No path to a target is left{ending}."
    if plan.obstacle == "entry_is_target":
        return (
            f"No budget can lower the success rate: the entry {plan.attack_left.start.label} is "
            "itself a target. Choose other entries (--entry) or targets (--target)."
        )
    further = "" if plan.gains_nothing else " further"
    return (
        f"{spending}No budget can lower the success rate{further}: nothing can be revoked on the "
        "best attack left. Close that path by other means, or allow one of its steps to be "
        "revoked. Which steps can be revoked is set by --keep, and by the policy or the graph's "
        "own file."
    )


def plan_caveat(plan: Plan) -> str | None:
    """The caveat for an explanation that leaves no path. None if there is nothing to qualify."""
    improves_to_zero = plan.improvement is not None and plan.improvement.success_rate == 0
    return caveat(plan.scenario.coverage) if plan.attack_left is None or improves_to_zero else None


def outlook(plan: Plan, format_rate: RateFormat) -> str | None:
    """The explanation, followed by its caveat if it has one, or else what more could be gained."""
    qualifier = among_checked(plan.scenario.coverage)
    text = explanation(plan, format_rate, qualifier)
    if text or not plan.for_exposure:
        return " ".join(filter(None, (text, plan_caveat(plan)))) or None
    if not is_lower(plan.lowest_exposure, plan.defense.exposure):
        return "No further revocation would lower the exposure."
    most = _most_to_gain(plan, format_rate)
    if plan.defense.stopped:
        return f"{_ENDED_EARLY} {most}" if plan.closing else _ENDED_EARLY
    return most


def _most_to_gain(plan: Plan, format_rate: RateFormat) -> str:
    """The lowest exposure, and the changes that reach it if they were worked out."""
    qualifier, lowest = among_checked(plan.scenario.coverage), format_rate(plan.lowest_exposure)
    if plan.closing is None:
        return (
            f"With no limit on the budget, exposure could fall to {lowest}{qualifier}. "
            "Raise --budget for more."
        )
    budget, count, is_proven = plan.closing
    changes = ("" if is_proven else "at most ") + counted(count, "change") + f" (--budget {budget})"
    if left := plan.frontier[-1].entries_reaching:
        return (
            f"Closing all that can be closed takes {changes}. That leaves an exposure of {lowest}, "
            f"and {counted(left, 'entry', 'entries')} with a path{qualifier}."
        )
    return f"Closing every path found takes {changes}{qualifier}."


def closing(plan: Plan, qualifier: str = "") -> str | None:
    """How many revocations close every path. None if the plan does so, or if no defence can."""
    if plan.extras_skipped:
        return _EXTRAS_SKIPPED
    size = plan.budget_to_close
    if not size or plan.attack_left is None:
        return None
    revocations = counted(size, "revocation")
    return f"Closing every path takes {revocations}{qualifier}: solve with --budget {size}."


def beyond_plan(plan: Plan, improvement: Improvement) -> tuple[str, list[NamedRevocation]]:
    """The sentence that introduces an improvement, and the revocations to list after it.

    If the improvement includes the whole plan, only its additional revocations are listed.
    """
    if plan.mixed or not plan.revocations:
        return "Revoke all of these:", improvement.revocations
    # A caution depends on the whole set, so the same revocation may have two different cautions.
    planned = {revocation._replace(caution="") for revocation in plan.revocations}
    additional = [
        revocation
        for revocation in improvement.revocations
        if revocation._replace(caution="") not in planned
    ]
    if len(improvement.revocations) - len(additional) == len(plan.revocations):
        return (
            f"Make the plan's revocations ({len(plan.revocations):,}), and also revoke:",
            additional,
        )
    return "Revoke these in place of the plan's:", improvement.revocations


def improvement_title(improvement: Improvement) -> str:
    which = "smallest set" if improvement.proven_smallest else "smallest set found"
    return f"The {which} that does better: {counted(len(improvement.revocations), 'revocation')}"


def some_names(objects: Sequence[NamedObject], most: int = MOST_NAMED) -> str:
    return first_few([each.label for each in objects], most)


def shortened(finding: str) -> str:
    """A finding that may name a thousand members, cut after one of the first names."""
    if len(finding) <= _LONGEST_FINDING:
        return finding
    start = finding[:_LONGEST_FINDING].rsplit(", ", 1)[0]
    return f"{start} ... (cut short; the JSON has all of it)"


def grouping(step: Step) -> str | None:
    """Why a step's changes are listed as one, if that needs saying."""
    if not step.ordered:
        return _NOT_ORDERED
    return _TOGETHER if len(step.revocations) > 1 else None


def effect(step: Step, qualifier: str = "") -> str:
    """Whom a step cuts off from the targets, and for whom it only makes the attack harder."""
    if not step.protects:
        return "It makes no further attack harder."
    names, harder = some_names(step.protects, _MOST_IN_A_STEP), len(step.protects) - step.cuts_off
    if not step.cuts_off:
        entries = counted(harder, "entry", "entries")
        return f"Makes the attack harder for {entries}, but cuts off none: {names}."
    entries = counted(step.cuts_off, "entry", "entries")
    cut = f"Cuts off {entries}{qualifier}"
    if not harder:
        return f"{cut}: {names}."
    first = some_names(step.protects[:_MOST_IN_A_STEP])
    return f"{cut}. Only makes the attack harder for {harder:,} more. Helps most: {first}."


def _what_improving_takes(plan: Plan, improvement: Improvement, format_rate: RateFormat) -> str:
    budget = plan.defense.budget
    revocations = counted(len(improvement.revocations), "revocation")
    entries = counted(improvement.entries_reaching, "entry", "entries")
    outcome = f"{format_rate(improvement.success_rate)}, and leave {entries} with a path"
    if plan.obstacle == "search":
        return (
            f"The solver missed a better defence within the budget: {revocations} would lower the "
            f"success rate to {outcome}. Solve with --method exact and enough time."
        )
    if improvement.at_least <= budget:
        verdict = "The solver found no use for the rest of the budget"
    elif plan.gains_nothing:
        verdict = f"A budget of {budget:,} cannot lower the success rate"
    else:
        verdict = "The rest of the budget would not help"
    if improvement.proven_smallest:
        certainty = "proven smallest"
    else:
        certainty = f"not proven smallest; at least {improvement.at_least:,} are needed"
    return (
        f"{verdict}: the attacker needs only one path, so the rate falls only when every path at "
        f"{format_rate(plan.defense.success_rate)} or more is closed. That takes {revocations} "
        f"in all ({certainty}), which would lower the rate to {outcome}."
    )
