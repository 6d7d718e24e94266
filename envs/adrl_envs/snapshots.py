"""A saved moment of an episode, and the check that it fits the env that is to restore it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from adrl.errors import InputError

Settings = Mapping[str, object]


@dataclass(frozen=True, eq=False, repr=False)
class Snapshot:
    """What `snapshot()` returns and `restore` takes. Each env adds its own state, in a subclass."""

    env_id: ClassVar[str]
    settings: Settings
    """What an env must share with the one that took the snapshot, by the name that users know."""

    def __repr__(self) -> str:
        return f"<Snapshot of {self.env_id}>"

    @classmethod
    def checked(cls, given: Any, settings: Settings) -> Self:
        """Return `given` if it is a snapshot of this kind of env, taken with these settings."""
        if not isinstance(given, cls):
            raise InputError(
                f"restore takes what snapshot() of {cls.env_id} returned; got {given!r:.60}."
            )
        if given.settings != settings:
            name = next(name for name in settings if given.settings.get(name) != settings[name])
            raise InputError(
                f"The snapshot is from an env with another {name}: {given.settings.get(name)!r}, "
                f"and this one has {settings[name]!r}. Restore it in an env that was made with "
                "the same arguments."
            )
        return given
