"""How much each event matters to a failure."""

import numpy as np

from feeder.arrays import Floats


def importance(top: float, chance: Floats, if_failed: Floats, if_sound: Floats, in_cuts: Floats) -> dict[str, Floats]:
    """The measures, from the probability of the failure: as it is, with each event certain, and with each ruled out.

    `in_cuts` is the probability that a cut with the event holds. A measure that would divide by 0 is NaN.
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
