"""The argument of --keep that rules out one revocation."""

from contextlib import suppress

from adrl.directory.keep import keep_rule
from adrl.directory.roles import Names
from adrl.directory.scenario import Revocation, Scenario
from adrl.errors import InputError


class KeepWriter:
    """Uses an object's name where that needs no escapes and fits no other, and else its id."""

    def __init__(self, scenario: Scenario) -> None:
        self._by_id = scenario.objects
        self._objects = list(scenario.objects.values())
        self._names = Names(self._objects)

    def rule(self, revocation: Revocation) -> str:
        holder, place = self._handle(revocation.holder), self._handle(revocation.place)
        return keep_rule(holder, revocation.right, place)

    def _handle(self, object_id: str) -> str:
        known = self._by_id.get(object_id)
        if known is not None and "~" not in keep_rule(known.label, "", ""):
            with suppress(InputError):
                if self._objects[self._names.find(known.label, "object")] is known:
                    return known.label
        return object_id
