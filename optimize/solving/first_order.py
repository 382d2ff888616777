"""Approximate duals of a large linear programme, by the primal–dual hybrid gradient method.

Each step is two products with the matrix, so a programme of a million rows takes about a minute where the simplex
method takes hours. The steps are diagonally preconditioned, averaged as in Halpern's iteration, and restarted. Any
duals give a valid bound, so it can stop whenever the time is up.
"""

import numpy as np
from scipy import sparse

from feeder.arrays import Floats
from optimize.solving.clock import Clock
from optimize.solving.sparse_programme import SparseProgramme

_STEPS_BETWEEN_CHECKS, _MOST_STEPS = 50, 30_000


def first_order_duals(programme: SparseProgramme, cost: Floats, slack: float, clock: Clock) -> tuple[Floats, Floats]:
    """A point that nearly meets the constraints, and the duals with the best bound. It stops within about `slack`."""
    sizes = abs(programme.matrix)
    # A column that stands in many rows, as a project does, takes smaller steps, and so does a long row.
    row_scale = 1 / np.sqrt(np.maximum(sizes.sum(axis=1), 1e-12))
    column_scale = 1 / np.sqrt(np.maximum(sizes.sum(axis=0), 1e-3))
    matrix = sparse.csr_array(sparse.diags_array(row_scale) @ programme.matrix @ sparse.diags_array(column_scale))
    matrix = sparse.csr_array(
        (matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)), matrix.shape
    )
    matrix, back = matrix.astype(np.float32), sparse.csr_array(matrix.T).astype(np.float32)
    scaled, lower, upper, least, most = (
        each.astype(np.float32)
        for each in (
            cost * column_scale,
            programme.lower / column_scale,
            programme.upper / column_scale,
            programme.least * row_scale,
            programme.most * row_scale,
        )
    )
    x, y = lower.copy(), np.zeros(len(most), dtype=np.float32)
    weight = float(np.linalg.norm(scaled) / np.linalg.norm(upper - lower)) or 1.0
    anchor, since, first_change, last_change = (x.copy(), y.copy()), 0, np.inf, np.inf
    best, bounds = np.zeros(len(most)), [-np.inf]
    for step in range(1, _MOST_STEPS + 1):
        new_x = np.clip(x - (scaled - back @ y) / weight, lower, upper)
        reflected = 2 * new_x - x
        target = matrix @ reflected - y / weight
        new_y = (np.clip(target, least, most) - target) * weight
        since += 1
        if step % _STEPS_BETWEEN_CHECKS == 0:
            if (bound := programme.dual_bound(cost, new_y * row_scale)) > bounds[-1]:
                best = new_y * row_scale
            bounds.append(max(bound, bounds[-1]))
            is_settled = bounds[-1] - bounds[2 * len(bounds) // 3 - 1] < slack and abs(scaled @ new_x - bound) < slack
            if is_settled or clock.is_up:
                break
            change = np.sqrt(weight * np.linalg.norm(new_x - x) ** 2 + np.linalg.norm(new_y - y) ** 2 / weight)
            if change < 0.2 * first_change or last_change < change < 0.8 * first_change or since > 0.3 * step:
                moved = np.linalg.norm(new_x - anchor[0]), np.linalg.norm(new_y - anchor[1])
                weight = float(np.sqrt(weight * moved[1] / moved[0])) if min(moved) > 0 else weight
                x, y, anchor, since, first_change, last_change = new_x, new_y, (new_x, new_y), 0, change, np.inf
                continue
            last_change = change
        pull = 1 / (since + 1)
        x = reflected + pull * (anchor[0] - reflected)
        y = 2 * new_y - y
        y += pull * (anchor[1] - y)
    return new_x * column_scale, programme.usable(best)
