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
from feeder import (
    Bottlenecks,
    Case,
    Evaluation,
    Explanation,
    Indices,
    InputError,
    Problem,
    bottlenecks,
    evaluate,
    explain,
    matrix,
)
from feeder.version import __version__
from feederwise.checking import check
from feederwise.loading import load
from optimize import (
    Candidates,
    Comparison,
    Economics,
    Frontier,
    Plan,
    Ranking,
    candidates,
    compare,
    frontier,
    plan,
    rank,
    with_options,
)

__all__ = [
    "Bottlenecks",
    "Candidates",
    "Case",
    "Comparison",
    "Economics",
    "Evaluation",
    "Explanation",
    "Frontier",
    "Indices",
    "InputError",
    "Plan",
    "Problem",
    "Ranking",
    "__version__",
    "bottlenecks",
    "candidates",
    "check",
    "compare",
    "evaluate",
    "explain",
    "frontier",
    "generate",
    "list_cases",
    "load",
    "matrix",
    "plan",
    "rank",
    "with_options",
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
