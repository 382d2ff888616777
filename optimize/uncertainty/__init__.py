"""How sure a plan is where the failure rates are uncertain, by Monte Carlo sampling of the rates."""

from optimize.uncertainty.result import Sensitivity
from optimize.uncertainty.study import sensitivity

__all__ = ["Sensitivity", "sensitivity"]
