"""Samples the exponential, lognormal and Weibull distributions of random times, as factors with a mean of 1."""

from functools import cache
from math import lgamma
from typing import Literal

import numpy as np

from feeder.arrays import Floats
from feeder.radial.simulation.draws import Keys, uniform

Distribution = Literal["fixed", "exponential", "lognormal", "weibull"]
WITH_CV = ("lognormal", "weibull")


def factors(distribution: Distribution, cv: Floats, keys: Keys) -> Floats:
    if distribution == "fixed":
        return np.ones(len(keys))
    exponential = -np.log(uniform(keys, 0))
    if distribution == "exponential":
        return exponential
    if distribution == "lognormal":
        normal = np.sqrt(2 * exponential) * np.cos(2 * np.pi * uniform(keys, 1))
        variance = np.log1p(cv**2)
        return np.exp(np.sqrt(variance) * normal - variance / 2)
    distinct, which = np.unique(cv, return_inverse=True)
    power, log_mean = np.array([_weibull(each) for each in distinct.tolist()]).reshape(-1, 2)[which].T
    return exponential**power / np.exp(log_mean)


@cache
def _weibull(cv: float) -> tuple[float, float]:
    """The power of an exponential variable that has this coefficient of variation, and the logarithm of its mean."""
    low, high = 0.0, 10.0 * (cv > 0)
    for _ in range(60):
        power = (low + high) / 2
        too_wide = lgamma(1 + 2 * power) - 2 * lgamma(1 + power) > np.log1p(cv**2)
        low, high = (low, power) if too_wide else (power, high)
    return low, lgamma(1 + low)
