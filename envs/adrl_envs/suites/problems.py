"""The benchmark suite: instances with their best defences. A released version never changes."""

from adrl.errors import InputError, suggestion
from adrl.generators.problems import VERSIONS, Problem, fingerprint, problems_by_name, problems_of

__all__ = ["UNSEEN_TRAINING_GRAPHS", "Problem", "allowed_steps", "fingerprint", "suite"]

UNSEEN_TRAINING_GRAPHS = ("ladders/train/8", "covers/train/14", "grids/train/6")
"""The graphs on which an agent trains before it is scored on the track "unseen"."""


def allowed_steps(version: int, track: str) -> int:
    """How many env steps one training may take in this version of the suite."""
    if track == "unseen":
        return 1_000_000
    return 2_000_000 if version >= 3 else 100_000


def suite(tier: str | None = None, version: int = 1, track: str = "single") -> list[Problem]:
    """The problems of one tier, or of the whole track if `tier` is None.

    | Version | Track | Environment | Tiers |
    |---|---|---|---|
    | 1 | single | ADBlock-v0 | easy, medium, hard |
    | 2 | single | ADBlock-v0 | ladders, covers, grids |
    | 2 | unseen | ADThreshold-v0 | trained-size, four-times, new-family |
    | 3 | single | ADBlock-v0 | Those of version 2 |
    | 3 | unseen | ADThreshold-v0 | Those of version 2, directories, open |

    >>> from adrl_envs import suite
    >>> problem = suite("ladders", version=3)[0]
    >>> problem.name, problem.instance.budget, problem.proven
    ('ladders-0', 24, True)
    """
    if version not in VERSIONS:
        raise InputError(f"There is no suite version {version!r}. The newest is {VERSIONS[-1]}.")
    everything = list(problems_by_name().values())
    problems = _narrow(problems_of(version), "track", track, everything)
    return problems if tier is None else _narrow(problems, "tier", tier, everything)


def _narrow(
    problems: list[Problem], field: str, wanted: str, everything: list[Problem]
) -> list[Problem]:
    """The problems whose `field` is `wanted`. If there are none, the error says where to look."""
    found = [problem for problem in problems if getattr(problem, field) == wanted]
    if found:
        return found
    known = dict.fromkeys(getattr(problem, field) for problem in problems)
    for other in everything:
        if getattr(other, field) == wanted:
            raise InputError(
                f"The {field} {wanted!r} needs suite version {other.version} and the track "
                f"{other.track!r}. Ask for those, or choose from {', '.join(known)}."
            )
    raise InputError(f"There is no {field} {wanted!r}; {suggestion(wanted, known)}")
