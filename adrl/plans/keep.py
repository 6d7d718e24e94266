"""The argument of --keep that rules out one revocation."""

from contextlib import suppress

from adrl.directory.build.scenario import Revocation, Scenario
from adrl.directory.model.names import Names
from adrl.directory.policy.keep import keep_rule
from adrl.errors import InputError


class KeepWriter:
    """Writes the --keep argument for any revocation of one scenario."""

    def __init__(self, scenario: Scenario) -> None:
        self._by_id = scenario.objects
        self._objects = list(scenario.objects.values())
        self._names = Names(self._objects)

    def rule(self, revocation: Revocation) -> str:
        holder = self._name_or_id(revocation.holder)
        place = self._name_or_id(revocation.place)
        return keep_rule(holder, revocation.right, place)

    def _name_or_id(self, object_id: str) -> str:
        """The object's name, or its id if the name needs escapes or fits another object too."""
        known = self._by_id.get(object_id)
        if known is None:
            return object_id
        needs_escapes = "~" in keep_rule(known.label, "", "")
        if not needs_escapes:
            with suppress(InputError):  # Raised if the name is ambiguous.
                if self._objects[self._names.find(known.label, "object")] is known:
                    return known.label
        return object_id
