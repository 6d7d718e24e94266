"""The threshold minimum-cut heuristic."""

from adrl.reductions.cuts import minimum_cut, thresholds
from adrl.solvers.search import Search


def cut(search: Search) -> None:
    """Block a minimum cut of `network.within(length)`, for the greatest length the budget allows.

    The result is not always optimal, because the cut also pays to stop longer attacks that combine
    the edges of short ones. It takes a logarithmic number of maximum flows, each of at most `budget
    + 1` units.
    """
    levels = thresholds(search.network, search.ceiling)
    affordable, too_costly = -1, len(levels)
    while too_costly - affordable > 1 and not search.proven:
        search.check_time()
        # Doubling before bisecting keeps the subgraphs of a huge network small.
        level = min(2 * affordable + 2, (affordable + too_costly) // 2)
        edge_ids = minimum_cut(search.network.within(levels[level]), search.budget)
        if edge_ids is None:
            too_costly = level
        else:
            affordable = level
            search.offer(edge_ids)
