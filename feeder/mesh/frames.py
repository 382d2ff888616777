"""Cuts as tables in the engineer's own ids."""

from functools import cache

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Ints, expand, group_sums, ratio
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.network.cuts import padded, sums_by_member, unavailability
from feeder.network.mesh.cutsets.cuts import Cut, Member
from feeder.network.mesh.model.outages import FALSE_TRIP, PLANNED
from feeder.network.mesh.model.system import MeshSystem
from feeder.tables.problems import refusal
from feeder.twostate.importance import importance

ANY = "*"  # in place of a load's id: any of the loads
MOST_ROWS = 20_000_000

# In the order in which a cut's members are listed.
_LETTERS = {
    PLANNED: "M",
    "switching": "S",
    "return": "S",
    "repair": "R",
    "stuck": "B",
    "refuses": "T",
    "no_command": "C",
}
_RANK = {state: rank for rank, state in enumerate(_LETTERS)}


class PointTotals:
    """Some cuts, and a row for each load that each interrupts. The load past the last stands for any of them."""

    def __init__(self, system: MeshSystem, cuts: list[Cut]) -> None:
        self.system, self.cuts, self.loads = system, cuts, len(system.loads.ids)
        self.rate, self.duration_h = np.array([cut[2:] for cut in cuts], dtype=float).reshape(-1, 2).T
        self.outage_h = self.rate * self.duration_h
        self.cut, self.load = _rows(system, cuts)
        self.real = self.load < self.loads
        self.cost_per_kw = np.zeros(len(self.cut))
        sector = np.append(system.loads.sector, -1)[self.load]
        for position, damage in enumerate(system.damage):
            rows = np.flatnonzero(sector == position)
            self.cost_per_kw[rows] = (self.rate * damage(self.duration_h))[self.cut[rows]]

    def by_load(self, of_cut: Floats) -> Floats:
        return group_sums(self.load, of_cut[self.cut], self.loads + 1)

    def by_cut(self, of_load: Floats, of_row: Floats | float = 1.0) -> Floats:
        return group_sums(self.cut, np.append(of_load, 0)[self.load] * of_row, len(self.cuts))

    def caused(self) -> dict[str, Floats]:
        """Each cut's part in the system's indices."""
        loads = self.system.loads
        share = self.by_cut(ratio(loads.customers, loads.customers.sum()))
        return {
            "saifi": share * self.rate,
            "saidi": share * self.outage_h,
            "ens_kwh": self.by_cut(loads.avg_kw) * self.outage_h,
            "ecost": self.by_cut(loads.ecost_kw, self.cost_per_kw),
        }


def _rows(system: MeshSystem, cuts: list[Cut]) -> tuple[Ints, Ints]:
    if (count := sum(cut.points.bit_count() for cut in cuts)) > MOST_ROWS:
        message = f"the loads have {count:,} cuts between them, and the limit is {MOST_ROWS:,}"
        raise refusal(message, "Ask for fewer loads or a lower order, and study radial parts with `evaluate`")
    size = len(system.points) // 8 + 1
    packed = np.frombuffer(b"".join(cut.points.to_bytes(size, "little") for cut in cuts), dtype=np.uint8)
    filled = np.flatnonzero(packed)
    byte, bit = np.nonzero(np.unpackbits(packed[filled, None], axis=1, bitorder="little"))
    cut, point = np.divmod(filled[byte] * 8 + bit, size * 8)
    load_point = np.append(system.loads.point, len(system.points))
    order = np.argsort(load_point, kind="stable")
    row, place = expand(np.searchsorted(load_point[order], point), np.searchsorted(load_point[order], point, "right"))
    return cut[row], order[place]


def _described(system: MeshSystem, cuts: list[Cut]) -> pd.DataFrame:
    """The members, their states and the class of each cut."""

    @cache
    def words(member: Member) -> tuple[int, int, str, str, str]:
        state = f"{FALSE_TRIP}_{member.state}" if member.mode == FALSE_TRIP else member.state
        letter = _LETTERS.get(member.state, member.state)
        return _RANK.get(member.state, -1), member.element, system.names[member.element], state, letter

    rows = []
    for cut in cuts:
        _, _, names, states, letters = zip(*sorted(map(words, cut.members)), strict=True)
        rows.append((names, states, letters[0] if len(letters[0]) > 1 else "".join(letters)))
    return pd.DataFrame(rows, columns=["members", "states", "cut_class"], dtype=object)


def cut_tables(suffered: PointTotals) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each load's cuts, the most frequent first, and their sums by class."""
    labels = _described(suffered.system, suffered.cuts)
    order = np.lexsort((-suffered.rate[suffered.cut], suffered.load))
    cut, load = suffered.cut[order], suffered.load[order]
    ids = np.append(suffered.system.loads.ids.to_numpy(), ANY)
    cuts = labels.iloc[cut].reset_index(drop=True)
    cuts.insert(0, "load", pd.Series(ids[load], dtype=object))
    cuts = cuts.assign(**figures(suffered.rate[cut], suffered.outage_h[cut]))

    code, names = pd.factorize(labels["cut_class"])
    group, keys = pd.factorize(load * len(names) + code[cut])
    of_load, of_class = np.divmod(keys, max(len(names), 1))
    classes = pd.DataFrame({"load": ids[of_load], "cut_class": names.to_numpy()[of_class]}, dtype=object)
    sums = (group_sums(group, values[cut], len(keys)) for values in (suffered.rate, suffered.outage_h))
    classes = classes.assign(cut_count=np.bincount(group, minlength=len(keys)), **figures(*sums))
    return cuts[load < suffered.loads], classes


def figures(failure_rate: Floats, outage_h: Floats) -> dict[str, Floats]:
    return {
        "failure_rate": failure_rate,
        "outage_h": outage_h,
        "duration_h": ratio(outage_h, failure_rate),
        "probability": outage_h / HOURS_PER_YEAR,
    }


def event_table(suffered: PointTotals) -> pd.DataFrame:
    """Each set of elements that fail together, with all the loads that it cuts off. The costliest come first."""
    system, known = suffered.system, dict[tuple[tuple[int, str], ...], int]()
    keys = (tuple(sorted([member[:2] for member in cut.members])) for cut in suffered.cuts)
    event = np.array([known.setdefault(key, len(known)) for key in keys], dtype=np.intp)
    cut, load, count = suffered.cut[suffered.real], suffered.load[suffered.real], len(known)
    pairs, pair = np.unique(event[cut] * suffered.loads + load, return_inverse=True)
    of_pair, hit = np.divmod(pairs, suffered.loads)
    rate, outage_h = np.zeros((2, count))
    np.maximum.at(rate, of_pair, group_sums(pair, suffered.rate[cut], len(pairs)))
    np.maximum.at(outage_h, of_pair, group_sums(pair, suffered.outage_h[cut], len(pairs)))
    stops, ids = np.searchsorted(of_pair, np.arange(count + 1)).tolist(), system.loads.ids.to_numpy()[hit].tolist()
    names = cache(system.event_name)
    frame = pd.DataFrame(
        {
            "members": pd.Series([tuple([names(*member) for member in key]) for key in known], dtype=object),
            "loads": pd.Series([tuple(ids[stops[e] : stops[e + 1]]) for e in range(count)], dtype=object),
            "load_count": np.diff(stops).astype(int),
            "customers": group_sums(of_pair, system.loads.customers[hit], count),
            "failure_rate": rate,
            "duration_h": ratio(outage_h, rate),
        }
        | {name: group_sums(event, values, count) for name, values in suffered.caused().items()}
    )
    frame = frame[frame["load_count"] > 0]
    return frame.sort_values(["ens_kwh", "saidi", "failure_rate"], ascending=False, kind="stable", ignore_index=True)


def element_table(suffered: PointTotals) -> pd.DataFrame:
    """Each way in which an element fails: the indices of the cuts that hold it, and its importance to any load."""
    system = suffered.system
    chance = {(o.element, o.mode): float(unavailability(o.rate, o.repaired_h)) for o in system.outages}
    for vertex in sorted(system.uncertain):
        device = system.diagram.devices[vertex]
        ways = {"refuses" if device.normally_open else "stuck": device.success_prob, "no_command": device.command_prob}
        chance |= {(vertex, mode): 1 - works for mode, works in ways.items() if works < 1}
    position = {key: row for row, key in enumerate(chance)}
    members = padded([[position[member[:2]] for member in cut.members] for cut in suffered.cuts])
    columns = {f"{name}_involved": sums_by_member(members, v, len(chance)) for name, v in suffered.caused().items()}

    of_any = np.isin(np.arange(len(suffered.cuts)), suffered.cut[~suffered.real])
    rate, probability = suffered.rate * of_any, suffered.outage_h * of_any / HOURS_PER_YEAR
    top, own, in_cuts = (
        probability.sum(),
        np.array([*chance.values()]),
        sums_by_member(members, probability, len(chance)),
    )
    if_sound = np.where(in_cuts < top * (1 - 1e-12), top - in_cuts, 0)
    columns["frequency_share"] = ratio(sums_by_member(members, rate, len(chance)), rate.sum())
    columns |= importance(top, own, np.minimum(if_sound + ratio(in_cuts, own), 1), if_sound, in_cuts)
    ids = pd.Index([system.event_name(*key) for key in chance], dtype=object, name="id")
    labels = {"kind": [system.elements.kinds[e] for e, _ in chance], "mode": [mode for _, mode in chance]}
    frame = pd.DataFrame(labels, index=ids, dtype=object).assign(probability=own, **columns)
    return frame.sort_values(["ens_kwh_involved", "saidi_involved", "fussell_vesely"], ascending=False, kind="stable")
