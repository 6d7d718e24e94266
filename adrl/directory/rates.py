"""Which edges an attacker can walk, at what risk, and which a defender can revoke."""

import numpy as np

from adrl.arrays import Bools, Floats
from adrl.directory.links import UNSTATED, Kinds, Links
from adrl.directory.policy import Policy

_SHOWN = 12


def price(
    links: Links, kinds: Kinds, policy: Policy, structural: Bools
) -> tuple[Floats, Bools, list[str]]:
    """Each edge's failure rate (1 if it is left out), whether it is revocable, and warnings."""
    by_code = {kinds.code(kind): rate for kind, rate in policy.failure_rates.items()}
    by_code.setdefault(kinds.code(""), policy.other_failure_rate)
    table = np.array([by_code.get(code, np.nan) for code in range(len(kinds.names))])
    codes = links["kind"].copy()
    rates = table[codes]

    stated = links["rate"] != UNSTATED
    rates[stated] = links["rate"][stated]
    unknown = np.isnan(rates)
    marked = unknown & (links["traversable"] == 1)
    rates[unknown] = 1.0
    rates[marked] = policy.other_failure_rate
    closed = (links["traversable"] == 0) & (unknown | (rates < 1))
    rates[closed] = 1.0
    excluded = ~kinds.among(codes, *policy.only_kinds) & bool(policy.only_kinds)
    rates[excluded] = 1.0

    never = kinds.among(codes, *policy.unrevocable_kinds)
    never |= kinds.among(links["right"], *policy.unrevocable_kinds) | structural
    asked = links["blockable"] == 1
    revocable = ~never & (links["blockable"] != 0) & (asked | ~marked)

    warnings = []
    for chosen, text in (
        (excluded, "Edges left out because the policy's only_kinds omits them"),
        (
            unknown & ~marked & ~closed & ~excluded,
            "Edges of kinds that adrl does not model, left out until a policy gives them a rate",
        ),
        (closed & ~excluded, "Edges left out because their file marks them as not traversable"),
        (
            marked & ~excluded,
            "Edges of kinds that adrl does not model, walked because their file marks them as "
            "traversable, and not revoked until a policy gives them a rate",
        ),
        (asked & never, "Edges marked blockable that are structural or unrevocable by policy"),
    ):
        if counts := kinds.count(codes[chosen]):
            listed = [f"{kind or 'no kind':.60} {count:,}" for kind, count in counts.items()]
            if len(listed) > _SHOWN:
                listed[_SHOWN:] = [f"and {len(listed) - _SHOWN:,} more kinds"]
            warnings.append(f"{text}: {sum(counts.values()):,} ({', '.join(listed)}).")
    return rates, revocable, warnings
