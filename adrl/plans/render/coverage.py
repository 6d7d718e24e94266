"""The statement of coverage, in words and as plain data."""

from collections.abc import Iterator
from typing import Any

from adrl.directory.build.scenario import Coverage, Gap

NEVER_CHECKED = (
    "ESC2, ESC5, ESC7 beyond ManageCA and ManageCertificates, ESC8 against users, "
    "ESC11, ESC12, ESC15 and ESC16; Kerberoasting and weak passwords; unpatched hosts; Entra ID"
)
_COLLECTING = (
    "A current SharpHound runs all of its methods with -c All. LoggedOn and the registry methods "
    "usually need administrator rights on each computer."
)


def caveat(coverage: Coverage | None) -> str | None:
    """The sentence that goes with a claim that no path is left. None if all was checked."""
    if coverage is None or not coverage.gaps:
        return None
    return f"Other paths may exist: {coverage.shortfall}."


def among_checked(coverage: Coverage | None) -> str:
    """The words that qualify "none" or "nothing", or empty text if all was checked."""
    return ", among the attacks that were checked" if caveat(coverage) else ""


def statement(coverage: Coverage) -> list[str]:
    """The whole statement, with one item for each reason why attacks went unchecked."""
    can_collect = any(gap.collector_option for gap in coverage.gaps)
    return [
        f"Checked: {', '.join(coverage.checked) or 'no attack in full'}.",
        *(" ".join(_gap_sentences(coverage, gap)) for gap in coverage.gaps),
        *([_COLLECTING] if can_collect else []),
        *coverage.notes,
        f"Never checked by adrl: attacks such as {NEVER_CHECKED}.",
    ]


def coverage_lines(coverage: Coverage | None) -> list[str]:
    """The statement for the terminal, after a blank line. It is never shortened."""
    if coverage is None:
        return []
    return ["", "Coverage:", *(f"  {item}" for item in statement(coverage))]


def coverage_to_dict(coverage: Coverage | None) -> dict[str, Any] | None:
    if coverage is None:
        return None
    return {
        "complete": not coverage.gaps,
        "checked": list(coverage.checked),
        "checked_in_part": list(coverage.checked_in_part),
        "not_checked": list(coverage.not_checked),
        "gaps": [
            {
                "attacks": list(gap.attacks),
                "reason": gap.reason,
                "missing": gap.missing,
                "total": gap.total,
                "collector_option": gap.collector_option,
            }
            for gap in coverage.gaps
        ],
        "notes": list(coverage.notes),
        "never_checked": NEVER_CHECKED,
    }


def _gap_sentences(coverage: Coverage, gap: Gap) -> Iterator[str]:
    in_part = [attack for attack in gap.attacks if attack in coverage.checked_in_part]
    unchecked = [attack for attack in gap.attacks if attack in coverage.not_checked]
    # A partial gap is not why an attack went unchecked, so it names one only for want of others.
    if unchecked and (gap.whole or not in_part):
        yield f"Not checked: {', '.join(unchecked)}."
    if in_part:
        yield f"Checked in part: {', '.join(in_part)}."
    yield gap.reason
    if gap.collector_option:
        yield f"Collect with SharpHound {gap.collector_option}."
