"""Studies that assess a system many times: sweeps, and the load that a plant can carry."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from feeder.adequacy.demand import Settings
from feeder.adequacy.evaluate import BOUNDED, Names, assess, index_row, open_system
from feeder.adequacy.fleet import Intertie, named
from feeder.adequacy.indices import Assessor, grid_of
from feeder.adequacy.system import GenerationSystem
from feeder.network.case import Case
from feeder.tables.declarations import generation
from feeder.tables.problems import Problem, did_you_mean, refusal
from feeder.tables.results import Result, write_result

_OF_TIES = ("tie_mw", "circuits")
_OF_PLANTS = ("add", "retire", "retire_in_turn")
_OF_SETTINGS = tuple(column.name for column in generation.SETTINGS if column.kind == "number")
_ELCC_PRECISION = 5e-7  # of the capacity, in each of two searches


@dataclass(frozen=True, eq=False, repr=False)
class AdequacyStudy(Result):
    """One table: a sweep, a plant's load-carrying capability, or a table of states."""

    study: str
    rows: pd.DataFrame
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table, in a folder as CSV or in an .xlsx workbook."""
        write_result(Path(path), "adequacy", {"study": self.rows}, self.assumptions, self.warnings)

    def _parts(self) -> dict[str, Any]:
        return {"study": self.study, "rows": self.rows}

    def __repr__(self) -> str:
        lines = [f"<AdequacyStudy {self.study}>", repr(self.rows)]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])


def adequacy_sweep(
    case: Case,
    parameter: str,
    values: Iterable[float | str],
    *,
    add: Names = (),
    retire: Names = (),
    settings: Settings | None = None,
) -> AdequacyStudy:
    """The indices of each area at each value of one parameter.

    Args:
        case: A case with generating units and demand.
        parameter: `tie_mw`, `circuits`, a setting such as `exposure` or `years_ahead`; or `add`, `retire` or
            `retire_in_turn`.
        values: Its values. For the last three they name plants, with `+` between those that go together.
        add: Candidate units to build, by id or plant.
        retire: Units to take out, by id or plant.
        settings: Values that override those of the case.

    Returns:
        A table with a row for each value and area.
    """
    known = (*_OF_TIES, *_OF_PLANTS, *_OF_SETTINGS)
    if parameter not in known:
        raise refusal(
            "this can't be swept", did_you_mean(parameter, known, f"Choose from {', '.join(known)}"), value=parameter
        )
    values = [values] if isinstance(values, str) else list(values)
    if not values:
        raise refusal("the sweep has no values", "Give at least one", value=parameter)
    systems: list[tuple[float | str, GenerationSystem]]
    if parameter in _OF_PLANTS:
        systems = _plant_steps(open_system(case, add, retire, settings), parameter, [str(value) for value in values])
    elif parameter in _OF_TIES:
        base = open_system(case, add, retire, settings)
        systems = [(value, _with_ties(base, parameter, value)) for value in _numbers(parameter, values)]
    else:
        changes = [(value, {**(settings or {}), parameter: value}) for value in _numbers(parameter, values)]
        systems = [(value, open_system(case, add, retire, change)) for value, change in changes]

    assessor, frames, warnings = Assessor(), [], []
    for value, system in systems:
        areas, _, found = assess(system, assessor)
        frames.append(areas.rename_axis("area").reset_index().assign(value=value))
        warnings += [*system.warnings, *(replace(w, message=f"at {parameter} = {value}, {w.message}") for w in found)]
    rows = pd.concat(frames, ignore_index=True)
    rows.insert(0, parameter, rows.pop("value"))
    first = systems[0][1]
    notes = [note for note in first.assumptions() if f"({parameter}" not in note]
    notes += [f"{name} is {value:g}." for name, value in first.settings.items() if _unsaid(name, parameter, notes)]
    return AdequacyStudy("sweep", rows, tuple(notes), tuple(dict.fromkeys(warnings)))


def elcc(
    case: Case,
    plant: str,
    *,
    index: str = "lole_d",
    add: Names = (),
    retire: Names = (),
    settings: Settings | None = None,
) -> AdequacyStudy:
    """A plant's effective load-carrying capability: the constant load that it lets its area take on at the same risk.

    Args:
        case: A case with generating units and demand.
        plant: One that is built, or a candidate.
        index: The measure of risk that is held.
        add: Candidate units to build, by id or plant.
        retire: Units to take out, by id or plant.
        settings: Values that override those of the case.

    Returns:
        A table with that load in MW.
    """
    if index not in BOUNDED:
        raise refusal("ELCC can't be held to this index", f"Choose from {', '.join(BOUNDED)}", value=index)
    base = open_system(case, add, retire, settings)
    units = named(base.units, plant)
    without = base.with_plants(retire=[plant] * (not units or any(unit.built for unit in units)))
    with_it = without.with_plants(add=[plant])
    area, capacity_mw = units[0].area, sum(unit.capacity_mw * unit.count for unit in units)
    if any(unit.area != area for unit in units) or not capacity_mw:
        raise refusal("the plant lies in several areas, or has no capacity", "Name units of one area", value=plant)
    assessor = Assessor()
    before, after = assess(without, assessor), assess(with_it, assessor)
    target, precision_mw = before.areas.at[area, index], _ELCC_PRECISION * capacity_mw

    def carried_mw(system: GenerationSystem, start_mw: float, most_mw: float) -> float:
        grid = grid_of(system, area)

        def holds(added_mw: float) -> bool:
            loaded = replace(system, added_mw={area: start_mw + added_mw})
            return bool(index_row(loaded, area, assessor.totals(loaded, area, grid))[index] <= target * (1 + 1e-9))

        return _largest(holds, most_mw, precision_mw)

    # An index that moves in steps leaves room up to its next one, and that is no merit of the plant.
    tie_mw = sum(tie.capacity_mw * tie.count for tie in without.ties_of(area))
    surplus_mw = -min(float(without.loads[area].mw.min()), 0.0)
    spare_mw = carried_mw(without, 0.0, before.areas.at[area, "installed_mw"] + tie_mw + surplus_mw)
    elcc_mw = carried_mw(with_it, spare_mw, capacity_mw)
    row = {"plant": plant, "area": area, "capacity_mw": capacity_mw, "elcc_mw": elcc_mw}
    row |= {"share": elcc_mw / capacity_mw, "index": index, "without": target, "with": after.areas.at[area, index]}
    warnings = [*base.warnings, *before.warnings, *after.warnings]
    if not target or (index != "eens_mwh" and before.areas.at[area, "lolp"] > 0.1):
        message = (
            f"without the plant, {area} loses load {'so often' if target else 'so seldom'} that {index} says little"
        )
        warnings.append(Problem(message, "Set system_peak_mw to a load that it can nearly carry", "warning"))
    notes = (
        *with_it.assumptions(),
        f"ELCC is a constant load added to the plant's area, beyond the {spare_mw:.4g} MW that fit without it.",
    )
    return AdequacyStudy("elcc", pd.DataFrame([row]), notes, tuple(warnings))


def _largest(holds: Callable[[float], bool], most: float, precision: float) -> float:
    if holds(most):
        return most
    if not holds(precision):
        return 0.0
    low, high = 0.0, most
    for _ in range(math.ceil(math.log2(most / precision))):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def _unsaid(name: str, parameter: str, notes: list[str]) -> bool:
    """A setting whose note went because it named the swept one too."""
    return name in _OF_SETTINGS and name != parameter and not any(f"({name}" in note for note in notes)


def _numbers(parameter: str, values: Iterable[float | str]) -> list[float]:
    numbers = pd.to_numeric(pd.Series(values, dtype=object), errors="coerce").astype(float).tolist()
    for value, number in zip(values, numbers, strict=True):
        if not 0 <= number <= generation.MOST_MW or (parameter == "circuits" and number != math.floor(number)):
            kind = "whole numbers" if parameter == "circuits" else "numbers"
            raise refusal(f"{parameter} can't take this value", f"Write {kind}, 0 or more", value=str(value))
    return numbers


def _plant_steps(
    base: GenerationSystem, parameter: str, values: list[str]
) -> list[tuple[float | str, GenerationSystem]]:
    systems: list[tuple[float | str, GenerationSystem]] = [("(none)", base)]
    for value in values:
        names = [value] if named(base.units, value) else [name.strip() for name in value.split("+")]
        start = systems[-1][1] if parameter == "retire_in_turn" else base
        systems.append((value, start.with_plants(add=names) if parameter == "add" else start.with_plants(retire=names)))
    return systems


def _with_ties(system: GenerationSystem, parameter: str, value: float) -> GenerationSystem:
    total_mw = sum(tie.capacity_mw * tie.count for tie in system.ties)
    if len({tie.areas for tie in system.ties}) != 1 or not total_mw:
        raise refusal(f"a sweep of {parameter} needs one pair of tied areas", "Give their circuits in `interties`")
    if parameter == "tie_mw":
        return replace(system, ties=tuple(_scaled(tie, value / total_mw) for tie in system.ties))
    if len({(tie.capacity_mw, tie.model) for tie in system.ties}) > 1:
        raise refusal("a sweep of circuits needs circuits that are all alike", "Keep one row in `interties`")
    return replace(system, ties=(replace(system.ties[0], count=int(value)),))


def _scaled(tie: Intertie, factor: float) -> Intertie:
    states = tuple(state._replace(outage_mw=state.outage_mw * factor) for state in tie.model.states)
    return replace(tie, capacity_mw=tie.capacity_mw * factor, model=tie.model._replace(states=states))
