"""The accepted risks, in the words that every report shares."""

from collections.abc import Iterator, Mapping, Sequence

from adrl.directory.build.scenario import Scenario
from adrl.plans.accepted import AcceptedRisk
from adrl.reports.defense import RateFormat

TITLE = "Accepted risks"
DEFINITION = (
    "A rule's cost is the exposure that attacks through what it keeps would leave, whatever the "
    "budget, if everything else that may be revoked were. A cost of 0 holds only once those other "
    "revocations are made. Rules can share an attack, so their costs do not add up."
)
_NO_TIME = "not worked out in the time limit"


def cost(risk: AcceptedRisk, format_rate: RateFormat) -> str:
    return _NO_TIME if risk.exposure is None else format_rate(risk.exposure)


def lines(risks: Sequence[AcceptedRisk], format_rate: RateFormat) -> Iterator[str]:
    """The terminal's section. Unlike its other lists, this one is never shortened."""
    if not risks:
        return
    yield from ("", f"{TITLE}:")
    for risk in risks:
        yield f'  "{risk.rule}" costs exposure: {cost(risk, format_rate)}'
        end = f"Until {risk.until}" if risk.until else "No end date"
        yield f"    {end}. " + (f"Owner: {risk.owner}" if risk.owner else "No owner.")
        if risk.reason:
            yield f"    Reason: {risk.reason}"
        if risk.remark:
            yield f"    {risk.remark}"
    yield f"  {DEFINITION}"


def lapsed_lines(scenario: Scenario) -> Iterator[str]:
    if scenario.lapsed:
        yield from ("", "Lapsed keep rules:")
        yield from (f"  {each.remark}" for each in scenario.lapsed)


def rows(risks: Sequence[AcceptedRisk]) -> Iterator[Mapping[str, object]]:
    """The rows of the CSV."""
    for risk in risks:
        yield {
            "section": "accepted",
            "text": risk.rule,
            "keep": risk.rule,
            "value": risk.exposure,
            "note": f"Its cost was {_NO_TIME}." if risk.exposure is None else risk.remark,
            "owner": risk.owner,
            "reason": risk.reason,
            "until": risk.until,
        }
    if risks:
        yield {"section": "summary", "text": DEFINITION}
