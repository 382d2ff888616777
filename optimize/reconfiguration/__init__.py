"""The best open points."""

from optimize.reconfiguration.reconfigure import reconfigure
from optimize.reconfiguration.result import Reconfiguration

__all__ = ["Reconfiguration", "reconfigure"]
