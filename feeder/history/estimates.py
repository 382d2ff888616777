"""The statistics of counts and times: intervals, shrinkage, and the test for bad performers."""

import numpy as np
from scipy.special import betainc, gammaincinv, stdtrit

from feeder.arrays import Floats, Ints, Mask, group_sums, ratio


def poisson_interval(count: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Garwood's exact limits on the mean of a count."""
    tail = (1 - confidence) / 2
    return np.where(count > 0, gammaincinv(np.maximum(count, 1), tail), 0.0), gammaincinv(count + 1, 1 - tail)


def mean_times(group: Ints, hours: Floats, groups: int, confidence: float) -> dict[str, Floats]:
    """Each group's mean with its limits, and its coefficient of variation. NaN hours are left out."""
    group, hours = group[~np.isnan(hours)], hours[~np.isnan(hours)]
    count = np.bincount(group, minlength=groups)
    mean = group_sums(group, hours, groups) / np.where(count > 0, count, np.nan)
    freedom = np.where(count > 1, count - 1, np.nan)
    cv = ratio(np.sqrt(group_sums(group, (hours - mean[group]) ** 2, groups) / freedom), mean)
    # On a logarithmic scale, since times are skewed and can't be negative.
    factor = np.exp(stdtrit(freedom, (1 + confidence) / 2) * cv / np.sqrt(freedom + 1))
    return {"": mean, "_low": mean / factor, "_high": mean * factor, "_cv": cv}


def unlikeness(group: Ints, count: Floats, expected: Floats, groups: int) -> Floats:
    """The squared coefficient of variation of the true rates in each group: what probability leaves unexplained."""
    total, members = group_sums(group, expected, groups), np.bincount(group, minlength=groups)
    chi_square = group_sums(group, ratio((count - expected) ** 2, expected), groups)
    spare = np.where(members > 1, total - ratio(group_sums(group, expected**2, groups), total), 0.0)
    return np.maximum(ratio(chi_square - (members - 1), spare), 0.0)


def shrunk(count: Floats, expected: Floats, unlike: Floats, class_count: Floats, confidence: float) -> Floats:
    """Rows of each item's rate over its class's, with its lower and upper limits, by the gamma-Poisson model."""
    of_class = 1 / (1 + unlike * expected)
    mean = of_class * (1 + unlike * count)
    # The class's own rate is uncertain too.
    variance = mean * unlike * of_class + of_class**2 / np.maximum(class_count, 1)
    tails = np.array([[1 - confidence], [1 + confidence]]) / 2
    return np.vstack([mean, gammaincinv(mean**2 / variance, tails) * variance / mean])


def chance_of_so_many(count: Floats, class_count: Floats, share: Floats) -> Floats:
    """That an item with this share of its class's exposure has at least `count` of its failures, were all alike."""
    return np.where(count > 0, betainc(np.maximum(count, 1), class_count - count + 1, np.minimum(share, 1)), 1.0)


def discoveries(chance: Floats, false_share: float) -> Mask:
    """Benjamini and Hochberg's rule: on average at most `false_share` of those marked are marked by chance."""
    rising = np.sort(chance)
    passing = rising[rising <= false_share * np.arange(1, len(rising) + 1) / max(1, len(rising))]
    return chance <= passing.max(initial=-1.0)


def line_fits(group: Ints, x: Floats, y: Floats, groups: int) -> tuple[Floats, Floats]:
    """Each group's least-squares intercept and slope. NaN where its x are all alike."""
    count = np.bincount(group, minlength=groups).astype(float)
    mean_x, mean_y = (ratio(group_sums(group, values, groups), count) for values in (x, y))
    spread = group_sums(group, (x - mean_x[group]) ** 2, groups)
    spread[spread <= 1e-18 * count * mean_x**2] = np.nan
    slope = group_sums(group, (x - mean_x[group]) * y, groups) / spread
    return mean_y - slope * mean_x, slope
