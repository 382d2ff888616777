"""Investment planning. Programs should import `feederwise`, which has these names and more."""

from optimize.options.economics import Economics
from optimize.ranking.rank import Ranking, rank
from optimize.studies.candidates import Candidates, candidates
from optimize.studies.compare import Comparison, compare, with_options
from optimize.studies.frontier import Frontier, frontier
from optimize.studies.plan import plan
from optimize.studies.result import Plan

__all__ = [
    "Candidates",
    "Comparison",
    "Economics",
    "Frontier",
    "Plan",
    "Ranking",
    "candidates",
    "compare",
    "frontier",
    "plan",
    "rank",
    "with_options",
]
