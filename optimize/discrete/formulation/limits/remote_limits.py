"""The limits on what the ties feed at the last remote stage, as constraints on the y of `remote_transfers`.

Where a feeder has very many laterals that could be switched off by command, the small ones are no blocks of their own.
Each then relieves the limits by its load if it is automated, and its customers still count as fed.
"""

from functools import cache
from math import inf

import numpy as np

from feeder.arrays import Floats, Ints, Mask, group_sums, nearest_marked
from feeder.network.compiled.grid import SAME_KW
from optimize.discrete.formulation.device_literals import DeviceLiterals, Operation
from optimize.discrete.formulation.limits.ratings import Ratings
from optimize.discrete.formulation.variables import Form, Variables

Fed = dict[int, int]  # the y of each block, for one tie. The tie's own block is the first.
_SHARED = 0.05  # of a cut's weight on its own tie, from which that on the others is worth a constraint


class RemoteLimits:
    """`block` has the zone at the head of each zone's block."""

    def __init__(self, variables: Variables, literals: DeviceLiterals, ratings: Ratings, block: Ints) -> None:
        self._variables, self._literals, self._ratings, self._block = variables, literals, ratings, block
        zones = self._zones = ratings.network.zones
        self._zone_kw = group_sums(zones.of_place, ratings.grid.peak_kw, len(zones))
        self._is_minor: Mask = literals.may_open_remotely & (block != np.arange(len(zones)))
        self._may_be_shed = self._is_minor[nearest_marked(zones.parent, self._is_minor | (zones.parent < 0))]
        self._kw: list[float] = self._of_blocks(self._zone_kw)
        self.firm_kw: list[float] = self._of_blocks(self._zone_kw * ~self._may_be_shed)
        self.can_shed: list[float] = self._of_blocks(self._may_be_shed.astype(float))
        self.tie_kw, self._shed_kw = cache(self._find_tie_kw), cache(self._define_shed_kw)
        self._feeder_cuts, self._cuts = cache(ratings.feeder_cuts), cache(self._find_cuts)

    def all_fits(self, sides: list[tuple[int, list[int]]], highest: int) -> bool:
        """Each tie has the headroom for all sides together, and the power flow has no cut on it."""
        ratings, ends = self._ratings, [end for _, ends in sides for end in ends]
        total_kw = sum(ratings.least.below_kw[side] for side, _ in sides)
        return all(
            all(total_kw <= kw for limits in ratings.least.route(end, 0)[:2] for _, kw in limits)
            and not self._feeder_cuts(end, highest, 0)
            for end in ends
        )

    def define(self, y: dict[int, Fed], faulted: int, level: int) -> None:
        """For the y of each tie after the faults of one block."""
        highest = int(self._literals.protecting[faulted])
        for end, own in y.items():
            self._define_own_ratings(own, end, faulted, level)
        self._define_shared_ratings(y, highest, level)
        self._define_flow_cuts(y, highest, level)

    def raised(self, end: int, faulted: int, level: int) -> list[Form]:
        """The x of each larger rating on a tie's way."""
        return [([1 + project], [1.0]) for project in self._ratings.projects_on(end, level, faulted)]

    def _define_own_ratings(self, y: Fed, end: int, faulted: int, level: int) -> None:
        """Σ_b kW_b y_tb ≤ headroom × y_t at the tie, and more only with a larger rating. So too within the island."""
        (least_kw, most_kw), total_kw = self.tie_kw(end, level), sum(self._kw[block] for block in y)
        shed, kw = self._shed_kw(int(self._literals.protecting[faulted])), {block: self._kw[block] for block in y}
        if total_kw > most_kw:
            self._define_limit(y, kw, most_kw, shed)
        if least_kw < min(most_kw, total_kw):
            more = _times(self.raised(end, faulted, level), min(most_kw, total_kw) - least_kw)
            self._define_limit(y, kw, least_kw, shed + more)
        for place, carried_kw in self._ratings.most.route(end, level).inside:
            inner = self._block[self._zones.of_place[place]]
            beyond = {block: kw[block] for block in y if not self._ratings.topology.is_below(block, (inner,))}
            if carried_kw < min(most_kw, sum(beyond.values())):
                self._define_limit(y, beyond, carried_kw + SAME_KW, shed)

    def _define_shared_ratings(self, y: dict[int, Fed], highest: int, level: int) -> None:
        """Σ_t Σ_b kW_b y_tb ≤ headroom + what a larger rating adds × its x, over the ties that pass one rating."""
        ratings = self._ratings
        routes = {end: ratings.least.route(end, level) for end in y}
        both = (ratings.least, ratings.most)
        for place in sorted({place for end in y for each in both for place, _ in each.route(end, level).outside}):
            ends = [end for end, route in routes.items() if place in route.passes]
            least_kw, most_kw = (each.headroom_kw(place, level) + SAME_KW for each in both)
            total_kw = sum(self._kw[block] for block in {block for end in ends for block in y[end]})
            if len(ends) > 1 and total_kw > least_kw:
                raised: list[Form] = [([1 + project], [1.0]) for project in ratings.raised_by.get(place, ())]
                room = [([0], [least_kw]), *_times(raised, min(most_kw, total_kw) - least_kw), *self._shed_kw(highest)]
                terms = {variable: self._kw[block] for end in ends for block, variable in y[end].items()}
                self._variables.at_most(list(terms), list(terms.values()), room, scale=total_kw)

    def _define_flow_cuts(self, y: dict[int, Fed], highest: int, level: int) -> None:
        """Σ_t Σ_b weight_tb y_tb ≤ most, for each cut that the power flow gives; and the same for one tie alone."""
        for end, own in y.items():
            for weights, most, shed in self._cuts(end, highest, level):
                others = {v: weights[e][b] for e in y if e != end and e in weights for b, v in y[e].items()}
                helped = -sum(min(weight, 0.0) for weight in others.values())
                alone = {block: weights[end][block] for block in own}
                if (harm := sum(max(weight, 0.0) for weight in alone.values())) > most + helped:
                    self._define_limit(own, alone, most + helped, shed)
                if (more := sum(others.values()) + helped) > _SHARED * harm and harm + more > most:
                    terms = others | {own[block]: weight for block, weight in alone.items()}
                    self._variables.at_most(
                        list(terms), list(terms.values()), [([0], [max(most, 0.0)]), *shed], scale=harm + more
                    )

    def _define_limit(self, y: Fed, weights: dict[int, float], most: float, more: list[Form]) -> None:
        """Σ_b weight_b y_b ≤ most × the y of the tie's own block + the forms."""
        variables, scale = (
            [next(iter(y.values())), *map(y.__getitem__, weights)],
            sum(map(abs, weights.values())) + abs(most),
        )
        self._variables.at_most(variables, [-most, *weights.values()], more, scale=scale)

    def _find_cuts(self, end: int, highest: int, level: int) -> list[tuple[dict[int, list[float]], float, list[Form]]]:
        return [
            (
                {each: self._of_blocks(own) for each, own in weights.items()},
                most,
                self._define_shed(highest, np.max([self._zones.sum_below(own) for own in weights.values()], axis=0)),
            )
            for weights, most in self._feeder_cuts(end, highest, level)
        ]

    def _define_shed_kw(self, highest: int) -> list[Form]:
        return self._define_shed(highest, np.array(self._ratings.least.below_kw))

    def _define_shed(self, highest: int, below: Floats) -> list[Form]:
        """What the small laterals of a feeder may take off a limit: s ≤ Σ_d (the weight below d) × x_d."""
        zones = highest + np.flatnonzero((self._is_minor & (below > 0))[highest : self._zones.stop[highest]])
        if not len(zones):
            return []
        stage, most, (share,) = self._literals.stages.first_crew - 1, float(below[zones].sum()), self._variables.add(1)
        forms = (self._literals.form(Operation.OPENS, device, stage) for device in self._zones.device[zones].tolist())
        shed = [_times([form], weight)[0] for form, weight in zip(forms, below[zones].tolist(), strict=True)]
        self._variables.at_most([share], [most], shed, scale=most)
        return [([1 + share], [most])]

    def _find_tie_kw(self, end: int, level: int) -> tuple[float, float]:
        """The limit on all that a tie feeds: today, and with every larger rating."""
        routes = (each.route(end, level) for each in (self._ratings.least, self._ratings.most))
        least_kw, most_kw = (min((kw for _, kw in each.outside + each.unloaded), default=inf) for each in routes)
        return least_kw + SAME_KW, most_kw + SAME_KW

    def _of_blocks(self, of_zones: Floats) -> list[float]:
        return group_sums(self._block, of_zones, len(of_zones)).tolist()


def _times(forms: list[Form], factor: float) -> list[Form]:
    return [(columns, [factor * value for value in values]) for columns, values in forms]
