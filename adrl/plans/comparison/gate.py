"""The conditions of `--fail-if`. One that cannot be judged fails, so that no job passes blindly."""

from collections.abc import Callable, Iterable

from adrl.plans.comparison.comparing import Comparison, has_risen

# With other values of these, the same directory has another exposure.
_RATE_SETTINGS = (
    *("failure_rates", "other_failure_rate", "only_kinds"),
    *("implicit_memberships", "random_protocol"),
)
_TOO_OLD = (
    "cannot be judged, as the earlier plan is too old. Compare with this run's JSON next time"
)


def _worse(since: Comparison) -> str | None:
    shared = since.shared
    if since.too_old:
        return _TOO_OLD
    if shared is None:
        return "cannot be judged, as the two plans share no entry"
    if changed := [name for name in since.policy_changes if name in _RATE_SETTINGS]:
        return f"cannot be judged, as the policies differ in {', '.join(changed)}"
    if has_risen(shared.exposure_now, shared.exposure_then):
        return f"exposure rose from {shared.exposure_then:.6g} to {shared.exposure_now:.6g}"
    if since.riskier_entries:
        return (
            f"the new entry {since.riskier_entries[0].label} is more exposed than any earlier one"
        )
    if since.riskier_former_entries:
        return f"the former entry {since.riskier_former_entries[0].label} is more exposed"
    if since.targets_missing:
        return "cannot be judged, as some of the earlier targets are not in the new data"
    return None


def _new_admin(since: Comparison) -> str | None:
    if since.new_admins:
        first = since.new_admins[0].label
        return f"new administrators or targets: {len(since.new_admins):,}, such as {first}"
    if "groups" in since.files_missing:
        return "cannot be judged, as the new data has no file of groups"
    return _TOO_OLD if since.too_old else None


def _less_complete(since: Comparison) -> str | None:
    lacking = [*since.less_checked, *(f"the file of {name}" for name in since.files_missing)]
    if lacking:
        return f"the new data is less complete on {', '.join(lacking)}"
    return _TOO_OLD if since.too_old else None


CONDITIONS: dict[str, Callable[[Comparison], str | None]] = {
    "worse": _worse,
    "new-admin": _new_admin,
    "less-complete": _less_complete,
}


def failures(since: Comparison, conditions: Iterable[str]) -> list[str]:
    """A sentence for each of the conditions that holds, or cannot be judged."""
    reasons = {name: CONDITIONS[name](since) for name in conditions}
    return [f"--fail-if {name}: {reason}." for name, reason in reasons.items() if reason]
