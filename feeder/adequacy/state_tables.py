"""The tables of the frequency and duration method, for those who want to see its steps."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from feeder.adequacy.demand import Settings
from feeder.adequacy.evaluate import Names, describe_grid, open_system
from feeder.adequacy.indices import grid_of
from feeder.adequacy.loads import TwoLevel
from feeder.adequacy.outage_models import OutageModel
from feeder.adequacy.outage_table import build, cumulate
from feeder.adequacy.states import StateTable, of_fleet
from feeder.adequacy.studies import AdequacyStudy
from feeder.adequacy.system import GenerationSystem
from feeder.network.case import Case
from feeder.tables.problems import Problem, did_you_mean, refusal

_KINDS = ("outage", "margin", "ties", "assistance", "equivalent")


def adequacy_table(
    case: Case, kind: str = "outage", *, add: Names = (), retire: Names = (), settings: Settings | None = None
) -> AdequacyStudy:
    """Every state of each area, with its probability, rates and cumulative frequency.

    Args:
        case: A case with generating units and demand.
        kind: "outage" (the units), "margin" (the units less the load), "ties", "assistance" (what the neighbour can
            spare, up to the ties' capacity) or "equivalent" (the neighbour through the ties, as one unit).
        add: Candidate units to build, by id or plant.
        retire: Units to take out, by id or plant.
        settings: Values that override those of the case.

    Returns:
        A table with a row for each state of each area.
    """
    if kind not in _KINDS:
        raise refusal(
            "there is no such table", did_you_mean(kind, _KINDS, f"Choose from {', '.join(_KINDS)}"), value=kind
        )
    system = open_system(case, add, retire, settings, needs_load=kind not in ("outage", "ties"))
    areas = [area for area in system.loads if kind in ("outage", "margin") or system.ties_of(area)]
    if not areas:
        raise refusal("this table needs two areas with a tie", "Add the table `interties`", value=kind)
    rows = pd.concat([_table(system, area, kind) for area in areas], ignore_index=True)
    notes = system.assumptions()
    if system.settings.get("load_uncertainty") or any(unit.overhauls for unit in system.units):
        notes.append("This table has no unit on maintenance, and the load as it is forecast.")
    shortcuts = dict.fromkeys(describe_grid(grid_of(system, area)) for area in areas if kind != "ties")
    warnings = [Problem(text, "The indices state the error that follows", "warning") for text in shortcuts if text]
    return AdequacyStudy(kind, rows, tuple(notes), (*system.warnings, *warnings))


def _table(system: GenerationSystem, area: str, kind: str) -> pd.DataFrame:
    models = [unit.model for unit in system.fleet(area)]
    if kind == "outage":
        return _frame(area, _outages(system, area), _installed_mw(system, area), models)
    if kind == "margin":
        frame = _frame(area, _deficits(system, area), 0.0, models)
        return frame.drop(columns="outage_mw").rename(columns={"available_mw": "margin_mw"})

    ties, neighbour = system.ties_of(area), system.neighbour(area) or ""
    tie_mw = sum(tie.capacity_mw * tie.count for tie in ties)
    circuits, models = of_fleet((tie.model, tie.count) for tie in ties), [tie.model for tie in ties if tie.count]
    if kind == "ties":
        return _frame(area, circuits, tie_mw, models)
    deficits, its_models = _deficits(system, neighbour), [unit.model for unit in system.fleet(neighbour)]
    spare = StateTable(deficits.outage_mw + tie_mw, deficits.rows).clipped(0.0, tie_mw)
    if kind == "assistance":
        return _frame(area, spare, tie_mw, its_models)
    return _frame(area, spare.in_series(circuits), tie_mw, models + its_models)


def _installed_mw(system: GenerationSystem, area: str) -> float:
    return sum(unit.capacity_mw * unit.count for unit in system.fleet(area))


def _outages(system: GenerationSystem, area: str) -> StateTable:
    fleet = ((unit.model, unit.count) for unit in system.fleet(area))
    return StateTable.of_table(build(fleet, grid_of(system, area), rates=True))


def _deficits(system: GenerationSystem, area: str) -> StateTable:
    """The margins, with their sign turned."""
    load = system.loads[area]
    if isinstance(load, TwoLevel):
        levels, rows = load.mw, load.states()
    elif not np.ptp(load.mw):
        levels, rows = load.mw[:1], np.eye(4, 1)
    else:
        raise refusal("a table of margins needs a load with few states", "Set load_model to two-level or peak")
    return _outages(system, area).plus(StateTable.merged(levels - _installed_mw(system, area), rows))


def _frame(area: str, states: StateTable, capacity_mw: float, models: Iterable[OutageModel]) -> pd.DataFrame:
    probability, _, up, down = states.rows.clip(min=0.0)
    up[0] = down[-1] = 0.0  # and not what rounding leaves
    cumulative, frequency = cumulate(states.rows)[:, :-1]
    known = 1.0 if all(model.timed for model in models) else np.nan
    columns = {
        "area": area,
        "outage_mw": states.outage_mw,
        "available_mw": np.round(capacity_mw - states.outage_mw, 8) + 0.0,
        "probability": probability,
        "up_rate": known * up / probability,
        "down_rate": known * down / probability,
        "cumulative_probability": cumulative,
        "cumulative_frequency": known * frequency,
    }
    return pd.DataFrame(columns)
