"""How the mixed methods spend their budget.

Blocking an edge with probability p adds `-log(1 - p)` to its length. That added length is called
the edge's extra, and p is the extra's price, because the probabilities must fit in the budget.
"""

from typing import Any

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array

from adrl.arrays import Floats, Ints
from adrl.reductions.network import Network
from adrl.solvers.lengths_program import Spending
from adrl.solvers.search import Search

MAX_PROBABILITY = 0.99
"""The paper's mixed methods block no edge more often than this."""

MAX_EXTRA = -float(np.log1p(-MAX_PROBABILITY))

"""The length that blocking with `MAX_PROBABILITY` adds to an edge."""


def price_of(extras: Floats) -> Floats:
    """The probability of blocking that adds each of these lengths to an edge."""
    return -np.expm1(-extras)


def linear_spending(upper: Floats, prices: Floats) -> Spending:
    """A spending with one variable for each blockable edge, which is the length added to it."""
    count = len(upper)
    continuous = np.zeros(count, dtype=np.bool_)
    return Spending(upper, continuous, prices, eye_array(count), csr_array((0, count)), np.zeros(0))


def piecewise_spending(edges: Ints, prices: Floats, extras: Floats) -> Spending:
    """A spending in which each edge takes one point on at most one of its straight pieces.

    This is known as the multiple choice model. Piece `i` belongs to edge `edges[i]`. `prices[i]`
    holds the prices at the piece's two ends, and `extras[i]` the added lengths there. Each piece
    has two variables: whether it is chosen, and how far along it the point lies.
    """
    count = len(edges)
    owns = csr_array((np.ones(count), (edges, np.arange(count))))
    pieces = np.bincount(edges)
    identity = eye_array(count)
    # An edge chooses at most one piece, and can move only along the piece that it chose.
    rules: list[list[Any]] = [[owns, None], [-identity, identity]]
    return Spending(
        upper=np.ones(2 * count),
        integral=np.append((pieces[edges] > 1) | (extras[:, 0] != 0), np.zeros(count, np.bool_)),
        prices=np.append(prices[:, 0], np.diff(prices)),
        extras=block_array([[owns * extras[:, 0], owns * np.diff(extras).ravel()]]),
        rules=block_array(rules),
        limits=np.append(np.ones(len(pieces)), np.zeros(count)),
    )


def capped_ceiling(network: Network) -> float:
    """The best attack's length when every edge is blocked as often as the paper allows."""
    return network.distance(network.lengths + MAX_EXTRA * network.blockable)


def affordable(extras: Floats, budget: int) -> Floats:
    """`extras`, scaled down as little as possible so that their prices fit in `budget`."""
    # Scaling lengths rather than probabilities barely weakens a block that is almost certain.
    extras = np.where(extras > 1e-9, extras, 0.0)
    low, high, scale = 0.0, 1.0, 1.0
    while high - low > 1e-13:
        if price_of(scale * extras).sum() <= budget:
            low = scale
        else:
            high = scale
        scale = (low + high) / 2
    return low * extras


def offer_extras(search: Search, edge_ids: Ints, extras: Floats) -> float:
    """Offer the mixed defence that adds `extras`, scaled to fit the budget. Return its length."""
    return search.offer(edge_ids, price_of(affordable(extras, search.budget)))
