"""Names for the array types that the packages pass around, and a sort that several need."""

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_FEW_KEYS = 256


def stable_order(keys: Ints) -> Ints:
    """The indices that sort keys of 0 or more. Equal keys keep their order."""
    bits = len(keys).bit_length()
    if len(keys) <= _FEW_KEYS or int(keys.max()).bit_length() + bits > 63:
        return np.argsort(keys, kind="stable")
    # NumPy sorts values many times faster than it finds their order, so each carries its index.
    order: Ints = np.left_shift(keys, bits, dtype=np.int64)
    order |= np.arange(len(keys))
    order.sort()
    order &= (1 << bits) - 1
    return order
