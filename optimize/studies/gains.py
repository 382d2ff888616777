"""Shares a plan's gain among its purchases, so that their parts add up to the whole.

The engine evaluates the purchases as they are added one by one, first in their order and then in reverse, and each gets
the mean of its two steps. Where purchases overlap or help each other in pairs, that is the Shapley value.
"""

import time
from dataclasses import asdict

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Ints
from feeder.network.options.projects import closure
from feeder.radial.analysis.indices import Indices
from feeder.radial.studies.evaluate import evaluate
from optimize.options.candidate_set import CandidateSet


def share_of(candidates: CandidateSet, bought: pd.DataFrame) -> Floats:
    """How much of each project a result's `bought` holds. A schedule may buy one in parts."""
    whole = candidates.purchases(np.ones(len(candidates.projects)))["amount"]
    amounts = bought["amount"].groupby(level=0, sort=False).sum()
    part = (amounts / whole[amounts.index]).fillna(1.0).clip(upper=1)  # a line of no length has no amount
    return part.reindex(whole.index).fillna(0).to_numpy()


def gains(
    candidates: CandidateSet, share: Floats, before: Indices, after: Indices, time_limit_s: float
) -> pd.DataFrame | None:
    """The fall in each index, for each project that is bought; or None if that would take longer than the limit."""
    bought, start = np.flatnonzero(share), time.monotonic()
    first, last = (np.array(list(asdict(system).values())) for system in (before, after))
    steps, evaluated = np.zeros((len(share), len(first))), 0
    for order in (bought, bought[::-1]):
        levels = [first]
        for count in range(1, len(order)):
            system = evaluate(candidates.trial(_buildable(candidates, share, order[:count]))).system
            levels.append(np.array(list(asdict(system).values())))
            evaluated, spent_s = evaluated + 1, time.monotonic() - start
            # The first evaluations may load libraries, so they are no measure of the rest.
            if spent_s > time_limit_s / 5 and spent_s / evaluated * 2 * (len(bought) - 1) > time_limit_s:
                return None
        steps[order] -= np.diff([*levels, last], axis=0) / 2
    steps[np.abs(steps) <= 1e-12 * np.abs(first)] = 0.0
    return pd.DataFrame(steps[bought], candidates.projects.ids[bought], list(asdict(before)))


def _buildable(candidates: CandidateSet, share: Floats, projects: Ints) -> Floats:
    """Those projects, less any that requires one that is not among them."""
    missing = (share > 0) & ~np.isin(np.arange(len(share)), projects)
    return np.where(closure(missing, candidates.projects.needs[::-1]), 0.0, share)
