"""`composite`: the indices of the system and of each load, as tables."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feeder.adequacy.demand import Settings, is_a_year, study_settings
from feeder.adequacy.evaluate import Names, describe_grid
from feeder.adequacy.outage_table import CapacityGrid
from feeder.arrays import Floats
from feeder.composite.estimate import CompositeEstimate, Estimator, generation_grid, generation_loss
from feeder.composite.losses import RATING, SEPARATION
from feeder.composite.profile import DAYS, ENERGY, EVENTS, HOURS
from feeder.composite.stopping import StoppingRule
from feeder.composite.system import CompositeSystem, read_system
from feeder.network.case import Case, contents
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.tables.problems import InputError, Problem
from feeder.tables.results import Result, write_result
from feeder.workers import Progress

_MODEL = (
    "The flow is DC, with no losses. Units run anywhere from 0 to their capacity, and each island serves itself.",
    "A fault takes out its own branch alone, as if that had perfect breakers at both ends.",
    "Frequencies take it that no rise in the load ends a load's shedding. Where one does, that load's is too low.",
    "A load's failure_rate and outage_h are for a year, and count the shedding of any part of it.",
)


@dataclass(frozen=True, eq=False, repr=False)
class Composite(Result):
    """The indices of the system and of each load, and what causes the loss. docs/composite.md explains them."""

    system: pd.Series
    generation: pd.Series
    loads: pd.DataFrame
    causes: pd.DataFrame
    search: pd.Series
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all tables, as a folder of CSV or an .xlsx workbook."""
        tables = {name: pd.DataFrame([row]) for name, row in self._figures().items()} | self._tables()
        write_result(Path(path), "composite", tables, self.assumptions, self.warnings)

    def _parts(self) -> dict[str, Any]:
        return self._figures() | self._tables()

    def _figures(self) -> dict[str, Any]:
        return {name: getattr(self, name).to_dict() for name in ("system", "generation", "search")}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"loads": self.loads, "causes": self.causes}

    def __repr__(self) -> str:
        lines = [f"<Composite LOLP {self.system['lolp']:.4g}, EENS {self.system['eens_mwh']:.5g} MWh>"]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])


def composite(
    case: Case,
    *,
    method: str = "auto",
    precision: float | None = None,
    max_states: int = 1_000_000,
    time_limit_s: float = 300.0,
    seed: int = 0,
    add: Names = (),
    retire: Names = (),
    settings: Settings | None = None,
    progress: Progress | None = None,
) -> Composite:
    """Loss of load when units and branches both fail, and branches have ratings.

    Args:
        case: A case with units, demand, and branches with ratings and reactances.
        method: "enumeration" visits the likeliest states, and "sampling" draws them by Monte Carlo. "auto"
            enumerates, and samples what is left if there are too many.
        precision: The share of LOLP and EENS that the states left out may add (0.001), or that the standard errors
            may be (0.01).
        max_states: The most states to visit.
        time_limit_s: Sampling ends after this.
        seed: Of the sampling.
        add: Candidate units to build, by id or plant.
        retire: Units to take out, by id or plant.
        settings: Values that override those of the case.
        progress: Is called with the work that is done and the work in all.

    Returns:
        The loss-of-load indices of the system and of each load, with their errors.
    """
    contents(case)
    asked = StoppingRule(method, precision, max_states, time_limit_s, seed)
    system = read_system(case, study_settings(case, settings), add, retire)
    grid = generation_grid(system)
    floor = generation_loss(system, grid)
    estimator = Estimator(system, floor, progress)
    estimate = estimator.run(asked)
    indices = _indices(system, estimate.loss) | _errors(system, estimate)
    search = {
        "method": estimate.method,
        "error_kind": "std_error" if estimate.samples else "bound",
        "converged": estimate.precise,
        "enumerated": estimate.enumerated,
        "unvisited_probability": estimate.left_out,
        "samples": estimate.samples,
        "seed": int(seed),
        "states_solved": estimator.judge.states_solved,
        "programmes": estimator.judge.solves,
    }
    return Composite(
        _of_system(indices, system),
        _of_system(_indices(system, floor), system),
        _loads(case, system, indices),
        _causes(system, floor, estimate),
        pd.Series(search, dtype=object),
        (_describe(estimate, seed), *system.notes, *_MODEL),
        (*system.warnings, *_imprecision(estimate), *_rounding(system, grid)),
    )


def problems(case: Case) -> list[Problem]:
    """What `composite` would refuse or warn of, in a case whose units have nodes."""
    if contents(case).tables["units"].blank("node").all() or contents(case).graph is None:
        return []
    try:
        found = read_system(case, study_settings(case, None)).warnings
    except InputError as error:
        found = error.problems
    return [problem for problem in found if problem not in case.warnings]


def _indices(system: CompositeSystem, loss: Floats) -> dict[str, Floats]:
    loss, hours = loss.clip(min=0.0) + 0.0, system.loads.profile.hours
    lolh_h, lolf = np.minimum(loss[:, HOURS], hours), loss[:, EVENTS] * (1.0 if system.timed else np.nan)
    return {
        "lolp": lolh_h / hours,
        "lole_d": loss[:, DAYS],
        "lolh_h": lolh_h,
        "eens_mwh": loss[:, ENERGY],
        "edns_mw": loss[:, ENERGY] / hours,
        "lolf": lolf,
        "duration_h": lolh_h / np.where(lolf > 0, lolf, np.nan),
    }


def _errors(system: CompositeSystem, estimate: CompositeEstimate) -> dict[str, Floats]:
    return {
        f"{name}_error": values for name, values in _indices(system, estimate.error).items() if name != "duration_h"
    }


def _of_system(indices: dict[str, Floats], system: CompositeSystem) -> pd.Series:
    sizes = {"installed_mw": float(system.capacity_mw.sum()), "peak_mw": float(system.loads.peak_mw)}
    return pd.Series(sizes | {name: float(values[-1]) for name, values in indices.items()})


def _loads(case: Case, system: CompositeSystem, indices: dict[str, Floats]) -> pd.DataFrame:
    loads, hours = system.loads, system.loads.profile.hours
    yearly = 1.0 if is_a_year(hours) else HOURS_PER_YEAR / hours
    columns = {
        "node": pd.Series(contents(case).tables["loads"]["node"][loads.rows], index=loads.ids, dtype=object),
        "peak_mw": loads.share * loads.peak_mw,
        "shed_rank": np.arange(len(loads.ids)) + 1,
        "failure_rate": yearly * indices["lolf"][:-1],
        "outage_h": yearly * indices["lolh_h"][:-1],
    }
    frame = pd.DataFrame(columns | {name: values[:-1] for name, values in indices.items()}, index=loads.ids)
    return frame.iloc[np.argsort(loads.rows)]


def _causes(system: CompositeSystem, floor: Floats, estimate: CompositeEstimate) -> pd.DataFrame:
    rows = [("generation", "", floor[-1, ENERGY])]
    for kind, name in ((RATING, "rating"), (SEPARATION, "separation")):
        rows += [(name, *row) for row in zip([*system.branches.ids, ""], estimate.causes[kind], strict=True)]
    frame = pd.DataFrame(rows, columns=["cause", "branch", "eens_mwh"])
    total = estimate.loss[-1, ENERGY]
    frame = frame[frame["eens_mwh"] > 1e-12 * total].sort_values("eens_mwh", ascending=False, kind="stable")
    return frame.assign(share=frame["eens_mwh"] / (total or 1.0)).reset_index(drop=True)


def _describe(estimate: CompositeEstimate, seed: int) -> str:
    start = "The loss from generation alone comes from its outage table. What the network adds is"
    if not estimate.samples:
        left = f"those left out have a probability of {estimate.left_out:.2g}, and each error is a bound"
        return f"{start} summed over {estimate.enumerated:,} states: {left if estimate.left_out else 'all there are'}."
    first = f" summed over the likeliest {estimate.enumerated:,} states, and for the rest" * bool(estimate.enumerated)
    return f"{start}{first} estimated from {estimate.samples:,} samples (seed {seed}): each error is a standard error."


def _imprecision(estimate: CompositeEstimate) -> list[Problem]:
    if estimate.precise:
        return []
    reached = f"EENS is {estimate.loss[-1, ENERGY]:.4g} MWh with an error of {estimate.error[-1, ENERGY]:.2g}"
    if estimate.samples:
        reached += ", which is itself unsure if few samples lost load"
    remedy = "Raise max_states or the time limit" if estimate.samples else "Raise max_states, or choose sampling"
    return [Problem(f"the precision was not reached: {reached}", remedy, "warning")]


def _rounding(system: CompositeSystem, grid: CapacityGrid) -> list[Problem]:
    if grid.exact:
        return []
    low, high = (
        generation_loss(system, bound)[-1] for bound in (replace(grid, rounding="down"), replace(grid, rounding="up"))
    )
    spread = high - low
    message = (
        f"{describe_grid(grid)}, which adds an error of at most {spread[HOURS]:.2g} h and {spread[ENERGY]:.2g} MWh"
    )
    return [Problem(message, "Round the capacities yourself for an exact table", "warning")]
