"""The route of TDCycle's tables. It suits narrow graphs, however deep they are."""

import itertools

from adrl.errors import TooLargeError
from adrl.solvers.exact.routes.part import Part, Work, path_work
from adrl.solvers.interrupts import timed
from adrl.solvers.packing import disjoint_attacks
from adrl.solvers.paper.tdcycle import TableWalk
from adrl.solvers.search import Search


def tables(part: Part) -> Work:
    network, limits = part.kernel, part.search
    found = timed(disjoint_attacks(network, network.lengths, part.threshold), limits)
    attacks = [edges for _, edges in itertools.islice(found, part.most + 1)]
    part.needs(len(attacks))
    yield len(attacks) * path_work(network)
    spare = 3  # Tables grow fast with the budget, so the budget starts near the lower bound.
    while not part.settled:
        budget = min(part.at_least + spare, part.most)
        search = Search(network, budget, limits.deadline, limits.memory_limit)
        try:
            edge_ids = yield from TableWalk(search, network, part.threshold, attacks).run()
        except TooLargeError:
            return
        part.needs(budget + 1 if edge_ids is None else len(edge_ids))
        if edge_ids is not None:
            part.offer(edge_ids)
        spare = 2 * spare + 1
