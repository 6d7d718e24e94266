"""Writing a plan in the format that a file's name asks for."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from adrl.errors import InputError
from adrl.formats.files import naming, to_json, write_text
from adrl.plans.data import plan_csv, plan_to_dict
from adrl.plans.facts import Plan
from adrl.plans.page import plan_page
from adrl.plans.rollout.data import rollout_csv, rollout_to_dict
from adrl.plans.rollout.facts import Rollout
from adrl.plans.rollout.page import rollout_page
from adrl.plans.rollout.terminal import describe_rollout
from adrl.plans.terminal import describe_plan


class _Form(NamedTuple):
    """The functions that write one kind of report."""

    of_plan: Callable[[Plan], str]
    of_rollout: Callable[[Rollout], str]


_PAGE = _Form(plan_page, rollout_page)
_FORMS = {
    ".html": _PAGE,
    ".htm": _PAGE,
    ".csv": _Form(plan_csv, rollout_csv),
    ".json": _Form(
        lambda plan: to_json(plan_to_dict(plan)), lambda each: to_json(rollout_to_dict(each))
    ),
    ".txt": _Form(describe_plan, describe_rollout),
}


def check_report(path: Path, inputs: Sequence[str]) -> None:
    """Refuse a report that cannot be written or would disturb an input. Call it before solving."""
    with naming(path):
        if path.suffix.lower() not in _FORMS:
            raise InputError(f"a report's name must end in one of {', '.join(_FORMS)}.")
        if path.exists() and any(Path(name).exists() and path.samefile(name) for name in inputs):
            raise InputError("the report would replace this input. Give it another name.")
        in_collection = any(Path(name).resolve() in path.resolve().parents for name in inputs)
        is_page = _FORMS[path.suffix.lower()] is _PAGE  # No reader picks up an HTML file.
        if in_collection and not is_page:
            raise InputError(
                "the report would be inside an input folder, and would later be read as part of "
                "that collection. Choose another folder."
            )
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(f"{folder} is not a folder that can be written to. Choose another.")


def write_report(plan: Plan | Rollout, path: Path) -> None:
    form = _FORMS[path.suffix.lower()]
    write_text(path, form.of_rollout(plan) if isinstance(plan, Rollout) else form.of_plan(plan))
