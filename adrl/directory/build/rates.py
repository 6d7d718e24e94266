"""Which edges an attacker can walk, at what failure rate, and which a defender can revoke."""

import numpy as np

from adrl.arrays import Bools
from adrl.directory.attacks import ATTACKS
from adrl.directory.model.links import UNSTATED, Kinds, Links
from adrl.directory.policy.settings import DirectoryPolicy

_MOST_KINDS_SHOWN = 12
_STRUCTURAL_ATTACKS = [attack.kind for attack in ATTACKS if attack.structural]


def rate_links(
    links: Links, kinds: Kinds, policy: DirectoryPolicy, structural: Bools
) -> tuple[Links, list[str]]:
    """Apply the policy's settings, and what each link's own file says, to the links.

    Returns the links, with `rate` and `blockable` filled in, and any warnings. A link whose
    failure rate is 1 is left out.
    """
    by_code = {kinds.code(kind): rate for kind, rate in policy.failure_rates.items()}
    by_code.setdefault(kinds.code(""), policy.other_failure_rate)
    table = np.array([by_code.get(code, np.nan) for code in range(len(kinds.names))])
    codes = links["kind"].copy()
    rates = table.take(codes)

    has_own_rate = links["rate"] != UNSTATED
    rates[has_own_rate] = links["rate"][has_own_rate]
    unrated = np.isnan(rates)
    unrated_but_traversable = unrated & (links["traversable"] == 1)
    rates[unrated] = 1.0
    rates[unrated_but_traversable] = policy.other_failure_rate
    not_traversable = (links["traversable"] == 0) & (unrated | (rates < 1))
    rates[not_traversable] = 1.0
    excluded = np.zeros(len(links), dtype=np.bool_)
    if policy.only_kinds:
        excluded = ~kinds.among(codes, *policy.only_kinds) & ~links["is_leg"]
    rates[excluded] = 1.0

    unrevocable = structural | kinds.among(codes, *policy.unrevocable_kinds, *_STRUCTURAL_ATTACKS)
    unrevocable |= kinds.among(links["right"], *policy.unrevocable_kinds)
    marked_blockable = links["blockable"] == 1
    marked_unblockable = links["blockable"] == 0
    revocable = ~unrevocable & ~marked_unblockable & (marked_blockable | ~unrated_but_traversable)

    warnings = []
    for chosen, text in (
        (excluded, "Edges left out because the policy's only_kinds omits them"),
        (
            unrated & ~unrated_but_traversable & ~not_traversable & ~excluded,
            "Edges of kinds that adrl does not model, left out until a policy gives them a rate",
        ),
        (
            not_traversable & ~excluded,
            "Edges left out because their file marks them as not traversable",
        ),
        (
            unrated_but_traversable & ~excluded,
            "Edges of kinds that adrl does not model, walked because their file marks them as "
            "traversable, and not revoked until a policy gives them a rate",
        ),
        (
            marked_blockable & unrevocable,
            "Edges marked blockable that Windows needs or that the policy makes unrevocable",
        ),
    ):
        if counts := kinds.count(codes[chosen]):
            warnings.append(f"{text}: {_summary(counts)}.")
    walkable = rates < 1
    rated = links.compress(walkable)
    rated["rate"], rated["blockable"] = rates[walkable], revocable[walkable]
    return rated, warnings


def _summary(counts: dict[str, int]) -> str:
    """A total and its commonest kinds, as in "5 (Owns 3, AdminTo 2)"."""
    listed = [f"{kind or 'no kind':.60} {count:,}" for kind, count in counts.items()]
    if len(listed) > _MOST_KINDS_SHOWN:
        listed[_MOST_KINDS_SHOWN:] = [f"and {len(listed) - _MOST_KINDS_SHOWN:,} more kinds"]
    return f"{sum(counts.values()):,} ({', '.join(listed)})"
