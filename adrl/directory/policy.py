"""A policy: the assumptions that turn a directory into a game. default.yaml explains each."""

import difflib
import os
import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import pydantic
from pydantic import AfterValidator, BeforeValidator, Field

from adrl.directory.collected import TYPES
from adrl.errors import InputError, suggestion
from adrl.formats.files import check_version, naming
from adrl.formats.settings import read_settings, validate
from adrl.text import plain

FORMAT_VERSION = 1
BUILT_IN = {name: Path(__file__).with_name(f"{name}.yaml") for name in ("default", "paper")}


def _as_list(value: object) -> object:
    return [] if value is None else [value] if isinstance(value, str | int) else value


def _no_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("it should be a number from 0 to 1")
    return value


def _tier_zero_item(text: str) -> str:
    if re.fullmatch(r"-?\d+|S-1(-\d+)+", text.upper()):
        return text.upper().removeprefix("-")
    for name in TYPES:
        if name.lower() == text.lower():
            return name
    raise ValueError(
        f"it should be a relative id, a SID or a type ({', '.join(TYPES)}). "
        "Put names under 'targets'"
    )


def _keep_rule(text: str) -> str:
    if text.count(",") != 2:
        raise ValueError('it should be "HOLDER,RIGHT,PLACE", in quotes')
    return text


_Rate = Annotated[float, BeforeValidator(_no_flag), Field(ge=0, le=1, allow_inf_nan=False)]
_Texts = Annotated[list[str], BeforeValidator(_as_list)]


class Policy(
    pydantic.BaseModel, frozen=True, coerce_numbers_to_str=True, str_strip_whitespace=True
):
    format_version: int
    targets: _Texts = Field(min_length=1)
    entries: _Texts = Field(min_length=1)
    tier_zero: Annotated[
        list[Annotated[str, AfterValidator(_tier_zero_item)]], BeforeValidator(_as_list)
    ]
    failure_rates: dict[str, _Rate]
    other_failure_rate: _Rate
    only_kinds: _Texts
    implicit_memberships: bool
    unrevocable_kinds: _Texts
    keep: Annotated[list[Annotated[str, AfterValidator(_keep_rule)]], BeforeValidator(_as_list)]
    random_protocol: bool


def read_policy(source: str | os.PathLike[str] | None) -> Policy:
    """A built-in policy by name, or a file's settings laid over the default ones."""
    source = "default" if source is None else source
    path = Path(source)
    if isinstance(source, str) and not path.is_file():
        path = BUILT_IN.get(source.lower(), path)
    settings = dict(_defaults())
    with naming(path):
        if not path.exists():
            raise InputError(
                f"no such policy file. For a built-in one, {suggestion(path, BUILT_IN)}"
            )
        if path != BUILT_IN["default"]:
            own = read_settings(path)
            version = own.get("format_version", FORMAT_VERSION)
            if version != str(FORMAT_VERSION):
                check_version(version, FORMAT_VERSION)
            rates = _merged(settings["failure_rates"], own.get("failure_rates"))
            settings |= own | {"failure_rates": rates}
        return validate(Policy, settings)


def unknown_kinds(policy: Policy, present: Iterable[str]) -> Iterator[str]:
    """A warning for each kind in the policy that is neither BloodHound's nor in the data."""
    known = {plain(kind): kind for kind in (*_defaults()["failure_rates"], *set(present))}
    for kind in dict.fromkeys(
        [*policy.failure_rates, *policy.only_kinds, *policy.unrevocable_kinds]
    ):
        if plain(kind) not in known:
            close = difflib.get_close_matches(plain(kind), known, n=1)
            hint = f" Did you mean {known[close[0]]!r}?" if close else ""
            yield f"The policy names the kind {kind!r}, which no edge has.{hint}"


@cache
def _defaults() -> dict[str, Any]:
    return read_settings(BUILT_IN["default"])


def _merged(default: dict[str, Any], own: object) -> object:
    if not isinstance(own, dict):
        return default if own is None else own
    spellings = {plain(kind): kind for kind in default}
    rates = {}
    for kind, rate in own.items():
        spelling = spellings.setdefault(plain(str(kind)), str(kind))
        if spelling in rates:
            raise InputError(f"failure_rates sets {spelling!r} twice. Keep one.")
        rates[spelling] = rate
    return default | rates
