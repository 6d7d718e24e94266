"""Keep rules: the rights that no plan may take away, with who accepted that risk and until when."""

import datetime
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from adrl.directory.policy.rules import rule_parts
from adrl.errors import InputError, suggestion

_UNSAFE = re.compile(r"[^A-Za-z0-9 @._:+/=-]|\A | \Z")
_YEAR_FIRST = ("%Y %m %d", "%Y %b %d", "%Y %B %d")
_YEAR_LAST = ("%d %m %Y", "%m %d %Y", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")


class KeepRule(NamedTuple):
    rule: str
    owner: str | None = None
    reason: str | None = None
    until: datetime.date | None = None
    """The last day on which the rule is in force."""

    def has_lapsed(self) -> bool:
        return self.until is not None and self.until < today()


def today() -> datetime.date:
    return datetime.date.today()


def keep_rule(holder: object, right: str, place: object) -> str:
    """Write a keep rule from ids or names. It is safe between double quotes in any shell."""

    def escape(match: re.Match[str]) -> str:
        return "".join(f"~{byte:02X}" for byte in match[0].encode(errors="surrogatepass"))

    rule = ",".join(_UNSAFE.sub(escape, str(part)) for part in (holder, right, place))
    # On Windows, Click takes an argument that starts with a tilde for someone's home folder.
    return f" {rule}" if rule.startswith("~") else rule


def read_keep_rule(item: object) -> KeepRule:
    """One item of a policy's `keep`: a rule alone, or a mapping of the fields of `KeepRule`."""
    if isinstance(item, KeepRule):
        return item
    fields: dict[str, object] = {}
    for key, value in item.items() if isinstance(item, Mapping) else [("rule", item)]:
        if (name := str(key).strip().lower()) in fields:
            raise InputError(f"{name!r} is set twice. Keep one.")
        fields[name] = value
    if "rule" in fields:
        try:
            rule_parts(fields["rule"])
        except InputError:
            raise InputError(
                f"the rule is {fields['rule']!r:.200}, but it should be "
                '"HOLDER,RIGHT,PLACE", in quotes.'
            ) from None
    for name, value in fields.items():
        if name not in KeepRule._fields:
            advice = " Put text that has a comma in quotes." if value is None else ""
            raise InputError(
                f"there is no key {name!r}; {suggestion(name, KeepRule._fields)}{advice}"
            )
    if "rule" not in fields:
        raise InputError('it has no rule. Add one, as in rule: "HOLDER,RIGHT,PLACE".')
    owner, reason = (_text(name, fields.get(name)) for name in ("owner", "reason"))
    return KeepRule(str(fields["rule"]).strip(), owner, reason, _last_day(fields.get("until")))


def _text(name: str, value: object) -> str | None:
    if isinstance(value, Mapping | list | tuple | set):
        raise InputError(f"the {name} should be text, not a list or a mapping. Put it in quotes.")
    return None if value is None else str(value).strip() or None


def _last_day(value: object) -> datetime.date | None:
    text = _text("date", value)
    if text is None:
        return None
    with suppress(ValueError):
        return datetime.datetime.fromisoformat(text).date()
    words, readings = " ".join(re.split(r"[\s,./-]+", text)), set()
    for layout in (*_YEAR_FIRST, *_YEAR_LAST):
        with suppress(ValueError):
            readings.add(datetime.datetime.strptime(words, layout).date())
    if len(readings) == 1:
        return readings.pop()
    if readings:
        choices = " or ".join(f"{day} for {day.day} {day:%B}" for day in sorted(readings))
        raise InputError(f"until is {text!r}, which could be read two ways. Write {choices}.")
    raise InputError(
        f"until is {text!r:.60}, which cannot be read as a date. Write the year, month and day, "
        "as in 2027-03-01, or leave until out for a rule with no end."
    )
