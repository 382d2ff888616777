"""The load that no transfer reaches, as a constraint on the larger ratings and the new ties that are bought.

In the end a crew can use every device, so the most that the ties can feed after a fault does not depend on what is
automated. It is found exactly, by the engine's own knapsack, for each set S of the projects that bear on it. With u_z
for the share of the part z that stays out, and w_z for its customers or its kW:

    Σ_z w_z u_z + Σ_S fed(S) λ_S ≥ Σ_z w_z,   Σ_S λ_S = 1,   Σ_(S with p) λ_S ≤ x_p
"""

from functools import cache, lru_cache, partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from feeder.arrays import Floats
from feeder.radial.core.topology import Island, Part
from feeder.radial.transfer.blocks import Blocks, Worth
from feeder.radial.transfer.flow_cuts import StageFlow
from feeder.radial.transfer.knapsack import TreeKnapsack
from feeder.radial.transfer.stage_choice import StageChoice
from optimize.discrete.formulation.limits.ratings import Ratings
from optimize.discrete.formulation.variables import Variables
from optimize.solving.clock import Clock

_MOST_PROJECTS = 5  # that bear on one fault. Any more are taken to be bought.
_CLOSE = 0.02  # a set that comes this near to all of the projects is not worked out, and counts as all of them


class Shortfall(NamedTuple):
    """After the faults of one zone."""

    zone: int
    highest: int  # the zone whose head is sure to trip
    islands: list[Island]
    all_projects: list[int]  # that bear on it
    projects: list[int]  # the first few of those
    shed: dict[tuple[int, ...], float]  # for each set of those projects, in the weights' unit

    @property
    def ends(self) -> list[int]:
        return [end for island in self.islands for end in island.ends]


class ShedLoad:
    """`weight` has an entry for each load, and `adds_tie` has the project of each tie that is not there yet."""

    def __init__(self, ratings: Ratings, weight: Floats, adds_tie: dict[int, int], steps: float) -> None:
        self._ratings, self._topology, self._adds_tie, self._steps = ratings, ratings.topology, adds_tie, steps
        self.network, self.weight = ratings.network, weight
        # Rounded down to the knapsack's millionths, so that no more is ever shed than there is.
        self._worth = Worth(ratings.network, ratings.topology, np.floor(weight * 1e6) / 1e6)
        self._blocks = lru_cache(32)(lambda islands: Blocks(islands, self._topology, self._worth, lambda _: True))

    def shortfall(self, zone: int, highest: int, clock: Clock) -> Shortfall | None:
        """None if everything fits. What there is no time to work out is taken to fit."""
        topology, ratings = self._topology, self._ratings
        islands = [topology.island(head, (zone,)) for head in topology.tied_children.get(zone, ())]
        islands = [island for island in islands if island.ends]
        ends = [end for island in islands for end in island.ends]
        raising = (project for end in ends for project in ratings.projects_on(end, 0, zone))
        every = list(dict.fromkeys([*filter(lambda p: p >= 0, map(self._project_of, ends)), *raising]))
        projects, taken = sorted(every[:_MOST_PROJECTS]), every[_MOST_PROJECTS:]

        @cache
        def find(bought: tuple[int, ...]) -> float:
            return self._shed(zone, highest, islands, {-1, *bought, *taken}) if not clock.is_up else 0.0

        if not islands or not find(()):
            return None
        shed: dict[tuple[int, ...], float] = {(): find(())}
        least = find(tuple(projects))
        for bought in (each for size in range(len(projects)) for each in combinations(projects, size + 1)):
            fewer = min(shed[each] for each in combinations(bought, len(bought) - 1))
            shed[bought] = least if fewer <= least + _CLOSE * shed[()] else max(find(bought), least)
        return Shortfall(zone, highest, islands, every, projects, shed)

    def shed_beside(self, shortfall: Shortfall, unbought: list[int], kept: tuple[Part, ...]) -> float:
        """The least that is shed if those parts stay fed, with all of the projects but those."""
        return self._shed(*shortfall[:3], {-1, *shortfall.all_projects}.difference(unbought), kept)

    def _project_of(self, end: int) -> int:
        return self._adds_tie.get(self._topology.end_tie[end], -1)

    def _shed(
        self, zone: int, highest: int, islands: list[Island], bought: set[int], kept: tuple[Part, ...] = ()
    ) -> float:
        ratings, worth, routes = self._ratings, self._worth, self._ratings.with_projects(bought)
        total = sum(worth.below[island.head] for island in islands) // worth.unit
        there = (each._replace(ends=tuple(e for e in each.ends if self._project_of(e) in bought)) for each in islands)
        tied, fed = tuple(island for island in there if island.ends), 0.0
        for level, share in enumerate(ratings.grid.levels.share.tolist() if tied else ()):
            if not ratings.has_flow and routes.whole(tied, level):
                fed += share * (sum(worth.below[island.head] for island in tied) // worth.unit)
                continue
            blocks = self._blocks(tied)
            knapsack = TreeKnapsack(blocks, blocks.sums(worth.below), worth.unit, routes, level, self._steps)
            flow = StageFlow(partial(ratings.refusal, zone, highest, level), partial(ratings.cut, zone, highest, level))
            choice = StageChoice(knapsack, (), flow if ratings.has_flow else None, only_bounds=True)
            most = choice.best(blocks.fed_by(kept)).most
            fed += share * min(most // worth.unit, total)
        return (total - fed) / 1e6 if total - fed > 1e-9 * total else 0.0


def define_shed_load(variables: Variables, shortfall: Shortfall, weights: list[float]) -> range:
    """Gives the u of each part."""
    shed, total = shortfall.shed, shortfall.shed[()]
    unfed, mixture = variables.add(len(weights)), variables.add(len(shed))
    shares = [*(-weight / total for weight in weights), *(each / total for each in shed.values())]
    variables.add_rule([*unfed, *mixture], shares, most=0.0)
    variables.add_rule(mixture, [1.0] * len(shed), least=1.0, most=1.0)
    for project in shortfall.projects:
        having = [variable for variable, bought in zip(mixture, shed, strict=True) if project in bought]
        variables.add_rule([project, *having], [-1.0] + [1.0] * len(having), most=0.0)
    return unfed
