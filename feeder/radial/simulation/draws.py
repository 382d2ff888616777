"""Counter-based random numbers, which depend on what they are for and not on the order in which they are drawn.

Each is a hash (that of the SplitMix64 generator) of the seed, an element's id, the years and a purpose. So any worker
can draw any years, and two cases have the same random numbers wherever they have the same ids.
"""

from math import factorial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from feeder.arrays import Floats, Ints, expand
from feeder.tables.table import Cells

Keys = NDArray[np.uint64]

_POISSON_1_CDF = np.cumsum([np.exp(-1) / factorial(count) for count in range(18)])


def keys_of(seed: int, names: Cells) -> Keys:
    return branch(pd.util.hash_array(names.astype(object), categorize=False), branch(np.zeros(1, np.uint64), seed))


def branch(keys: Keys, label: int | Ints | Keys) -> Keys:
    """New keys, independent of the old and of those with any other label."""
    mixed = keys + (np.atleast_1d(np.asarray(label, dtype=np.uint64)) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed ^= mixed >> np.uint64(shift)
        mixed *= np.uint64(factor)
    return mixed ^ (mixed >> np.uint64(31))


def uniform(keys: Keys, label: int) -> Floats:
    """Strictly between 0 and 1."""
    return ((branch(keys, label) >> np.uint64(12)).astype(np.int64) + 0.5) * 2.0**-52


def occurrences(keys: Keys, mean: Floats) -> tuple[Ints, Keys]:
    """A Poisson number of occurrences for each key: whose each is, and a key of its own.

    They are the points below `mean` of a process of rate 1, so a lower mean gives some of the same ones.
    """
    owner, cell = expand(np.zeros(len(mean), dtype=np.intp), np.ceil(mean).astype(np.intp))
    cell_keys = branch(keys[owner], cell)
    count = np.searchsorted(_POISSON_1_CDF, uniform(cell_keys, 0))
    within, nth = expand(np.ones(len(count), dtype=np.intp), count + 1)
    point_keys = branch(cell_keys[within], nth)
    kept = np.flatnonzero(uniform(point_keys, 0) < (mean[owner] - cell)[within])
    return owner[within[kept]], point_keys[kept]
