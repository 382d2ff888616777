"""What stands for a meshed top in a compiled network. `feeder/network/top/` works it out."""

from collections.abc import Mapping
from dataclasses import dataclass

from feeder.arrays import Floats, Mask
from feeder.network.compiled.causes import Causes, Kind
from feeder.network.compiled.parallel import Equivalent
from feeder.network.compiled.zones import Zones
from feeder.tables.problems import Problem
from feeder.tables.table import Table


@dataclass(frozen=True)
class Top:
    """A zone for each group of busbars that are lost together, with the outages of the top as causes in those zones.

    The top's own sections and nodes hang from the source, and never fail there.
    """

    tables: Mapping[str, Table]  # without the top's rates, and with a device at the end for the head of each such zone
    rows: Mapping[str, Mask]  # of the branches, devices, nodes and sources: those in the top, and those heads
    zones: Zones  # of the whole network
    causes: Causes  # one that is a single fault of a section has that section
    fault_rate: Floats  # of every section, as the case gives it
    is_certain: Mask  # the causes for which no device has to fail on demand
    equivalents: tuple[Equivalent, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    @property
    def features(self) -> frozenset[str]:
        return frozenset({"equipment", *["planned"] * bool((self.causes.kind == Kind.PLANNED).any())})
