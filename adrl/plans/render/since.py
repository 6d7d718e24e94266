"""The comparison with an earlier plan, in the words that every report shares."""

from collections.abc import Iterator

from adrl.plans.comparison.comparing import Comparison, has_risen
from adrl.plans.comparison.stored import EarlierRevocation
from adrl.plans.naming import NamedObject
from adrl.plans.render.sentences import counted, some_names
from adrl.reports.defense import RateFormat

NEW_ADMINS = "New administrators and targets since the earlier plan"
_TOO_OLD = (
    "The earlier plan is too old to compare administrators, the policy, inherited rights, partial "
    "coverage, or exposure over the same entries. So more administrators may be new than are "
    "listed, and a change in exposure is no proof of progress."
)


def admin_label(admin: NamedObject) -> str:
    return f"{admin.label} ({admin.type})" if admin.type else admin.label


def movement(since: Comparison, format_rate: RateFormat) -> str:
    """How exposure moved, and then all that qualifies those figures."""
    return " ".join([_figures(since, format_rate), *_differences(since), *_doubts(since)])


def revocation_lists(since: Comparison) -> dict[str, tuple[str, list[str]]]:
    """Each list's title and items, by the name of its field."""
    return {
        "done": ("Done", [each.instruction for each in since.done]),
        "missing": ("Cannot tell", list(map(_with_reason, since.missing))),
        "still_open": ("Still open", list(map(_with_reason, since.still_open))),
        "accepted": ("Accepted, and so not made", list(map(_with_reason, since.accepted))),
        "new": ("New in this plan", [each.instruction for each in since.new]),
    }


def _with_reason(revocation: EarlierRevocation) -> str:
    return " ".join(filter(None, [revocation.instruction, revocation.reason]))


def _figures(since: Comparison, format_rate: RateFormat) -> str:
    figures, subject = since.shared or since, "Exposure"
    if since.shared and not since.shared.entries == since.entries_then == since.entries_now:
        entries = counted(since.shared.entries, "entry", "entries")
        subject = f"Over the {entries} that both collections share, exposure"
    return (
        f"{subject} was {format_rate(figures.exposure_then)}, and that plan aimed for "
        f"{format_rate(figures.exposure_promised)}. It is now {format_rate(figures.exposure_now)}."
    )


def _differences(since: Comparison) -> Iterator[str]:
    if since.counts_assumptions:
        yield "That last figure counts the assumed changes as made, so it is not the real one."
    if since.entries_then != since.entries_now:
        yield f"Entries went from {since.entries_then:,} to {since.entries_now:,}."
    if since.riskier_entries:
        yield f"New entries more exposed than any before: {some_names(since.riskier_entries)}."
    if former := since.riskier_former_entries:
        yield f"No longer entries, but more exposed than before: {some_names(former)}."
    if since.new_admins:
        yield "An entry that has become an administrator counts as fully exposed."
    if since.targets_added or since.targets_removed:
        yield f"The targets differ: {since.targets_added:,} more, {since.targets_removed:,} fewer."
        if since.shared:
            yield "These figures are for the earlier targets."
    if since.policy_changes:
        yield f"The policy differs in {', '.join(since.policy_changes)}."
    if since.accepted:
        count = counted(len(since.accepted), "earlier revocation")
        yield f"Keep rules now rule out {count}. That is no progress: the risk remains."
    if since.too_old:
        yield _TOO_OLD
    elif since.shared is None:
        yield "The two plans share no entry, so these figures cannot be compared."


def _doubts(since: Comparison) -> Iterator[str]:
    doubts = []
    if since.less_checked:
        doubts.append(f"the new data is less complete on {', '.join(since.less_checked)}")
    if since.files_missing:
        doubts.append(f"there is no longer a file of {' or '.join(since.files_missing)}")
    if since.targets_missing:
        doubts.append(f"the new data lacks {counted(since.targets_missing, 'earlier target')}")
    if since.missing:
        doubts.append(f"{counted(len(since.missing), 'revocation')} cannot be confirmed")
    if not doubts and _has_fallen_unexplained(since):
        doubts.append("the revocations made do not explain it, and logons differ from day to day")
    if doubts:
        yield f"Any fall in exposure may not be real: {'; '.join(doubts)}."


def _has_fallen_unexplained(since: Comparison) -> bool:
    """Whether exposure fell with no revocation made, or as far as promised with some not made."""
    shared = since.shared
    if shared is None or since.counts_assumptions:
        return False
    if not has_risen(shared.exposure_then, shared.exposure_now):
        return False
    is_as_promised = not has_risen(shared.exposure_now, shared.exposure_promised)
    return not since.done or (is_as_promised and bool(since.still_open or since.accepted))
