"""The layouts of one substation side by side."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from feeder.mesh.evaluate import mesh
from feeder.mesh.result import MeshEvaluation
from feeder.mesh.substations.equipment import read_equipment
from feeder.mesh.substations.layouts import LAYOUTS, Yard, build
from feeder.network.case import Case
from feeder.tables.problems import InputError, Problem, did_you_mean
from feeder.tables.results import Result, write_result
from feeder.workers import Progress

MOST_CIRCUITS = 200

_INVENTED = {"load_kw": 20_000.0, "voll_per_kwh": 10.0, "discount_rate": 0.07, "horizon_years": 40.0}
_OF_LOADS = ["failure_rate", "outage_h", "duration_h", "ens_kwh", "planned_failure_rate", "planned_outage_h"]
_TRANSFER_BUS = (
    "While the main bus of main-and-transfer is out, its transfer bus joins lines to transformers with no breaker."
)


@dataclass(frozen=True, eq=False, repr=False)
class SubstationStudy(Result):
    """The layouts, the cheapest in all first. docs/substations.md explains the columns."""

    layouts: pd.DataFrame
    loads: pd.DataFrame
    """By ids such as `ring/T1`."""
    equipment: pd.DataFrame
    cases: Mapping[str, Case]
    """Each layout as an ordinary case, to edit and to study with `mesh`."""
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the tables, as a folder of CSV or an .xlsx workbook."""
        write_result(Path(path), "substation", self._parts(), self.assumptions, self.warnings)

    def _parts(self) -> dict[str, Any]:
        return {"layouts": self.layouts, "loads": self.loads, "equipment": self.equipment}

    def __repr__(self) -> str:
        return f"<SubstationStudy of {', '.join(self.layouts.index)}>"


def substation(
    *,
    lines: int = 2,
    transformers: int = 2,
    layouts: Sequence[str] | None = None,
    equipment: str | os.PathLike[str] | pd.DataFrame | None = None,
    parallel: bool = False,
    load_kw: float | None = None,
    voll_per_kwh: float | None = None,
    discount_rate: float | None = None,
    horizon_years: float | None = None,
    order: int | None = None,
    progress: Progress | None = None,
) -> SubstationStudy:
    """Draw busbar layouts for so many incoming lines and transformers, and compare their outages and costs.

    Args:
        lines: How many come in.
        transformers: How many there are.
        layouts: The names of those to compare: all by default.
        equipment: A table of failure data and costs, in place of the stand-ins.
        parallel: Any one transformer can carry all the load. Otherwise each has an equal part.
        load_kw: The average load.
        voll_per_kwh: The value of lost load.
        discount_rate: For the annualised cost.
        horizon_years: The years over which the cost is spread.
        order: The most members in a cut set.
        progress: Is called with the layouts that are done and the layouts in all.

    Returns:
        A row for each layout, and each layout as a case.
    """
    given = dict(zip(_INVENTED, (load_kw, voll_per_kwh, discount_rate, horizon_years), strict=True))
    terms = {name: _INVENTED[name] if value is None else value for name, value in given.items()}
    names = [layouts] if isinstance(layouts, str) else list(dict.fromkeys(layouts or LAYOUTS))
    if problems := _problems(lines, transformers, names, terms):
        raise InputError(problems)
    data, stand_ins, warnings = read_equipment(equipment)
    cases, rows, loads = {}, {}, []
    for done, name in enumerate(names):
        if progress:
            progress(done, len(names))
        yard = Yard(data, stand_ins, int(lines), int(transformers))
        cases[name] = build(name, yard, terms["load_kw"], parallel=parallel)
        result = mesh(cases[name], order=order)
        rows[name] = _row(result, yard, terms)
        loads.append(result.loads[_OF_LOADS].rename(index=f"{name}/{{}}".format))
        own = (warning for warning in result.warnings if warning.file != "types")  # the stand-ins are named already
        warnings += [replace(warning, file=name, row=None) for warning in own]
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("id")
    return SubstationStudy(
        table.sort_values("annual_cost", kind="stable"),
        pd.concat(loads),
        pd.DataFrame.from_dict(data, orient="index").rename_axis("id"),
        cases,
        _assumptions(given, terms, parallel) + (_TRANSFER_BUS,) * ("main-and-transfer" in names),
        tuple(warnings),
    )


def _row(result: MeshEvaluation, yard: Yard, terms: dict[str, float]) -> dict[str, float]:
    """The figures are means over the loads."""
    system, rate, years = result.system, terms["discount_rate"], terms["horizon_years"]
    capital = sum(count * yard.equipment[kind]["cost"] for kind, count in yard.counts.items())
    annuity = rate / (1 - (1 + rate) ** -years) if rate > 1e-12 else 1 / years
    ens_cost = system.ens_kwh * terms["voll_per_kwh"]
    return {
        "failure_rate": system.saifi,
        "outage_h": system.saidi,
        "duration_h": system.caidi,
        "ens_kwh": system.ens_kwh,
        "ens_cost": ens_cost,
        "capital_cost": capital,
        "annual_cost": ens_cost + capital * annuity,
        "planned_outage_h": result.planned.saidi if result.planned else 0.0,
        "breakers": int(yard.counts["breaker"]),
        "switches": int(yard.counts["switch"]),
    }


def _problems(lines: int, transformers: int, names: list[str], terms: dict[str, float]) -> list[Problem]:
    problems = [
        Problem("there is no such layout", did_you_mean(name, LAYOUTS, f"They are {', '.join(LAYOUTS)}"), value=name)
        for name in names
        if name not in LAYOUTS
    ]
    for name, count in (("lines", lines), ("transformers", transformers)):
        if not (1 <= count <= MOST_CIRCUITS and float(count).is_integer()):
            remedy = f"Give a whole number from 1 to {MOST_CIRCUITS}"
            problems.append(Problem("no substation has that many", remedy, column=name, value=str(count)))
    limits = {"discount_rate": (0, 1), "horizon_years": (1, 1000)}
    for name, value in terms.items():
        least, most = limits.get(name, (0, 1e12))
        if not least <= value <= most:
            remedy = f"Give a number from {least} to {most:g}"
            problems.append(Problem("this is out of range", remedy, column=name, value=f"{value:g}"))
    return problems


def _assumptions(given: dict[str, float | None], terms: dict[str, float], parallel: bool) -> tuple[str, ...]:
    def term(name: str) -> str:
        return f"{name} {terms[name]:,g}{' (an invented default)' * (given[name] is None)}"

    sharing = "Any one transformer can carry the load" if parallel else "Each transformer has its own part of the load"
    return (
        f"{sharing}, {term('load_kw')}. Any one line can supply it all, from a source that never fails.",
        f"annual_cost is ENS at {term('voll_per_kwh')}, and the capital as an annuity at {term('discount_rate')} "
        f"over {term('horizon_years')}.",
        "Planned outages are given apart, and are not in ENS or its cost. Faults during maintenance are.",
        "The figures are sums over the minimal cuts that `mesh` finds in each layout.",
    )
