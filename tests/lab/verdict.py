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
    return any(_is_same(revocation, done) for done in later_plan["since"]["done"])


def _is_same(revocation: Json, listed: Json) -> bool:
    """A right may be both set on an object and inherited by it. Older releases list no `how`."""
    return (
        all(revocation[part]["id"] == listed[part]["id"] for part in ("holder", "place"))
        and revocation["right"] == listed["right"]
        and listed.get("how") in (revocation["how"], None)
    )


def _words(revocation: Json) -> str:
    return f"{revocation['instruction']} ({revocation['how']})"
