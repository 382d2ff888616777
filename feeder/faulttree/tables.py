"""The tables of an analysis, in the engineer's own names."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Mask
from feeder.faulttree.bdd.cut_sets import Sums
from feeder.faulttree.bdd.exact import Exact
from feeder.faulttree.result import plain_count
from feeder.network.cuts import padded, quantify
from feeder.twostate.events import BasicEvents
from feeder.twostate.importance import importance


def order_table(by_order: dict[int, int]) -> pd.DataFrame:
    return pd.DataFrame({"order": list(by_order), "count": [plain_count(count) for count in by_order.values()]})


def cut_tables(
    events: BasicEvents, listed: list[list[int]], whole: Sums, by_frequency: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cut sets, and the same with a row for each member that can be the last to occur."""
    members, ids = padded(listed), events.ids
    figures = quantify(members, events.probability, events.initiating_rate)
    timed = figures.frequency > 0
    value, total = (figures.frequency, whole.frequency) if by_frequency else (figures.probability, whole.probability)
    order = _ranking(value, [(len(cut), cut) for cut in listed])
    columns = {
        "members": _cells(tuple(ids[event] for event in cut) for cut in listed),
        "order": (members >= 0).sum(axis=1),
        "probability": figures.probability,
        "frequency": np.where(timed, figures.frequency, np.nan),
        "duration_h": np.where(timed, _duration_h(events, members), np.nan),
    }
    cuts = {name: column[order] for name, column in columns.items()} | _shares(value[order], total)

    cut, place = np.nonzero(figures.initiated > 0)
    order = _ranking(figures.initiated[cut, place], [listed[row] for row in cut])
    cut, place = cut[order], place[order]
    last = members[cut, place].tolist()
    rows = {
        "initiator": np.array([ids[event] for event in last], dtype=object),
        "enablers": _cells(tuple(ids[e] for e in listed[row] if e != own) for row, own in zip(cut, last, strict=True)),
        "frequency": figures.initiated[cut, place],
    }
    return pd.DataFrame(cuts), pd.DataFrame(rows | _shares(figures.initiated[cut, place], whole.frequency))


def importance_table(
    events: BasicEvents, shown: Mask, exact: Exact, whole: Sums, started: Floats, more: dict[str, Floats]
) -> pd.DataFrame:
    """The most critical first."""
    chance, top = events.probability, exact.probability
    in_cuts = top * whole.probability_with / _positive(whole.probability)
    with np.errstate(over="ignore"):
        measures = importance(top, chance, exact.if_failed, exact.if_sound, in_cuts)
    # The derivative keeps digits that the difference of two probabilities loses.
    measures |= {"birnbaum": exact.birnbaum, "criticality": exact.birnbaum * chance / _positive(top)}
    columns = {
        "probability": chance,
        "failure_rate": events.rate,
        "duration_h": events.duration_h,
        **measures,
        "frequency_started": started,
        "frequency_share": whole.frequency_with / _positive(whole.frequency),
        **more,
    }
    order = np.lexsort((-np.nan_to_num(started), -_rounded(measures["criticality"])))
    order = order[shown[order]]
    index = pd.Index([events.ids[event] for event in order], dtype=object, name="id")
    return pd.DataFrame(np.column_stack(list(columns.values()))[order], index=index, columns=list(columns))


def no_importance() -> pd.DataFrame:
    return pd.DataFrame(index=pd.Index([], dtype=object, name="id"))


def _cells(tuples: Iterable[tuple[str, ...]]) -> np.ndarray:
    return np.fromiter(tuples, dtype=object)


def _duration_h(events: BasicEvents, members: np.ndarray) -> Floats:
    """A cut set lasts until the first of its members ends."""
    with np.errstate(divide="ignore"):
        ending = np.where(events.repaired, 1 / events.duration_h, 0.0)
        return 1 / np.append(ending, 0.0)[members].sum(axis=1)


def _shares(values: Floats, total: float) -> dict[str, Floats]:
    return {"share": values / _positive(total), "cumulative_share": np.minimum(values.cumsum() / _positive(total), 1)}


def _ranking(values: Floats, ties: list[object]) -> np.ndarray:
    keys = list(zip((-_rounded(values)).tolist(), ties, strict=True))
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.intp)


def _rounded(values: Floats) -> Floats:
    """So that equal figures keep the order of the input, whatever their last bits."""
    fraction, exponent = np.frexp(np.nan_to_num(values))
    return np.ldexp(fraction.round(12), exponent)


def _positive(value: float) -> float:
    return value if 0 < value < np.inf else np.nan
