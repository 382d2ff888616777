"""Fault trees and FMEA."""

from feeder.faulttree.analysis import faulttree
from feeder.faulttree.result import TopFigures, TreeAnalysis
from feeder.faulttree.tree import FaultTree, tree_problems
from feeder.faulttree.worksheet import FmeaAnalysis, fmea, worksheet_problems
from feeder.network.case import Case
from feeder.tables.problems import Problem

__all__ = ["FaultTree", "FmeaAnalysis", "TopFigures", "TreeAnalysis", "faulttree", "fmea"]


def problems(case: Case) -> list[Problem]:
    """Those of the case's trees and of its worksheet."""
    return tree_problems(case) + worksheet_problems(case)
