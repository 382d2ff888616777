"""What to buy. Programs should import `feederwise`, which has these names and more."""

from optimize.planning import plan
from optimize.result import Plan

__all__ = ["Plan", "plan"]
