"""Settings files: YAML, checked against a pydantic model."""

from collections.abc import Container, Mapping
from pathlib import Path
from typing import Any, TypeVar

import pydantic
import yaml

from adrl.errors import InputError, suggestion
from adrl.formats.files import decode

_Model = TypeVar("_Model", bound=pydantic.BaseModel)

_NULL_TAG = "tag:yaml.org,2002:null"
# What a value should be, by the start of the name of pydantic's error.
_WANTED = {
    "bool_": "true or false",
    "dict_": "a mapping, with one 'name: value' a line",
    "float_": "a number",
    "int_": "a whole number",
    "list_": "a list",
    "string_": "text",
    "tuple_": "a list",
}


class _Loader(yaml.SafeLoader):
    """A YAML loader that refuses a repeated key, where plain YAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if (name := _setting_name(key.value)) in seen:
                raise InputError(f"line {key.start_mark.line + 1} sets {name!r} again. Keep one.")
            seen.add(name)
        return super().construct_mapping(node, deep)


def read_settings(path: Path, as_text: Container[str] = ()) -> dict[str, Any]:
    """The settings in a YAML file, named as `named_settings` names them.

    Within the settings `as_text`, a value such as no, 007 or 2027-03-01 stays as it is written.
    """
    try:
        # Text pasted from a web page has non-breaking spaces, which YAML takes for letters.
        loader = _Loader(decode(path.read_bytes()).replace("\xa0", " "))
        root = loader.get_single_node()
        for key, node in root.value if isinstance(root, yaml.MappingNode) else ():
            if _setting_name(key.value) in as_text:
                _tag_as_text(node)
        settings = root and loader.construct_document(root)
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


def _tag_as_text(top: yaml.Node) -> None:
    waiting, seen = [top], set()
    while waiting:
        node = waiting.pop()
        if node in seen:  # An alias gives a node more than once.
            continue
        seen.add(node)
        if isinstance(node, yaml.MappingNode):
            waiting += [value for _, value in node.value]
        elif isinstance(node, yaml.SequenceNode):
            waiting += node.value
        elif node.tag != _NULL_TAG:
            node.tag = _Loader.DEFAULT_SCALAR_TAG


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
        if steps[-1:] == ["[key]"]:
            place = f"a key of {steps[0]}"
        if isinstance(reason := fault.get("ctx", {}).get("error"), InputError):
            raise InputError(f"{place}: {reason}") from None
        cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        for start, wanted in _WANTED.items():
            if fault["type"].startswith(start):
                cause = f"it should be {wanted}"
        raise InputError(f"{place} is {fault['input']!r}, but {cause}.") from None


def _setting_name(name: object) -> str:
    return str(name).strip().lower().replace("-", "_")
