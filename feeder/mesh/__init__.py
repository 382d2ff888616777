"""Meshed networks and substations, and how they join a feeder."""

from feeder.mesh.checks import problems as problems
from feeder.mesh.evaluate import mesh
from feeder.mesh.levels import JoinedLevels, join
from feeder.mesh.result import MeshEvaluation
from feeder.mesh.substations.comparison import SubstationStudy, substation

__all__ = ["JoinedLevels", "MeshEvaluation", "SubstationStudy", "join", "mesh", "substation"]
