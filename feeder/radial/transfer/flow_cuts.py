"""Linear cuts from a refused power flow, which every transfer that the power flow accepts obeys.

In the branch flow model of a radial network (Farivar and Low, 2013), a voltage squared is concave in the loads, and a
section's apparent power is convex, wherever a loss in any section would do harm. A weighted sum of the broken limits is
then convex, and its tangent is a valid cut. The tangent's slopes come from one adjoint power flow.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from feeder.arrays import Floats, Ints, Mask, along_path, group_sums, nearest_marked
from feeder.radial.core.topology import Part
from feeder.radial.transfer.blocks import Blocks
from feeder.radial.transfer.power_flow import Excess, PowerFlowCheck, Refusal
from feeder.radial.transfer.sweep import DEAD, NORMAL, FlowSolution, SwitchedCircuit

_SHARES = (1.0, 0.5, 0.25, 0.1)  # of the transferred load, that are tried in turn until the flow converges
_EMPHASIS = 4  # the power of how badly a limit is broken that it is weighed by
_SETTLED, _MOST_SWEEPS = 1e-5, 60


class LinearLimit(NamedTuple):
    """Σ weights × y ≤ most, where y says for each end of a tie and each block that the one feeds the other."""

    weights: Floats
    most: float

    def excess(self, fed: Floats) -> float:
        return float(np.vdot(self.weights, fed)) - self.most


class StageFlow(NamedTuple):
    """What the power flow says of the transfers at one stage."""

    refusal: Callable[[tuple[Part, ...]], Refusal | None]
    cut: Callable[[Blocks, tuple[Part, ...]], LinearLimit | None]
    key: object = None  # if it is given, the two say the same wherever it is the same


def find_cut(
    flows: PowerFlowCheck,
    tops: tuple[int, ...],
    level: int,
    blocks: Blocks,
    parts: tuple[Part, ...],
    *,
    or_fewer: bool = False,
) -> LinearLimit | None:
    """One that those parts break. None if no voltage is too low and no current too high, or if no cut is valid.

    With `or_fewer` it also holds where only a part of what is below the top is without its own source.
    """
    for share in _SHARES:
        switched = flows.switched(tops, level, parts, blocks.of_end, share)
        if solution := switched.solve(switched.model.start_pu):
            excess = flows.excess(switched, solution, parts)
            if excess is None or not (excess.short_pu.any() or excess.over_kva.any()):
                return None
            cut = (tangent := _Tangent(flows, switched, solution, excess)).cut(blocks, parts, share)
            return cut._replace(most=cut.most + tangent.relief_by_restoring(tops[0])) if cut and or_fewer else cut
    return None


class _Tangent:
    """Of a weighted sum of lowest² − |V|² and of |S| − |V| × rating, over the broken limits."""

    def __init__(
        self, flows: PowerFlowCheck, switched: SwitchedCircuit, solution: FlowSolution, excess: Excess
    ) -> None:
        self._flows, self._switched, self._solution, self._model = flows, switched, solution, switched.model
        self._lowest_pu, highest_pu, _ = flows.limits(switched.model)
        self._range_pu = self._lowest_pu.min(), highest_pu.max()
        # Each limit is weighed by the share of the transferred load that would have to go for it to hold.
        short_pu, over_kva, _ = excess
        current = switched.backward(np.abs(switched.conjugate_load_pu) * (switched.node > NORMAL) + 0j)
        effect = np.abs([switched.forward(np.abs(switched.series_pu) * current), 1000 * current])
        share = np.minimum(np.stack([short_pu, over_kva]) / (effect + 1e-12), 1.0)
        weight = (share / share.max()) ** _EMPHASIS
        self._value, low = float(weight.sum()), np.flatnonzero(short_pu)
        self._alpha = np.zeros(len(short_pu))
        self._alpha[low] = weight[0, low] / (self._lowest_pu**2 - solution.voltage_pu**2)[low]
        self._price = self._adjoint(*self._slopes(weight[1], over_kva))

    def _slopes(self, weight: Floats, over_kva: Floats) -> tuple[Any, Any]:
        """With respect to each complex voltage, and to each section's complex current."""
        switched, (_, _, entering, voltage, series) = self._switched, self._solution
        by_voltage, by_current = -2 * self._alpha * switched.ratio**2 * voltage, np.zeros(len(voltage), dtype=complex)
        over = np.flatnonzero(over_kva)
        leaving, step, parent = (series - switched.below_pu * voltage)[over], self._model.step[over], self._model.parent
        is_above = np.abs(entering[over]) * step > np.abs(leaving)
        current, at = np.where(is_above, entering[over], leaving), np.where(is_above, parent[over], over)
        at = np.where(at < 0, over, at)
        kva_per_pu = 1000 * np.where(is_above, step, 1.0) / switched.ratio[over]
        by_current[over] = weight[over] / over_kva[over] * kva_per_pu * current / np.abs(current)
        shunt = np.where(is_above, switched.above_pu[over], -switched.below_pu[over])
        np.add.at(by_voltage, at, weight[over] / np.conj(voltage[at]) + np.conj(shunt) * by_current[over])
        return by_voltage, by_current

    def _adjoint(self, by_voltage: Any, by_current: Any) -> Any:
        """For each node, the price whose product with a further complex load has the slope as its real part."""
        switched, voltage = self._switched, self._solution.referred_pu
        of_load, of_shunt = switched.conjugate_load_pu / np.conj(voltage) ** 2, np.conj(switched.shunt_pu)
        impedance, slope = np.conj(switched.series_pu), np.zeros(len(voltage), dtype=complex)
        for _ in range(_MOST_SWEEPS):
            passed = switched.backward(by_voltage + of_shunt * slope - of_load * np.conj(slope))
            before, slope = slope, switched.forward(impedance * passed - by_current)
            if np.abs(slope - before).max() <= _SETTLED * np.abs(slope).max():
                return slope / voltage
        return np.full(len(voltage), np.nan)

    def cut(self, blocks: Blocks, parts: tuple[Part, ...], share: float) -> LinearLimit | None:
        model, switched, count = self._model, self._switched, len(blocks.head)
        of_zone = blocks.of_zones(self._flows.zones.parent)
        node_block, conductor_block = of_zone[model.node_zone], of_zone[model.conductor_zone]
        inside = np.flatnonzero((node_block >= 0) | (conductor_block >= 0))
        above, load, conductor = model.parent[inside], model.load_pu[inside], switched.conductor[inside]
        half, (low_pu, high_pu) = np.conj(model.half_shunt_pu * model.own_ratio**2)[inside], self._range_pu
        mean, spread = (high_pu**2 + low_pu**2) / 2, (high_pu**2 - low_pu**2) / 2
        number = {part.end: number for number, part in enumerate(parts, start=1)}
        weights, most = np.zeros((len(blocks.of_end), count + 1)), -self._value  # the last column is for no block
        impedance_pu = model.series_pu * ((switched.node != DEAD) & (switched.node == switched.node[model.parent]))
        if not all(self._losses_do_harm(each, impedance_pu) for each in (self._price, self._price[model.parent])):
            return None
        for row, end in zip(weights, blocks.of_end, strict=True):
            tie = number.get(end, len(parts) + 1)
            is_fed = switched.node == tie
            price = self._price_by(end, is_fed)
            if not self._losses_do_harm(price[inside], model.series_pu[inside]):
                return None
            of_load, moved = (price[inside] * load).real, 2 * np.abs(half * (price[inside] - price[above]))
            of_shunt = (half * (price[inside] + price[above] * model.step[inside] ** 2)).real
            # What a shunt draws depends on its voltage, and moves to one end when the other is opened.
            for block, slope, margin, is_in in (
                (node_block[inside], of_load, moved + _SETTLED * np.abs(of_load), is_fed[inside]),
                (conductor_block[inside], of_shunt * mean, np.abs(of_shunt) * spread + moved, conductor == tie),
                (node_block[above], 0.0, moved, is_fed[above]),
            ):
                weight = slope + np.where(is_in, margin, -margin)
                row += group_sums(block % (count + 1), weight, count + 1)
                most += float(weight @ (is_in & (block >= 0)))
            most -= (1 - share) * float(of_load @ is_fed[inside])
            if len(low := np.flatnonzero(is_fed & (self._alpha > 0))):
                relief = self._alpha[low] * self._limit_beyond_the_way(end, is_fed, low)
                row += group_sums(node_block[low], relief, count + 1)
                most += float(relief.sum())
        return LinearLimit(weights[:, :count], most)

    def relief_by_restoring(self, top: int) -> float:
        """The most that the value falls if all below the top but one subtree has its source back, as by charging."""
        model, (_, highest_pu) = self._model, self._range_pu
        first = np.searchsorted(model.places, self._flows.zones.place[top])
        price, below = self._price[max(model.parent[first], 0)], np.arange(first, model.stop[first])
        of_shunt = (price * np.conj(2 * model.half_shunt_pu[below])).real
        effect = (price * model.load_pu[below]).real + np.minimum(of_shunt, 0) * highest_pu**2
        running = np.append(0.0, np.cumsum(effect))
        out = running[model.stop[below] - first] - running[1:] + np.maximum(effect, (price * model.load_pu[below]).real)
        return max(float(out.max() - running[-1]), 0.0)

    def _price_by(self, end: int, is_fed: Mask) -> Any:
        """At each place, were this tie to feed it: that of the nearest place on its way which the tie feeds now."""
        model = self._model
        if not is_fed.any():
            return np.full(len(is_fed), self._price[np.searchsorted(model.places, self._flows.routes.far[end])])
        nearest = nearest_marked(model.parent, is_fed | (model.parent < 0))
        return self._price[np.where(is_fed[nearest], nearest, is_fed.argmax())]

    def _limit_beyond_the_way(self, end: int, is_fed: Mask, low: Ints) -> Floats:
        """A node that is not fed stands at the voltage of one on its way, whose limit may be lower by this much."""
        model, ratio = self._model, self._switched.ratio
        near, far = np.searchsorted(model.places, [self._flows.routes.near[end], self._flows.routes.far[end]])
        above = along_path(model.parent, np.where(is_fed, self._lowest_pu / ratio, np.inf), np.minimum)
        least = np.minimum(above[low], min(above[near], self._lowest_pu[far] / ratio[far]))
        return self._lowest_pu[low] ** 2 - (least * ratio[low]) ** 2

    def _losses_do_harm(self, price: Any, impedance_pu: Any) -> bool:
        """The condition for convexity. It fails where a flow is strongly leading, or a reactance is negative."""
        return bool(((price * impedance_pu).real >= -1e-9 * np.abs(self._price).max() * np.abs(impedance_pu)).all())
