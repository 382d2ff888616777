"""Meshed networks and substations."""

from feeder.mesh.checks import problems as problems
from feeder.mesh.result import MeshEvaluation
from feeder.mesh.study import mesh

__all__ = ["MeshEvaluation", "mesh"]
