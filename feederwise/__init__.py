"""Reliability evaluation and investment planning for electricity distribution networks.

>>> import feederwise as fw
>>> case = fw.load("cgei")
>>> round(fw.evaluate(case).system.saidi, 3)
1.529
>>> round(fw.plan(case, limits={"L22.outage_h": 2.5}).cost, 3)
0.8
"""

from importlib import import_module
from typing import Any

from cases import generate, list_cases
from feeder import Case, Evaluation, Explanation, Indices, InputError, Problem, evaluate, explain, matrix
from feeder.version import __version__
from feederwise.loading import check, load
from optimize import Plan, plan

__all__ = [
    "Case",
    "Evaluation",
    "Explanation",
    "Indices",
    "InputError",
    "Plan",
    "Problem",
    "__version__",
    "check",
    "evaluate",
    "explain",
    "generate",
    "list_cases",
    "load",
    "matrix",
    "plan",
]

# These load on first use, so that a short run does not wait for their libraries.
_ENGINES = (
    "optimize.reconfiguration",
    "feeder.radial.simulation",
    "feeder.history",
    "feeder.importers",
    "feeder.mesh",
    "feeder.mesh.composite",
    "feeder.adequacy",
    "feeder.faulttree",
    "feeder.markov",
)


def __getattr__(name: str) -> Any:
    for engine in () if name.startswith("_") else _ENGINES:
        if name in (module := import_module(engine)).__all__:
            return getattr(module, name)
    raise AttributeError(f"module 'feederwise' has no attribute {name!r}")
