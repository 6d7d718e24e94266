"""Reading a directory policy: the assumptions that turn a directory into a game."""

import difflib
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import pydantic
import yaml
from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, WrapValidator

from adrl.directory.attacks import ATTACKS
from adrl.directory.model.collected import TYPES
from adrl.directory.policy.built_in import BUILT_IN, built_in_text
from adrl.directory.policy.keep import KeepRule, read_keep_rule
from adrl.directory.policy.rules import ANYTHING, is_rule
from adrl.directory.policy.tier_zero import TIER_ZERO_WORDS
from adrl.errors import InputError, suggestion
from adrl.formats.files import check_version, naming
from adrl.formats.settings import named_settings, read_settings, validate
from adrl.game.instance import MAX_COST
from adrl.text import plain

FORMAT_VERSION = 1


def _as_list(value: object) -> object:
    """Let a setting that is a list be left blank, or be written as its only item."""
    if value is None:
        return []
    if isinstance(value, str | int | Mapping):
        return [value]
    return value


def _number(wanted: str) -> WrapValidator:
    """Give one message for any bad number. YAML reads "no" as false, which would pass for 0."""

    def check(value: object, convert: Callable[[object], object]) -> object:
        if not isinstance(value, bool):
            with suppress(pydantic.ValidationError):
                return convert(value)
        raise ValueError(f"it should be {wanted}")

    return WrapValidator(check)


def _tier_zero_item(text: str) -> str:
    if re.fullmatch(r"-?\d+|S-1(-\d+)+", text.upper()):
        return text.upper().removeprefix("-")
    for name in (*TYPES, *TIER_ZERO_WORDS):
        if name.lower() == text.lower():
            return name
    raise ValueError(
        f"it should be a relative id, a SID, a type ({', '.join(TYPES)}) or one of "
        f"{', '.join(TIER_ZERO_WORDS)}. Put names under 'targets'"
    )


def _kind_or_rule(text: str) -> str:
    if is_rule(text) and text.count(",") != 2:
        raise ValueError('it should be a kind or "HOLDER,RIGHT,PLACE", in quotes')
    return text


def _as_mapping(value: object) -> object:
    """Let a setting that is a mapping be left blank."""
    return {} if value is None else value


_Rate = Annotated[float, Field(ge=0, le=1, allow_inf_nan=False), _number("a number from 0 to 1")]
_Cost = Annotated[int, Field(ge=1, le=MAX_COST), _number(f"a whole number from 1 to {MAX_COST:,}")]
_Texts = Annotated[list[str], BeforeValidator(_as_list)]


class DirectoryPolicy(
    pydantic.BaseModel, frozen=True, coerce_numbers_to_str=True, str_strip_whitespace=True
):
    """The settings of a policy file. The comments in default.yaml explain each one."""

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
    keep: Annotated[
        list[Annotated[KeepRule, PlainValidator(read_keep_rule)]], BeforeValidator(_as_list)
    ]
    block_costs: Annotated[
        dict[Annotated[str, AfterValidator(_kind_or_rule)], _Cost], BeforeValidator(_as_mapping)
    ]
    random_protocol: bool

    def includes(self, kind: str) -> bool:
        """Whether `only_kinds` lets edges of this kind into the game."""
        return not self.only_kinds or plain(kind) in map(plain, self.only_kinds)


def read_directory_policy(
    source: str | os.PathLike[str] | Mapping[str, Any] | None,
) -> DirectoryPolicy:
    """Read a policy from a file, a dict or a built-in name. Omitted settings take the defaults."""
    if isinstance(source, Mapping):
        with naming("The policy"):
            return _with_defaults(named_settings(source))
    source = "default" if source is None else source
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A policy is a file's path, a dict, 'default' or 'paper'; got {source!r:.60}."
        )
    path = Path(source)
    if isinstance(source, str) and not path.is_file():
        path = BUILT_IN.get(source.lower(), path)
    with naming(path):
        if not path.exists():
            raise InputError(
                f"no such policy file. For a built-in one, {suggestion(path, BUILT_IN)}"
            )
        is_default = path == BUILT_IN["default"]
        return _with_defaults({} if is_default else read_settings(path, as_text=("keep",)))


def _with_defaults(own: dict[str, Any]) -> DirectoryPolicy:
    version = own.get("format_version", FORMAT_VERSION)
    if version != str(FORMAT_VERSION):
        check_version(version, FORMAT_VERSION)
    rates = _merged_rates(_defaults()["failure_rates"], own.get("failure_rates"))
    return validate(DirectoryPolicy, _defaults() | own | {"failure_rates": rates})


def unknown_kinds(policy: DirectoryPolicy, present: Iterable[str]) -> Iterator[str]:
    """A warning for each kind in the policy that is neither known to adrl nor in the data."""
    costed = [key for key in policy.block_costs if not is_rule(key) and key != ANYTHING]
    rights = (right for attack in ATTACKS for right in attack.fixes)
    known = {plain(kind): kind for kind in (*_defaults()["failure_rates"], *rights, *set(present))}
    for kind in dict.fromkeys(
        [*policy.failure_rates, *policy.only_kinds, *policy.unrevocable_kinds, *costed]
    ):
        if plain(kind) not in known:
            close = difflib.get_close_matches(plain(kind), known, n=1)
            hint = f" Did you mean {known[close[0]]!r}?" if close else ""
            yield f"The policy names the kind {kind!r}, which no edge has.{hint}"


@cache
def _defaults() -> dict[str, Any]:
    settings: dict[str, Any] = yaml.safe_load(built_in_text("default"))
    return settings


def _merged_rates(default: dict[str, Any], own: object) -> object:
    """The default failure rates, with a policy's own rates replacing them kind by kind."""
    if own is None:
        return default
    if not isinstance(own, Mapping):
        return own  # Validation refuses it, with the usual message.
    spellings = {plain(kind): kind for kind in default}
    rates = {}
    for kind, rate in own.items():
        spelling = spellings.setdefault(plain(str(kind)), str(kind))
        if spelling in rates:
            raise InputError(f"failure_rates sets {spelling!r} twice. Keep one.")
        rates[spelling] = rate
    return default | rates
