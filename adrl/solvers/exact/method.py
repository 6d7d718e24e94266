"""The method `exact`, which is the fastest way to a proven optimum.

`cut` often finds the optimum, and a flow or disjoint attacks often prove it. Only otherwise is the
heavier machinery of `closing` loaded.
"""

from adrl.reductions.cuts import edges_to_beat
from adrl.solvers.cut import cut
from adrl.solvers.packing import pack
from adrl.solvers.search import Search


def exact(search: Search) -> None:
    cut(search)
    network, budget = search.network, search.budget
    if not search.proven and edges_to_beat(network, search.length, budget) > budget:
        search.bound(search.length)
    if not search.proven:
        pack(search, network)
    if not search.proven:
        # Imported here because Numba is slow to load, and most searches never need it.
        from adrl.solvers.exact.closing import close_gap

        close_gap(search)
