"""The properties of an object that adrl keeps, and how each is read."""

import sys
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeAlias

from adrl.errors import InputError

# The properties that are kept, by type. Descriptions and other free text are never kept, because
# they can hold passwords.
_FLAGS = frozenset(
    {
        "admincount",
        "adminsdholderprotected",
        "authenticationenabled",
        "blocksinheritance",
        "doesanyacegrantownerrights",
        "doesanyinheritedacegrantownerrights",
        "enabled",
        "enrolleesuppliessubject",
        "gmsa",
        "hasenrollmentagentrestrictions",
        "haslaps",
        "hasvulnerableendpoint",
        "highvalue",
        "isaclprotected",
        "isdc",
        "isreadonlydc",
        "isuserspecifiessanenabled",
        "ldapavailable",
        "ldapenabled",
        "ldapsavailable",
        "ldapsenabled",
        "ldapsepa",
        "ldapsigning",
        "msa",
        "nosecurityextension",
        "owned",
        "requiresmanagerapproval",
        "restrictoutboundntlm",
        "schannelauthenticationenabled",
        "smbsigning",
        "subjectaltrequiredns",
        "subjectaltrequiredomaindns",
        "subjectaltrequirespn",
        "subjectaltrequireupn",
        "tierzero",
        "unconstraineddelegation",
        "webclientrunning",
    }
)
_NUMBERS = frozenset(
    {
        "authorizedsignatures",
        "certificatemappingmethodsraw",
        "machineaccountquota",
        "schemaversion",
        "strongcertificatebindingenforcementraw",
    }
)
_LISTS = frozenset(
    {
        "applicationpolicies",
        "certchain",
        "certificatepolicy",
        "certthumbprints",
        "effectiveekus",
        "inheritancehashes",
        "publishedby",
    }
)
_TEXTS = frozenset(
    {
        "certtemplateoid",
        "certthumbprint",
        "distinguishedname",
        "dsheuristics",
        "functionallevel",
        "netbios",
        "objectid",
        "samaccountname",
    }
)
_OTHER_NAMES = {
    "is_tier_zero": "tierzero",
    "isownedobject": "owned",
    "istierzero": "tierzero",
    "ms-ds-machineaccountquota": "machineaccountquota",
    "objectsid": "objectid",
    "tier_zero": "tierzero",
}

_TRUE = ("true", "yes", "y", "t", "1", "1.0", "1,0", "wahr", "vrai", "verdadero", "ja", "oui")
_FALSE = ("false", "no", "n", "f", "0", "0.0", "0,0", "falsch", "faux", "falso", "nein", "non")
TRUTHS = dict.fromkeys(_TRUE, True) | dict.fromkeys(_FALSE, False)
"""The words for true and false that exporters and spreadsheets write, in several languages."""


def as_flag(key: str, value: object) -> bool | None:
    """The property `key` as a boolean, however an exporter wrote it. None means unknown."""
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, list) and len(value) == 1 and not isinstance(value[0], list):
        return as_flag(key, value[0])
    if isinstance(value, int | float):
        return value > 0
    word = value.strip().lower() if isinstance(value, str) else None
    if word in TRUTHS:
        return TRUTHS[word]
    if word in ("", "null", "none") or value == []:
        return None
    raise InputError(f"{key!r} must be true or false.")


def _as_text(key: str, value: object) -> str | None:
    if isinstance(value, str) and value.isascii():
        return value or None
    if isinstance(value, list) and len(value) <= 1:
        value = value[0] if value else None
    if isinstance(value, list | dict):
        raise InputError(f"{key!r} must be text, not a list or an object.")
    text = "" if value is None else str(value)
    if not text.isascii():
        # Windows allows half a surrogate pair in a name, but nothing can print one.
        text = text.encode(errors="replace").decode()
    return text or None


def _as_shared_text(key: str, value: object) -> str | None:
    """Text that most objects have in common, of which one copy is enough."""
    text = _as_text(key, value)
    return text and sys.intern(text)


def _as_texts(key: str, value: object) -> list[str]:
    items = value if isinstance(value, list) else [value]
    return [text for item in items if (text := _as_text(key, item))]


def _as_number(key: str, value: object) -> int | None:
    text = _as_text(key, value)
    try:
        return None if text is None else int(text.removesuffix(".0"))
    except ValueError:
        raise InputError(f"{key!r} must be a whole number.") from None


_Convert: TypeAlias = Callable[[str, object], Any]
_CONVERTERS: dict[str, _Convert] = {
    **dict.fromkeys(_FLAGS, as_flag),
    **dict.fromkeys(_NUMBERS, _as_number),
    **dict.fromkeys((*_LISTS, "system_tags"), _as_texts),
    **dict.fromkeys((*_TEXTS, "name"), _as_text),
    **dict.fromkeys(("domain", "domainsid"), _as_shared_text),
}
KEPT_PROPERTIES = frozenset({*_CONVERTERS, *_OTHER_NAMES})


@lru_cache(maxsize=1024)  # Most records have the same keys as many others.
def kept_keys(keys: tuple[str, ...]) -> list[tuple[str, str, _Convert]]:
    """Each of a record's keys whose property is kept, with its usual name and its converter."""
    names = {key: _OTHER_NAMES.get(key.lower(), key.lower()) for key in keys}
    return [(key, name, _CONVERTERS[name]) for key, name in names.items() if name in _CONVERTERS]
