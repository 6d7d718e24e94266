"""A rollout as JSON and as CSV. These never shorten a list."""

from collections.abc import Iterator
from typing import Any

import msgspec

from adrl.plans.data import COLUMNS, Row, plan_rows, plan_to_dict, revocation_rows, table_of
from adrl.plans.rollout import wording
from adrl.plans.rollout.facts import Rollout
from adrl.plans.rollout.progress import Progress
from adrl.plans.steps import NamedObject, as_data
from adrl.reports.defense import fraction


def rollout_to_dict(rollout: Rollout) -> dict[str, Any]:
    """The keys of `plan_to_dict`, and then the rollout's own. `curve` follows the steps."""
    plan = rollout.plan
    points = [(0, plan.rate_before, rollout.exposure_before)]
    points += [(step.spent, step.success_rate, step.exposure) for step in rollout.steps]
    ends = [*(spent - 1 for spent, _, _ in points[1:]), plan.defense.budget]
    return plan_to_dict(plan) | {
        "explanation": wording.outlook(rollout, fraction),
        "curve": [
            {
                "first_budget": spent,
                "last_budget": end,
                "success_rate": rate,
                "exposure": exposure,
                "optimal": False,
            }
            for (spent, rate, exposure), end in zip(points, ends, strict=True)
        ],
        "exposure": plan.defense.exposure,
        "exposure_before": rollout.exposure_before,
        "lowest_exposure": rollout.lowest_exposure,
        "steps": [_fields(step) for step in rollout.steps],
        "unprotected": [_fields(group) for group in rollout.unprotected],
        "since": rollout.since and _progress_to_dict(rollout.since),
        "target_ids": list(plan.scenario.instance.targets),
    }


def rollout_csv(rollout: Rollout) -> str:
    """The table of `plan_csv`, with three more columns and some more sections."""
    *columns, version = COLUMNS
    return table_of((*columns, "step", "exposure", "cost", version), _rows(rollout))


def _fields(record: Any) -> dict[str, Any]:
    return {name: as_data(value) for name, value in record._asdict().items()}


def _progress_to_dict(progress: Progress) -> dict[str, Any]:
    fields: dict[str, Any] = msgspec.to_builtins(progress._replace(new=[])._asdict())
    return fields | {"new": as_data(progress.new)}


def _rows(rollout: Rollout) -> Iterator[Row]:
    for number, step in enumerate(rollout.steps, start=1):
        for row in revocation_rows("revoke", step.revocations):
            yield {**row, "step": number, "exposure": step.exposure}
    yield {"section": "summary", "text": "Exposure before", "value": rollout.exposure_before}
    yield {"section": "summary", "text": "Exposure after", "value": rollout.plan.defense.exposure}
    yield from (row for row in plan_rows(rollout.plan) if row["section"] != "revoke")
    if rollout.since is not None:
        yield {"section": "since", "text": wording.movement(rollout.since, fraction)}
        for name, (_, instructions) in wording.progress_lists(rollout.since).items():
            yield from ({"section": f"since_{name}", "text": text} for text in instructions)
    for group in rollout.unprotected:
        for entry in group.entries:
            yield {"section": "unprotected", "text": group.explanation, **_holder(entry)}
    for number, step in enumerate(rollout.steps, start=1):
        for entry in step.protects:
            yield {"section": "protects", "step": number, **_holder(entry)}


def _holder(entry: NamedObject) -> Row:
    return {"holder": entry.name, "holder_id": entry.id}
