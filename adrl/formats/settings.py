"""Settings files: YAML, checked against a pydantic model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import pydantic
import yaml

from adrl.errors import InputError, suggestion
from adrl.formats.files import decode

_Model = TypeVar("_Model", bound=pydantic.BaseModel)


class _Loader(yaml.SafeLoader):
    """A YAML loader that refuses a repeated key, where plain YAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if (name := _setting_name(key.value)) in seen:
                raise InputError(f"line {key.start_mark.line + 1} sets {name!r} again. Keep one.")
            seen.add(name)
        return super().construct_mapping(node, deep)


def read_settings(path: Path) -> dict[str, Any]:
    """The settings in a YAML file, named as `named_settings` names them."""
    try:
        # Text pasted from a web page has non-breaking spaces, which YAML takes for letters.
        settings = yaml.load(decode(path.read_bytes()).replace("\xa0", " "), _Loader)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        raise InputError(f"not valid YAML at line {line}: {error.problem}. Mend it.") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]}. Mend it.") from None
    if not isinstance(settings, dict):
        raise InputError("expected one setting a line, as in 'name: value'.")
    return named_settings(settings)


def named_settings(settings: Mapping[Any, Any]) -> dict[str, Any]:
    """The settings under their names in lower case, with underscores for hyphens."""
    named = {}
    for written, value in settings.items():
        if (name := _setting_name(written)) in named:
            raise InputError(f"{name!r} is set twice. Keep one.")
        named[name] = value
    return named


def validate(model: type[_Model], settings: Mapping[str, Any]) -> _Model:
    """Build `model` from the settings, or raise an `InputError` that names the first bad one."""
    for name in settings:
        if name not in model.model_fields:
            raise InputError(
                f"there is no setting {name!r}; {suggestion(name, model.model_fields)}"
            )
    try:
        return model.model_validate(settings)
    except pydantic.ValidationError as error:
        fault = error.errors()[0]
        # Pydantic counts the items of a list from 0, and people count from 1.
        steps = [step + 1 if isinstance(step, int) else step for step in fault["loc"]]
        place = " item ".join(map(str, steps))
        cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        raise InputError(f"{place} is {fault['input']!r}, but {cause}.") from None


def _setting_name(name: object) -> str:
    return str(name).strip().lower().replace("-", "_")
