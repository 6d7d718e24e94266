"""The threshold minimum-cut heuristic."""

from adrl.reductions.cuts import minimum_cut, thresholds
from adrl.solvers.search import Search


def cut(search: Search) -> None:
    """Cut every edge set that attacks up to a threshold use, at the highest threshold affordable.

    It is not exact: the cut also pays to stop longer attacks that mix those edges. It costs a
    logarithmic number of maximum flows, each of at most `budget + 1` paths.
    """
    levels = thresholds(search.network, search.ceiling)
    affordable, too_dear = -1, len(levels)
    while too_dear - affordable > 1 and not search.proven:
        search.check_time()
        # Doubling before bisecting keeps the subgraphs of a huge network small.
        level = min(2 * affordable + 2, (affordable + too_dear) // 2)
        edge_ids = minimum_cut(search.network.within(levels[level]), search.budget)
        if edge_ids is None:
            too_dear = level
        else:
            affordable = level
            search.offer(edge_ids)
