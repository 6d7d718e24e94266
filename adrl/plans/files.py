"""Writing a plan in the format that a file's name asks for."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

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

_PAGES = (".html", ".htm")
_SUFFIXES = (*_PAGES, ".csv", ".json", ".txt")


def check_report(path: Path, inputs: Sequence[str]) -> None:
    """Refuse a report that cannot be written or would disturb an input. Call it before solving."""
    with naming(path):
        if path.suffix.lower() not in _SUFFIXES:
            raise InputError(f"a report's name must end in one of {', '.join(_SUFFIXES)}.")
        if path.exists() and any(Path(name).exists() and path.samefile(name) for name in inputs):
            raise InputError("the report would replace this input. Give it another name.")
        in_collection = any(Path(name).resolve() in path.resolve().parents for name in inputs)
        is_page = path.suffix.lower() in _PAGES  # No reader picks up an HTML file.
        if in_collection and not is_page:
            raise InputError(
                "the report would be inside an input folder, and would later be read as part of "
                "that collection. Choose another folder."
            )
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(f"{folder} is not a folder that can be written to. Choose another.")


def write_report(plan: Plan | Rollout, path: Path) -> None:
    suffix, is_rollout = path.suffix.lower(), isinstance(plan, Rollout)
    write: Callable[[Any], Any]
    if suffix in _PAGES:
        write = rollout_page if is_rollout else plan_page
    elif suffix == ".csv":
        write = rollout_csv if is_rollout else plan_csv
    elif suffix == ".json":
        write = rollout_to_dict if is_rollout else plan_to_dict
    else:
        write = describe_rollout if is_rollout else describe_plan
    write_text(path, to_json(write(plan)) if suffix == ".json" else write(plan))
