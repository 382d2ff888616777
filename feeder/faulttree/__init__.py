"""Fault trees and FMEA."""

from feeder.faulttree.analysis import faulttree
from feeder.faulttree.result import TopFigures, TreeAnalysis
from feeder.faulttree.tree import FaultTree, tree_problems

__all__ = ["FaultTree", "TopFigures", "TreeAnalysis", "faulttree"]

problems = tree_problems
