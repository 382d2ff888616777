"""Reliability evaluation and investment planning for electricity distribution networks.

>>> import feederwise as fw
>>> case = fw.load("cgei")
>>> round(fw.evaluate(case).system.saidi, 3)
1.529
>>> round(fw.plan(case, limits={"L22.outage_h": 2.5}).cost, 3)
0.8
"""

from importlib import import_module as _import
from typing import TYPE_CHECKING, Any

from feederwise import clashes as _clashes

_clashes.claim_packages()

if TYPE_CHECKING:
    from cases import *  # noqa: F403
    from feeder import *  # noqa: F403
    from feeder.adequacy import *  # noqa: F403
    from feeder.composite import *  # noqa: F403
    from feeder.faulttree import *  # noqa: F403
    from feeder.history import *  # noqa: F403
    from feeder.importers import *  # noqa: F403
    from feeder.markov import *  # noqa: F403
    from feeder.mesh import *  # noqa: F403
    from feeder.radial.simulation import *  # noqa: F403
    from feeder.version import __version__ as __version__
    from feederwise.checking import check as check
    from feederwise.loading import load as load
    from feederwise.maps import write_map as write_map
    from feederwise.report.writing import write_report as write_report
    from optimize import *  # noqa: F403
    from optimize.reconfiguration import *  # noqa: F403
    from optimize.scheduling import *  # noqa: F403
    from optimize.uncertainty import *  # noqa: F403

# Every public name, by where it lives. Each loads on first use, so that a short run waits only for what it needs.
_NAMES = {
    "cases": "generate list_cases",
    "feeder": "Bottlenecks Case Evaluation Explanation Indices InputError Problem bottlenecks evaluate explain matrix",
    "optimize": "Candidates Comparison Economics Frontier Plan Ranking "
    "candidates compare frontier plan rank with_options",
    "optimize.reconfiguration": "Reconfiguration reconfigure",
    "optimize.scheduling": "Schedule schedule",
    "optimize.uncertainty": "Sensitivity sensitivity",
    "feeder.radial.simulation": "Scheme Simulation Storms simulate simulate_log",
    "feeder.history": "Calibration History LogFormat calibrate history",
    "feeder.importers": "Import import_bdgd import_cim import_cyme import_geojson import_gis "
    "import_opendss import_pandapower",
    "feeder.mesh": "JoinedLevels MeshEvaluation SubstationStudy join mesh substation",
    "feeder.composite": "Composite composite",
    "feeder.adequacy": "Adequacy AdequacyStudy adequacy adequacy_sweep adequacy_table elcc",
    "feeder.faulttree": "FaultTree FmeaAnalysis TopFigures TreeAnalysis faulttree fmea",
    "feeder.markov": "Chain ChainAnalysis markov",
    "feederwise.checking": "check",
    "feederwise.loading": "load",
    "feederwise.maps": "write_map",
    "feederwise.report.writing": "write_report",
}
_HOME = {name: module for module, names in _NAMES.items() for name in names.split()} | {"__version__": "feeder.version"}

if not TYPE_CHECKING:
    __all__ = ["__version__", *sorted(_HOME.keys() - {"__version__"})]

    def __getattr__(name: str) -> Any:
        if name not in _HOME:
            raise AttributeError(f"module 'feederwise' has no attribute {name!r}")
        _clashes.claim_packages_of(_HOME[name])
        return getattr(_import(_HOME[name]), name)

    def __dir__() -> list[str]:
        return __all__
