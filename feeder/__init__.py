"""The network model and its engines. Programs should import `feederwise`, which has these names and more."""

from feeder.network.case import Case
from feeder.radial.analysis.indices import Indices
from feeder.radial.studies.bottlenecks import Bottlenecks, bottlenecks
from feeder.radial.studies.evaluate import Evaluation, evaluate
from feeder.radial.studies.explain import Explanation, explain
from feeder.radial.studies.matrix import matrix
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
