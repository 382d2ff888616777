"""The network model and its engines. Programs should import `feederwise`, which has these names and more."""

from feeder.network.case import Case
from feeder.radial.bottlenecks import Bottlenecks, bottlenecks
from feeder.radial.evaluate import Evaluation, evaluate
from feeder.radial.explain import Explanation, explain
from feeder.radial.indices import Indices
from feeder.radial.matrix import matrix
from feeder.tables.problems import InputError, Problem

__all__ = [
    "Bottlenecks",
    "Case",
    "Evaluation",
    "Explanation",
    "Indices",
    "InputError",
    "Problem",
    "bottlenecks",
    "evaluate",
    "explain",
    "matrix",
]
