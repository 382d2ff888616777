"""Cases from other tools' models."""

from feeder.importers.pandapower import import_pandapower
from feeder.importers.result import Import

__all__ = ["Import", "import_pandapower"]
