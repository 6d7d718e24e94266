"""What every form of a plan says in the same words."""

from adrl.plans.facts import Improvement, Plan
from adrl.plans.steps import Action
from adrl.reports.defense import RateFormat

ASSUMPTIONS = (
    "The failure rates behind these figures are assumptions, not measurements. "
    "Use the success rates to compare plans, not as the chance of a breach."
)
MIXED = (
    "This is a mixed defence: draw the revocations at random, each with its probability, and keep "
    "the draw secret. An entry counts as cut off only if that is certain, and the budget curve is "
    "for fixed revocations."
)


def counted(count: float, noun: str, plural: str | None = None) -> str:
    figure = f"{count:,.2f}".rstrip("0").rstrip(".")
    return f"{figure} {noun if figure == '1' else plural or noun + 's'}"


def explanation(plan: Plan, show: RateFormat) -> str | None:
    """Why the success rate is no lower, or why budget is left over."""
    if plan.obstacle is None:
        return None
    if plan.obstacle == "no_path" and plan.flat:
        return "No entry has a path to a target in this data, so there is nothing to revoke."
    spending = ""
    if plan.unspent and not plan.flat:
        spending = f"The plan uses {plan.spent:,.4g} of the budget of {plan.defense.budget:,}. "
    if plan.improvement is not None:
        return spending + _more_needed(plan, plan.improvement, show)
    if plan.route is None:
        return f"{spending}No path to a target is left, so nothing more is needed."
    if plan.obstacle == "entry_is_target":
        return (
            f"No budget can lower the success rate: the entry {plan.route.start.name} is itself a "
            "target. Choose other entries (--entry) or targets (--target)."
        )
    return (
        f"{spending}No budget can lower the success rate{' further' * (not plan.flat)}: nothing "
        "can be revoked on the best attack left. Close that path by other means, or allow one of "
        "its steps to be revoked: --keep and the policy (or the graph's own file) decide which can."
    )


def closing(plan: Plan) -> str | None:
    """What it takes to leave no path, if this plan leaves some."""
    size = plan.budget_to_close
    if not size or plan.route is None:
        return None
    return f"Closing every path takes {counted(size, 'revocation')}: solve with --budget {size}."


def beyond_plan(plan: Plan, better: Improvement) -> tuple[str, list[Action]]:
    """The revocations of a better set that the plan lacks, and how the two lists relate."""
    if plan.mixed or not plan.actions:
        return "Revoke all of these:", better.actions
    # A caution depends on the whole set, so one revocation's may differ between the two.
    planned = {action._replace(caution="") for action in plan.actions}
    rest = [action for action in better.actions if action._replace(caution="") not in planned]
    if len(better.actions) - len(rest) == len(plan.actions):
        return f"Revoke the plan's {len(plan.actions):,}, and also:", rest
    return "Revoke these in place of the plan's:", better.actions


def improvement_title(improvement: Improvement) -> str:
    which = "smallest set" if improvement.proven_smallest else "smallest set found"
    return f"The {which} that does better: {counted(len(improvement.actions), 'revocation')}"


def _more_needed(plan: Plan, better: Improvement, show: RateFormat) -> str:
    size, budget = len(better.actions), plan.defense.budget
    gain = (
        f"{show(better.success_rate)}, and leave "
        f"{counted(better.reaching, 'entry', 'entries')} with a path"
    )
    if plan.obstacle == "search":
        return (
            f"This run missed a better defence within the budget: {counted(size, 'revocation')} "
            f"would lower the success rate to {gain}. Solve with --method exact and enough time."
        )
    if better.at_least <= budget:
        verdict = "This run found no use for the rest"
    elif plan.flat:
        verdict = f"A budget of {budget:,} cannot lower the success rate"
    else:
        verdict = "The rest would not help"
    doubt = f"not proven smallest; at least {better.at_least:,} are needed"
    return (
        f"{verdict}: the attacker needs only one path, so the rate falls only when every path at "
        f"{show(plan.defense.success_rate)} or better is closed. That takes "
        f"{counted(size, 'revocation')} in all "
        f"({'proven smallest' if better.proven_smallest else doubt}), which would lower it to "
        f"{gain}."
    )
