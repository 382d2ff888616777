"""Balanced three-phase equivalents of lines and transformers, for formats that give their data by phase or winding.

Ratings in amperes and impedances on a winding's own voltage need each node's nominal voltage, which such a format
gives only here and there. So the elements are collected first, and `complete` spreads the voltages and converts them.
"""

import math
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from feeder.importers.draft import MERGED, RATES, Branch, Draft, DraftDevice, ModelSize, Values, remark

ALL_PHASES = frozenset("ABC")
LINK: Values = {"failure_rate": 0.0, "r_ohm": 0.0, "x_ohm": 0.0}
_ROOT_3 = math.sqrt(3)
_TAPS_PU = (0.5, 1.5)  # beyond these, a winding's rating is not that of its node


@dataclass
class Winding:
    node: str
    kv: float | None = None  # as rated: between lines, or from line to neutral
    kva: float | None = None
    ohm_per_kv2: complex | None = None  # its leg of the star equivalent
    tap_pu: float = 1.0


@dataclass
class Equivalents:
    """Adds branches to a draft."""

    draft: Draft
    kv: dict[str, float] = field(default_factory=dict)  # nominal, between lines
    _phases: dict[Branch, frozenset[str]] = field(default_factory=dict)
    _amps: dict[Branch, float] = field(default_factory=dict)
    _siemens: dict[Branch, float] = field(default_factory=dict)
    _windings: dict[Branch, tuple[Winding, Winding]] = field(default_factory=dict)

    def add(
        self,
        branch: Branch,
        phases: frozenset[str] = ALL_PHASES,
        ohm: complex | None = None,
        amps: float | None = None,
        siemens: float | None = None,
    ) -> Branch:
        """Add a branch that keeps the voltage.

        Args:
            branch: A line, a cable, a link or the like.
            phases: Those that it has.
            ohm: The series impedance of one phase, over the whole length.
            amps: The rating of one phase.
            siemens: The shunt susceptance of one phase, over the whole length.

        Returns:
            The branch.
        """
        self.draft.branches.append(branch)
        self._phases[branch] = phases
        if ohm is not None:
            branch.values |= _ohms(ohm * 3 / len(phases))
        if amps and amps > 0:
            self._amps[branch] = amps
        if siemens:
            self._siemens[branch] = siemens
        return branch

    def add_transformer(
        self, name: str, windings: Sequence[Winding], code: str, phases: frozenset[str] = ALL_PHASES
    ) -> list[Branch]:
        """Add a transformer. Between more than two nodes it is a star, with its faults on the first leg.

        Args:
            name: Its id.
            windings: The primary first, each at a node of its own.
            code: Its type in the model.
            phases: Those of its primary.

        Returns:
            Its one branch, or a leg for each winding.
        """
        first = windings[0]
        pairs = [(first, windings[1])]
        if len(windings) > 2:
            star = Winding(f"{name}_star", first.kv, ohm_per_kv2=0j)
            pairs = [(first, star), *((star, winding) for winding in windings[1:])]
        legs = []
        for start, end in pairs:
            ends = [start.node, end.node]
            if start is first:
                legs.append(Branch(name, ends, "transformer", {}, code))
            else:
                legs.append(Branch(f"{name}_{end.node}", ends, "winding", {"failure_rate": 0.0}))
            self._windings[self.add(legs[-1], phases)] = (start, end)
        return legs

    def complete(self) -> None:
        """Give the nodes their voltages and the branches their ratings, and make one branch of each set of phases."""
        self._spread_voltages()
        for node, kv in self.kv.items():
            self.draft.nodes.setdefault(node, {})["kv"] = float(f"{kv:.9g}")
        for branch, phases in self._phases.items():
            if branch in self._windings:
                branch.values |= self._of_transformer(*self._windings[branch])
            elif kv := self.kv.get(branch.ends[0], 0.0):
                if branch in self._amps:
                    branch.values["capacity_kw"] = len(phases) * kv / _ROOT_3 * self._amps[branch]
                if branch in self._siemens:
                    branch.values["charging_kvar"] = len(phases) / 3 * self._siemens[branch] * kv**2 * 1000
        unrated = (branch.id for branch in self._amps if "capacity_kw" not in branch.values)
        remark(self.draft.left_out, "The ratings of these branches, whose voltage is not known", unrated)
        unknown = (branch.id for branch in self._phases if "r_ohm" not in branch.values)
        remark(self.draft.left_out, "The impedances of these branches, which can't be had from the model", unknown)
        self._merge_phases()
        self.draft.warn(
            "phases are not modelled, so these ties of one or two phases may be taken to feed more than they can",
            (d.id for d in self.draft.devices if d.is_open and len(self._phases[d.branch]) < 3),
            "Give each a capacity_kw, or delete it",
        )

    def _spread_voltages(self) -> None:
        """Along lines before any transformer, and last through open devices, which may join different levels."""
        opened = {device.branch for device in self.draft.devices if device.is_open}
        at_node = defaultdict(list)
        for branch in self._phases:
            for node in branch.ends:
                at_node[node].append(branch)
        queues: list[deque[tuple[str, Branch]]] = [deque(), deque(), deque()]

        def reach(node: str) -> None:
            for branch in at_node[node]:
                queues[2 if branch in opened else branch in self._windings].append((node, branch))

        for node in self.kv:
            reach(node)
        while queue := next(filter(None, queues), None):
            node, branch = queue.popleft()
            if (far := branch.other_end(node)) not in self.kv and (kv := self._kv_beyond(branch, node)):
                self.kv[far] = kv
                reach(far)

    def _kv_beyond(self, branch: Branch, node: str) -> float | None:
        if branch not in self._windings:
            return self.kv[node]
        near, far = self._windings[branch][:: 1 if branch.ends[0] == node else -1]
        if not near.kv or not far.kv:
            return None
        if _misfit(self.kv[node], far.kv) < _misfit(self.kv[node], near.kv):  # it is drawn the other way round
            near.kv, far.kv = far.kv, near.kv
        return far.kv * _between_lines(self.kv[node], near.kv) if near.kv != far.kv else self.kv[node]

    def _of_transformer(self, start: Winding, end: Winding) -> Values:
        values: Values = {"capacity_kw": kva} if (kva := start.kva or end.kva) else {}
        kvs = [self.kv.get(winding.node, 0.0) for winding in (start, end)]
        if not all(kvs):
            return values
        low_kv = min(kvs)
        if start.kv and end.kv:
            rated = [
                rating * _between_lines(kv, rating) * winding.tap_pu / kv
                for winding, rating, kv in ((start, start.kv, kvs[0]), (end, end.kv, kvs[1]))
            ]
            if _TAPS_PU[0] < (ratio := rated[1] / rated[0]) < _TAPS_PU[1]:
                low_kv *= rated[kvs[1] <= kvs[0]]
                values |= {"tap_pu": ratio} if abs(ratio - 1) > 1e-3 else {}
        if start.ohm_per_kv2 is not None and end.ohm_per_kv2 is not None:
            values |= _ohms((start.ohm_per_kv2 + end.ohm_per_kv2) * low_kv**2)
        return values

    def _merge_phases(self) -> None:
        """Elements on different phases between two nodes are neither a loop nor a reserve for each other."""
        opened = {device.branch for device in self.draft.devices if device.is_open}
        groups = defaultdict(list)
        for branch, phases in self._phases.items():
            if len(phases) < 3:
                groups[frozenset(branch.ends), branch in opened, bool(branch.circuits)].append(branch)
        merged_into: dict[Branch, Branch] = {}
        names = []
        for group in groups.values():
            if len(group) > 1 and self._on_different_phases(group):
                first, *others = sorted(group, key=lambda branch: (branch.kind != "transformer", branch.kind == "link"))
                names.append(" + ".join(branch.id for branch in (first, *others)))
                _add_up(first, [branch for branch in others if branch.kind == first.kind])
                self._phases[first] = frozenset().union(*(self._phases[branch] for branch in group))
                merged_into |= dict.fromkeys(others, first)
        what = "Elements on different phases between two nodes, each set as one branch with the sum of their rates"
        remark(self.draft.merged, what, names)
        self.draft.lost[MERGED] += ModelSize.of(merged_into)
        self.draft.branches = [branch for branch in self.draft.branches if branch not in merged_into]
        shared = set(merged_into.values())
        kept: dict[object, DraftDevice] = {}
        twins = []
        for device in self.draft.devices:
            device.branch = merged_into.get(device.branch, device.branch)
            place = (device.branch, device.kind, device.at) if device.branch in shared else device
            if kept.setdefault(place, device) is not device:
                twins.append(device.id)
        self.draft.devices = list(kept.values())
        remark(self.draft.merged, "Devices beside one of their kind on another phase", twins)

    def _on_different_phases(self, group: list[Branch]) -> bool:
        phases = [self._phases[branch] for branch in group]
        if any(branch.kind == "transformer" for branch in group):  # the units of a delta share conductors
            return len(set(phases)) == len(phases)
        return sum(map(len, phases)) == len(frozenset().union(*phases))


def sequence_ohm(matrix: Sequence[Sequence[complex]]) -> complex:
    """The positive-sequence impedance of a transposed line.

    Args:
        matrix: The self and mutual impedances of its phases.

    Returns:
        The mean self impedance less the mean mutual one.
    """
    size = len(matrix)
    own = sum(matrix[phase][phase] for phase in range(size))
    return own / size - (sum(map(sum, matrix)) - own) / max(size * (size - 1), 1)


def star_legs(between: Sequence[complex]) -> list[complex]:
    """The star equivalent of a transformer.

    Args:
        between: The impedance between windings 1 and 2, and if there is a third, between 1 and 3 and between 2 and 3.

    Returns:
        The impedance of each winding's leg.
    """
    if len(between) == 1:
        return [between[0] / 2] * 2
    return [sum(between) / 2 - opposite for opposite in reversed(between)]


def _ohms(impedance: complex) -> Values:
    return {"r_ohm": max(impedance.real, 0.0), "x_ohm": impedance.imag}


def _between_lines(nominal_kv: float, rated_kv: float) -> float:
    """√3 for a winding that is rated from line to neutral, and otherwise 1."""
    return _ROOT_3 if nominal_kv / rated_kv > math.sqrt(_ROOT_3) else 1.0


def _misfit(nominal_kv: float, rated_kv: float) -> float:
    return min(abs(math.log(nominal_kv / rated_kv / factor)) for factor in (1, _ROOT_3))


def _add_up(first: Branch, others: list[Branch]) -> None:
    for other in others:
        first.circuits += other.circuits
        sums = (*RATES, "temporary_rate", "temporary_rate_per_km", "capacity_kw", "charging_kvar", "no_load_kw")
        for name in first.values.keys() & other.values.keys() & set(sums):
            first.values[name] += other.values[name]
        one, two = (complex(each.values.get("r_ohm", 0), each.values.get("x_ohm", 0)) for each in (first, other))
        if one and two and one + two:
            first.values |= _ohms(one * two / (one + two))
