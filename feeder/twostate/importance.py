"""How much each event matters to a failure."""

from __future__ import annotations

import numpy as np

from feeder.network.arrays import Floats, Ints
from feeder.twostate.cuts import of_the_others, sums_by_member


def importance(top: float, chance: Floats, if_failed: Floats, if_sound: Floats, in_cuts: Floats) -> dict[str, Floats]:
    """The measures, from the chance of the failure: as it is, with each event certain, and with each ruled out.

    `in_cuts` is the chance that a cut with the event holds. A measure that would divide by 0 is NaN.
    """
    birnbaum = if_failed - if_sound
    whole = top if top > 0 else np.nan
    return {
        "birnbaum": birnbaum,
        "criticality": birnbaum * chance / whole,
        "fussell_vesely": in_cuts / whole,
        "raw": if_failed / whole,
        "rrw": whole / np.where(if_sound > 0, if_sound, np.nan),
    }


def importance_of_cuts(members: Ints, chance: Floats) -> dict[str, Floats]:
    """The same from minimal cuts, by the rare-event sum. `members` comes from `padded`."""
    chances = np.append(chance, 1.0)[members]
    of_cut = chances.prod(axis=1)
    top = float(of_cut.sum())
    in_cuts = sums_by_member(members, of_cut, len(chance))
    if_sound = np.where(np.isclose(in_cuts, top, rtol=1e-13, atol=0), 0.0, top - in_cuts)
    if_failed = np.minimum(if_sound + sums_by_member(members, of_the_others(chances), len(chance)), 1.0)
    return importance(top, chance, if_failed, if_sound, in_cuts)
