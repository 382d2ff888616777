"""Investment planning. Programs should import `feederwise`, which has these names and more."""

from optimize.budgets import Frontier, frontier
from optimize.economics import Economics
from optimize.planning import plan
from optimize.ranking.rank import Ranking, rank
from optimize.result import Plan
from optimize.unit_costs import Candidates, candidates
from optimize.what_if import Comparison, compare, with_options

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
