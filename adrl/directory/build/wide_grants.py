"""Leading the holders of a wide grant to its computers, without a link for each pair."""

import numpy as np

from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.ways import Ways
from adrl.directory.model.links import How, Kinds, Links, joined


def spread_wide_grants(links: Links, kinds: Kinds, evidence: Evidence, ways: Ways) -> Links:
    """Lead each holder's one listed link to a stage, from which legs go to all the computers."""
    if not evidence.wide_grants:
        return links
    by_policy = np.flatnonzero(links["how"] == How.GROUP_POLICY)
    listed, is_kept, spread = links.take(by_policy), np.ones(len(links), np.bool_), []
    for number, grant in enumerate(evidence.wide_grants):
        chosen = np.flatnonzero(listed["place"] == grant.place)
        own = listed[chosen]
        is_own = kinds.among(own["kind"], grant.kind) & (own["head"] == grant.computers[0])
        chosen = chosen[is_own & np.isin(own["tail"], grant.holders)]
        stage = ways.stage(("wide grant", number), grant.place)
        ways.leg(np.full(len(grant.computers), stage), grant.computers)
        is_kept[by_policy[chosen]] = False
        spread.append(listed[chosen])
        spread[-1]["head"] = stage
    return joined([links.compress(is_kept), *spread])
