"""Cases from other tools' models."""

from feeder.importers.bdgd.network import import_bdgd
from feeder.importers.cim.network import import_cim
from feeder.importers.cyme.network import import_cyme
from feeder.importers.gis.network import import_geojson, import_gis
from feeder.importers.opendss.model import import_opendss
from feeder.importers.pandapower.network import import_pandapower
from feeder.importers.result import Import

__all__ = [
    "Import",
    "import_bdgd",
    "import_cim",
    "import_cyme",
    "import_geojson",
    "import_gis",
    "import_opendss",
    "import_pandapower",
]
