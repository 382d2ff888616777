"""What a radial result says of the loops in its network."""

from collections.abc import Iterator

import numpy as np

from feeder.network.compiled.model import Network
from feeder.network.compiled.parallel import zone_blocks_with_ends
from feeder.tables.problems import name_some


def loop_assumptions(network: Network, *, switching: bool) -> Iterator[str]:
    if (loops := network.loops) is None:
        return
    ids, is_limited = network.sections.ids, switching and network.grid is not None and len(network.ties.section) > 0
    if network.top:
        yield from network.top.assumptions
    if loops.within_a_zone.any():
        names = name_some(ids[loops.within_a_zone])
        yield f"These sections form loops with no device, so a fault on one takes out its whole loop: {names}."
    if not is_limited:
        return
    yield "Sections in parallel share a load by their impedances or, where they have none, up to their summed ratings."
    tapped = [sections for sections, _, exits in zone_blocks_with_ends(network.graph, loops) if len(exits) > 1]
    if tapped:
        names = name_some(ids[np.intersect1d(loops.chords, np.concatenate(tapped))])
        yield f"Loops with loads along them limit a transfer as if these were open, which is cautious: {names}."
    if network.top:
        yield (
            "The meshed top limits a transfer by what it can bring to each busbar, and to each group of them, with all "
            "of it in service. For a ring that is an approximation."
        )
