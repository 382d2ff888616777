"""For all zones at once: which device clears a temporary fault, and which one opens first to save a fuse."""

from dataclasses import dataclass

import numpy as np

from feeder.arrays import Floats, Ints, Mask, nearest_marked
from feeder.network.compiled.model import Network
from feeder.radial.core.stages import DeviceStages


@dataclass(frozen=True)
class Reclosing:
    """For a fault in each zone."""

    saver: Ints  # the zone whose head opens ahead of the fuses below it, or −1
    top: Ints  # the zone whose head opens for a temporary fault
    recloses: Mask
    reset_h: Floats  # otherwise, how long a crew takes to close it again


def find_reclosing(network: Network, stages: DeviceStages) -> Reclosing:
    devices, zones = network.devices, network.zones
    is_fuse, recloses, saves = (
        np.append(flag, False)[zones.device] for flag in (devices.is_fuse, devices.recloses, devices.fuse_saving)
    )
    past_fuses = nearest_marked(zones.parent, (stages.trip_prob > 0) & ~is_fuse)
    saved = saves[past_fuses] & (past_fuses != stages.protecting)
    top = np.where(saved, past_fuses, stages.protecting)
    return Reclosing(
        np.where(saved, top, -1), top, recloses[top], np.append(devices.switching_h, 0.0)[zones.device[top]]
    )
