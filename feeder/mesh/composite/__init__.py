"""Generation and transmission outages together."""

from feeder.mesh.composite.evaluate import Composite, composite
from feeder.mesh.composite.evaluate import problems as problems

__all__ = ["Composite", "composite"]
