"""Limits that a year may pass, and schemes that reward or penalise it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from feeder.arrays import Floats, Ints
from feeder.network.lookup import Scope, look_up
from feeder.radial.simulation.conditions import out_of_range
from feeder.radial.simulation.years import PLANNED, SimulationModel, Years
from feeder.radial.studies.evaluate import Evaluation
from feeder.tables.problems import Problem, did_you_mean, name_some, refusal

_EVERY = ("*", "load:*", "feeder:*")
OF_A_LOAD = {"saifi": "failure_rate", "saidi": "outage_h", "maifi": "momentary_rate"}
_TOTALS = ("ens_kwh", "ecost")

# A year exactly at a limit does not pass it, whatever rounding says.
_ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True)
class Scheme:
    """A year's payment: `rate` for each unit by which the index lies above the dead band, and less that below it."""

    index: str = "saidi"
    target: float
    rate: float
    dead_band: float = 0.0
    """On each side of the target, in the index's unit."""
    cap: float = math.inf
    reward_rate: float | None = None
    """By default `rate`. With 0 there are only penalties."""
    reward_cap: float | None = None
    """By default `cap`."""


def scheme_problems(scheme: Scheme) -> Iterator[Problem]:
    for name, value in vars(scheme).items():
        if name != "index" and not (value is None and name.startswith("reward")):
            yield from out_of_range(name, value, 0, math.inf) if name.endswith("cap") else out_of_range(name, value)


def payments(scheme: Scheme, values: Floats) -> Floats:
    """Penalties are positive, and rewards negative."""
    beyond = np.abs(values - scheme.target) - scheme.dead_band
    beyond = np.where(beyond > _ROUNDING * scheme.target, beyond, 0.0)
    reward_rate = scheme.rate if scheme.reward_rate is None else scheme.reward_rate
    reward = np.minimum(beyond * reward_rate, scheme.cap if scheme.reward_cap is None else scheme.reward_cap)
    return np.where(values > scheme.target, np.minimum(beyond * scheme.rate, scheme.cap), 0.0 - reward)


def passes(values: Floats, limit: Floats) -> Ints:
    """In how many years each series is above its limit."""
    return (values > limit[:, None] * (1 + _ROUNDING)).sum(axis=1)


@dataclass(frozen=True)
class Watched:
    """One index of the system, or of one or all of the feeders or loads."""

    scope: str
    ids: list[str]
    index: str
    series: str
    rows: Ints
    factor: Floats

    def values(self, years: Years) -> Floats:
        found = {"system": years.system, "feeder": years.feeders, "load": years.loads}[self.scope]
        return found[self.series][self.rows] * self.factor[:, None]


def watch(model: SimulationModel, name: str) -> Watched:
    """Reads a name such as `saidi`, `S16.saidi`, `L22.outage_h`, `*.saidi` (feeders) or `*.outage_h` (loads)."""
    network, name = model.network, str(name).strip()
    planned = PLANNED if model.planned.per_year else ()
    known = (*OF_A_LOAD, *OF_A_LOAD.values(), *_TOTALS, *model.thresholds.names, *planned)
    index = next((each for each in known if f".{name.lower()}".endswith(f".{each}")), "")
    owner = name[: -len(index) - 1]
    if not index or (owner and index in PLANNED):
        remedy = did_you_mean(name.rpartition(".")[2], known, f"Write one of {', '.join(known)}, alone or as ID.index")
        raise refusal("the simulation has no such index", remedy, value=name)
    of_group = {own: group for group, own in OF_A_LOAD.items()}.get(index, index)
    scopes: tuple[Scope, ...] = ("feeder", "load") if of_group == index else ("load", "feeder")
    if owner in _EVERY and (owner[:-2] or scopes[0]) == "load":
        return _of_loads(model, of_group, np.arange(len(network.loads.ids)))
    if owner in _EVERY:
        rows, members = np.unique(network.load_feeder), None
        watched = Watched("feeder", network.feeder_ids[rows].tolist(), of_group, of_group, rows, np.ones(len(rows)))
    elif not owner:
        watched, members = Watched("system", [""], of_group, of_group, np.zeros(1, dtype=np.intp), np.ones(1)), None
    elif (element := look_up(network, owner, scopes)[0]).scope == "load":
        return _of_loads(model, of_group, np.array([element.position]))
    else:
        watched = Watched("feeder", [element.id], of_group, of_group, np.array([element.position]), np.ones(1))
        members = network.load_feeder == element.position
    _check_weights(model, name, of_group, slice(None) if members is None else members)
    return watched


def value_today(watched: Watched, name: str, evaluation: Evaluation) -> Floats:
    """What `evaluate` gives for each of the watched, which a limit such as +20% is counted from."""
    index = {own: group for group, own in OF_A_LOAD.items()}.get(watched.index, watched.index)
    if index not in (*OF_A_LOAD, *_TOTALS):
        remedy = f"Write a number. A percentage is for {', '.join((*OF_A_LOAD, *OF_A_LOAD.values(), *_TOTALS))}"
        raise refusal("a limit on this index can't be a change from today's value", remedy, value=name)
    if watched.scope == "system":
        return np.array([getattr(evaluation.system, index)])
    table = evaluation.loads if watched.scope == "load" else evaluation.feeders
    if new := [each for each in watched.ids if each not in table.index]:
        message = f"only the other case has {name_some(new)}, so there is no value today to count from"
        raise refusal(message, "Write a number", value=name)
    return table[index].loc[watched.ids].to_numpy()


def _of_loads(model: SimulationModel, of_group: str, loads: Ints) -> Watched:
    index = OF_A_LOAD.get(of_group, of_group)
    series, row, factor = model.load_series(index)
    return Watched("load", model.network.loads.ids[loads].tolist(), index, series, row[loads], factor[loads])


def _check_weights(model: SimulationModel, name: str, index: str, members: slice | np.ndarray) -> None:
    loads = model.network.loads
    needs = {
        "ens_kwh": (loads.avg_kw, "demand in kW"),
        "ecost": (loads.ecost_kw * (loads.sector >= 0), "demand with a damage function"),
    }
    weight, what = needs.get(index.removeprefix("planned_"), (loads.customers, "customers"))
    if not weight[members].any():
        message = f"this index is always 0, for want of {what}"
        raise refusal(message, "Fill that in, or choose another index", value=name)
