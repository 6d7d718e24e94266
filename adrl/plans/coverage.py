"""The statement of coverage, in words and as plain data."""

from collections.abc import Iterator
from typing import Any

from adrl.directory.scenario import Coverage, Gap

NEVER_CHECKED = (
    "ESC2, ESC5, ESC7 beyond ManageCA and ManageCertificates, ESC8 without a coerced computer, "
    "ESC11, ESC12 and ESC14 to ESC16; Kerberoasting and weak passwords; unpatched hosts; Entra ID"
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
    return [
        f"Checked: {', '.join(coverage.checked) or 'no attack in full'}.",
        *(" ".join(_gap_sentences(coverage, gap)) for gap in coverage.gaps),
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
    for verdict, attacks in (
        ("Not checked", coverage.not_checked),
        ("Checked in part", coverage.checked_in_part),
    ):
        if names := [attack for attack in gap.attacks if attack in attacks]:
            yield f"{verdict}: {', '.join(names)}."
    yield gap.reason
    if gap.collector_option:
        yield f"Collect with SharpHound {gap.collector_option}."
