"""The method `exact`, which is the fastest way to a proven optimum.

`cut` often finds the optimum, and disjoint attacks often prove it. Otherwise three pieces of work
take turns. A local search looks for better defences. A proof asks whether any defence can beat the
best so far. And if that takes long, easier proofs tighten the bound in the meantime.
"""

from adrl.solvers.pure.cut import cut
from adrl.solvers.pure.packing import pack
from adrl.solvers.search import Search


def exact(search: Search) -> None:
    cut(search)
    if not search.proven:
        pack(search, search.network)
    if not search.proven:
        # Imported here because Numba is slow to load, and most searches never need it.
        from adrl.solvers.pure.closing import close_gap

        close_gap(search)
