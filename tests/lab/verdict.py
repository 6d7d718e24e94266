"""What must hold once a plan has been carried out."""

from collections.abc import Iterator
from typing import Any, NamedTuple

Json = dict[str, Any]
_ROUNDING = 1e-9


class Outcome(NamedTuple):
    plan: Json
    not_found: list[Json]
    """The revocations whose right was not where the plan said."""
    undone: list[Json]
    """The revocations that were still to do at the halfway collection."""
    halfway: Json
    after: Json


def faults(outcome: Outcome) -> Iterator[str]:
    plan, not_found, undone, halfway, after = outcome
    if not undone:
        yield "No step was left undone, so this seed tests too little."
    promised, measured = plan["exposure"], after["exposure_before"]
    if measured > promised + _ROUNDING:
        yield f"Exposure is {measured:.6f}, above the promise of {promised:.6f}."
    for revocation in not_found:
        yield f"Not where the plan says: {_words(revocation)}"
    for revocation in undone:
        if _is_called_done(revocation, halfway):
            yield f"Left undone, but called done: {_words(revocation)}"
    for revocation in plan["revocations"]:
        if not _is_called_done(revocation, after):
            yield f"Carried out, but not called done: {_words(revocation)}"


def _is_called_done(revocation: Json, later_plan: Json) -> bool:
    return _identity(revocation) in map(_identity, later_plan["since"]["done"])


def _identity(revocation: Json) -> tuple[str, str, str]:
    return revocation["holder"]["id"], revocation["right"], revocation["place"]["id"]


def _words(revocation: Json) -> str:
    return f"{revocation['instruction']} ({revocation['how']})"
