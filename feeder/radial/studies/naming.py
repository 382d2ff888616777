"""Devices, ties, limits and causes in the engineer's own ids."""

from collections.abc import Iterable

import numpy as np

from feeder.arrays import Ints
from feeder.network.compiled.causes import Kind
from feeder.network.compiled.model import Network
from feeder.radial.core.topology import NO_SOLUTION, VOLTAGE
from feeder.tables.problems import did_you_mean, refusal
from feeder.tables.table import Cells

_SCOPES = {Kind.PERMANENT: "section", Kind.DEVICE: "device", Kind.BUSBAR: "busbar", Kind.SOURCE: "source"}


class Names:
    def __init__(self, network: Network) -> None:
        self._network = network
        device_ids, ties, zones = np.append(network.devices.ids, ""), network.ties, network.zones
        self.head = np.where(zones.device >= 0, device_ids[zones.device], network.source_ids[zones.source])
        self.tie = np.where(ties.device >= 0, device_ids[ties.device], network.sections.ids[ties.section])
        self.backup = network.backups.ids if network.backups else np.zeros(0, dtype=object)

    def limit(self, limit: int) -> str:
        assert self._network.grid
        return {VOLTAGE: "voltage", NO_SOLUTION: "convergence"}.get(limit) or self._network.grid.ids[limit]

    def limits(self, limits: Iterable[int]) -> str:
        return ", ".join(dict.fromkeys(map(self.limit, limits)))


def cause_kinds(network: Network, cause: Ints) -> Cells:
    """What each cause is. An outage of a meshed top is `upstream`."""
    words = np.array([kind.name.lower() for kind in Kind], dtype=object)
    return np.where(network.from_above[cause], "upstream", words[network.causes.kind[cause]])


def is_idle(network: Network, cause: int) -> bool:
    """That it is a section of a meshed top, for whose faults other causes stand."""
    return bool(network.loops and cause < len(network.sections.ids) and network.loops.in_top[cause])


def causes_of_sections(network: Network, sections: Ints) -> tuple[Ints, Ints]:
    """The causes that make up these sections' faults when every device works, and the position of each one's."""
    if not (network.top and network.loops):
        return sections, np.arange(len(sections))
    own, first = np.flatnonzero(~network.loops.in_top[sections]), len(network.causes.rate) - len(network.top.is_certain)
    position, above = np.nonzero((sections[:, None] == network.top.causes.section) & network.top.is_certain)
    return np.append(sections[own], first + above), np.append(own, position)


def find_fault(network: Network, name: str) -> int:
    """The cause that is a section's permanent fault, or the failure of some equipment. `device:ID` picks a scope."""
    causes, name = network.causes, str(name).strip()
    if len(found := np.flatnonzero(network.from_above & (causes.kind != Kind.PLANNED) & (causes.ids == name))):
        return int(found[0])
    for kind, scope in _SCOPES.items():
        for id_ in dict.fromkeys([name, name.removeprefix(f"{scope}:")]):
            if len(found := np.flatnonzero((causes.kind == kind) & (causes.ids == id_))):
                return int(found[0])
    remedy = did_you_mean(name, causes.ids, "Name a section, or a device, node or source that has a failure_rate")
    raise refusal("nothing that can fail has this id", remedy, value=name)
