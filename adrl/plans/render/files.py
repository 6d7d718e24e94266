"""Writing a plan in the format that a file's name asks for."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from adrl.errors import InputError
from adrl.formats.files import naming, to_json, write_text
from adrl.loading import garbage_collection_paused
from adrl.plans.facts import Plan
from adrl.plans.render.data import plan_csv, plan_to_dict
from adrl.plans.render.page import plan_page
from adrl.plans.render.terminal import describe_plan


@garbage_collection_paused()
def _plan_json(plan: Plan) -> str:
    return to_json(plan_to_dict(plan))


FORMS: dict[str, Callable[[Plan], str]] = {
    ".html": plan_page,
    ".htm": plan_page,
    ".csv": plan_csv,
    ".json": _plan_json,
    ".txt": describe_plan,
}


def check_report(path: Path, inputs: Sequence[str | Path | None]) -> None:
    """Refuse a report that cannot be written or would disturb an input. Call it before solving."""
    given = [Path(name) for name in inputs if name]
    with naming(path):
        if path.suffix.lower() not in FORMS:
            raise InputError(f"a report's name must end in one of {', '.join(FORMS)}.")
        if path.exists() and any(name.exists() and path.samefile(name) for name in given):
            raise InputError("the report would replace this input. Give it another name.")
        in_collection = any(name.resolve() in path.resolve().parents for name in given)
        is_page = FORMS[path.suffix.lower()] is plan_page  # No reader picks up an HTML file.
        if in_collection and not is_page:
            raise InputError(
                "the report would be inside an input folder, and would later be read as part of "
                "that collection. Choose another folder."
            )
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(f"{folder} is not a folder that can be written to. Choose another.")


def write_report(plan: Plan, path: Path) -> None:
    check_report(path, inputs=())
    write_text(path, FORMS[path.suffix.lower()](plan))
