"""Composite adequacy of generation and transmission, by enumeration and Monte Carlo sampling on a DC power flow."""

from feeder.composite.evaluate import Composite, composite
from feeder.composite.evaluate import problems as problems

__all__ = ["Composite", "composite"]
