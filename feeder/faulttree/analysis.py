"""The exact probability, minimal cut sets and importance measures of a fault tree, by binary decision diagrams."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from feeder.arrays import Floats
from feeder.faulttree import tables
from feeder.faulttree.bdd import cut_sets, exact
from feeder.faulttree.bdd.diagram import DecisionDiagram, build
from feeder.faulttree.bdd.subsets import TooLargeError
from feeder.faulttree.model import TreeLogic
from feeder.faulttree.result import TopFigures, TreeAnalysis
from feeder.faulttree.simulation import simulate_tree
from feeder.faulttree.tree import FaultTree, TreeSource
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.tables.columns import LARGEST
from feeder.tables.problems import InputError, Problem, name_some
from feeder.twostate.events import BasicEvents

MAX_NODES = 5_000_000
_LIKE_MESH = 0.02  # above what a sum of rare cuts counts twice
_LIMITS = {"leading": (0, 1e6), "max_nodes": (1000, 5e8), "lost_load_kw": (0, LARGEST), "voll_per_kwh": (0, LARGEST)}


def faulttree(
    tree: FaultTree | TreeSource,
    *,
    leading: int = 100,
    rank_by: Literal["probability", "frequency"] | None = None,
    switching: bool = True,
    lost_load_kw: float | None = None,
    voll_per_kwh: float | None = None,
    simulate: int | None = None,
    seed: int = 0,
    max_nodes: int = MAX_NODES,
) -> TreeAnalysis:
    """How likely and how frequent the top event is, and which events and cut sets bring it about.

    Args:
        tree: A `FaultTree`, or anything from which one is made.
        leading: How many minimal cut sets to list. All are counted.
        rank_by: Their order. By default it is "frequency" if the tree has one.
        switching: If false, every event lasts its repair time.
        lost_load_kw: The load that the top event interrupts.
        voll_per_kwh: The value of that load.
        simulate: Adds a Monte Carlo simulation of that many years, or of that many trials if no event has a rate.
        seed: Of that simulation.
        max_nodes: The largest decision diagram to build.

    Returns:
        The top event's figures, the leading cut sets, and the importance of each event.
    """
    tree = tree if isinstance(tree, FaultTree) else FaultTree(tree)
    model = tree._model
    given = {"lost_load_kw": lost_load_kw, "voll_per_kwh": voll_per_kwh}
    load_kw, price = (model.settings.get(name, math.nan) if value is None else value for name, value in given.items())
    run = _Run(model, model.events if switching else model.events.without_switching(), load_kw, price)
    run.check(rank_by, simulate, leading=leading, max_nodes=max_nodes, **given)
    if not switching and np.isnan(model.events.switching_h).all():
        run.warn("no event has a switching_h, so turning switching off changes nothing", "Leave the option out")
    elif not switching:
        run.notes.append("Switching is off: every event lasts its repair time.")
    run.notes += _assumptions(run)
    simulated = pd.DataFrame() if simulate is None else run.simulate(simulate, seed)
    try:
        parts = run.solve(leading, rank_by, max_nodes)
    except TooLargeError:
        parts = run.give_up(max_nodes, simulated=simulate is not None)
    remarks = {"assumptions": (*model.assumptions, *run.notes), "warnings": (*model.warnings, *run.cautions)}
    return TreeAnalysis(top=tree.top, _tree=tree, simulation=simulated, **parts, **remarks)  # type: ignore[arg-type]


@dataclass
class _Run:
    model: TreeLogic
    events: BasicEvents
    lost_load_kw: float
    voll_per_kwh: float
    notes: list[str] = field(default_factory=list)
    cautions: list[Problem] = field(default_factory=list)
    more_columns: dict[str, Floats] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.used = self.model.logic.used()
        self.free = self.used & ~self.events.house
        self.quantified = not np.isnan(self.events.probability[self.free]).any()
        self.rate = np.where(self.free, self.events.initiating_rate, 0.0)
        self.timed = bool((self.free & self.events.repaired & ~self.events.enabler).any())
        self.gives_hours = self.timed or not math.isnan(self.lost_load_kw)

    def check(self, rank_by: str | None, simulate: int | None, **numbers: float | None) -> None:
        problems = [
            Problem(f"{name} is out of range", f"Give a number from {low:,.0f} to {high:,.0f}", value=str(value))
            for name, (low, high) in _LIMITS.items()
            if (value := numbers[name]) is not None and not low <= value <= high
        ]
        if rank_by not in (None, "probability", "frequency"):
            problems.append(
                Problem("cut sets can't be ranked by this", "Choose probability or frequency", value=rank_by)
            )
        if rank_by == "frequency" and not self.timed:
            problems.append(
                Problem("the tree has no frequency to rank by", "Give events a failure_rate and a repair_h")
            )
        if simulate is not None and not self.quantified:
            problems.append(Problem("the events have no figures to simulate", "Give each a probability or a rate"))
        if problems:
            raise InputError(problems)

    def warn(self, message: str, remedy: str) -> None:
        self.cautions.append(Problem(message, remedy, "warning"))

    def simulate(self, size: int, seed: int) -> pd.DataFrame:
        estimates, started, note = simulate_tree(self.model.logic, self.events, size, seed)
        self.notes.append(note + " Its intervals hold 95 %.")
        seen = estimates.at["probability", "mean"] * size if started is None else started.sum()
        if seen < 100:
            self.warn(f"the simulation saw only {seen:.0f} failures, so its figures are rough", "Simulate for longer")
        if started is not None:
            self.more_columns["simulated_failures"] = started
        return estimates

    def solve(self, leading: int, rank_by: str | None, max_nodes: int) -> dict[str, Any]:
        events = self.events
        fixed = {event: bool(events.given[event]) for event in np.flatnonzero(events.house).tolist()}
        truth, cuts = build(self.model.logic, fixed, int(max_nodes), with_flips=self.timed)
        # With no figures, equal probabilities rank the cut sets by their order.
        chance = np.nan_to_num(events.probability, nan=0.0 if self.quantified else 0.9)
        counts = cut_sets.totals(cuts, [1] * len(chance))
        whole = cut_sets.sums(cuts, events.probability if not self.quantified else chance, self.rate)
        by_frequency = rank_by == "frequency" or (rank_by is None and whole.frequency > 0)
        listed, proven = cut_sets.leading(cuts, counts, chance, self.rate if by_frequency else None, int(leading))
        if not proven:
            self.warn("the search for the leading cut sets was cut short, and may miss some", "Rank by probability")
        if (by_order := cut_sets.count_by_order(cuts, counts)) is None:
            self.warn("the cut sets are too many and too long to count by order", "Analyse a subtree with --top")
        if counts[cuts.root] == 0 or cuts.root == 1:
            what = "holds with every event sound" if cuts.root == 1 else "can never happen"
            self.warn(f"the top event {what}", "Check the house events and the not gates")
        parts = {"cut_set_count": counts[cuts.root], "orders": tables.order_table(by_order or {})}
        parts["cut_sets"], parts["initiators"] = tables.cut_tables(events, listed, whole, by_frequency)
        if not self.quantified:
            return parts | {"rare_event": TopFigures(), "importance": tables.no_importance()}
        self.notes.append(
            f"Cut sets are ranked by {'frequency' if by_frequency else 'probability'}. Their shares, and "
            "Fussell-Vesely, are of the sum over all cut sets (the rare-event figure)."
        )
        return parts | self._quantify(truth, cuts, chance, whole)

    def _quantify(
        self, truth: DecisionDiagram, cuts: DecisionDiagram, chance: Floats, whole: cut_sets.Sums
    ) -> dict[str, Any]:
        solved = exact.solve(truth, chance)
        started = solved.decides * self.rate * (1 - chance) if self.timed else np.full(len(chance), np.nan)
        initiates = self.events.repaired if self.model.phased else self.rate > 0
        by_enablers = self.timed and cuts.root != 1 and cut_sets.totals(cuts, (chance * ~initiates).tolist())[cuts.root]
        if unstarted := bool(by_enablers):
            message = "some cut sets hold no initiator: they add to the probability, but the frequency leaves them out"
            self.warn(message, "Give one event of each a failure_rate and a repair_h, to get a duration too")
        self._doubt_hours()
        # As in the series formula and in `evaluate`, an event that fails the system alone counts λr.
        lone = [event for event in cut_sets.lone_events(cuts) if self.events.repaired[event]]
        added = (self.events.rate * self.events.duration_h / HOURS_PER_YEAR - chance)[lone].sum()
        top = self._figures(solved.probability, started.sum(), unstarted)
        self._compare_with_mesh(top)
        return asdict(top) | {
            "rare_event": self._figures(whole.probability + added, whole.frequency, unstarted),
            "importance": tables.importance_table(self.events, self.free, solved, whole, started, self.more_columns),
        }

    def _compare_with_mesh(self, top: TopFigures) -> None:
        if (other := self.model.by_mesh) and not np.allclose((top.frequency, top.outage_h), other, _LIKE_MESH, 0):
            self.warn(
                f"`mesh` gives this load {other[0]:.4g} failures and {other[1]:.4g} h a year, "
                "with the order of switching and other effects that a tree leaves out",
                "Take the figures from `mesh`, and the structure from the tree",
            )

    def _doubt_hours(self) -> None:
        unrepaired = np.flatnonzero(self.free & ~np.isnan(self.events.mission_h))
        if self.gives_hours and len(unrepaired):
            names = name_some(self.events.ids[event] for event in unrepaired)
            message = f"hours and ENS count these all year as they are at the end of their mission: {names}"
            self.warn(
                message, "For the mean over a year, give each a repair_h; half its test interval, if it is hidden"
            )

    def _figures(self, probability: float, frequency: float, unstarted: bool) -> TopFigures:
        outage_h = float(probability) * HOURS_PER_YEAR if self.gives_hours else math.nan
        frequency = float(frequency) if self.timed else math.nan
        duration_h = outage_h / frequency if frequency > 0 and not unstarted else math.nan
        ens_kwh = outage_h * self.lost_load_kw
        return TopFigures(float(probability), frequency, outage_h, duration_h, ens_kwh, ens_kwh * self.voll_per_kwh)

    def give_up(self, max_nodes: int, *, simulated: bool) -> dict[str, Any]:
        message = f"the decision diagram needs more than {max_nodes:,} nodes in each order of the events that was tried"
        remedy = (
            "Raise --max-nodes if there is memory for it (about 1 GB for 2 million), or analyse a subtree with --top"
        )
        if not simulated:
            raise InputError([Problem(message, f"{remedy}, or add --simulate for an estimate")]) from None
        self.warn(f"{message}, so there are no exact figures", remedy)
        empty = {name: pd.DataFrame() for name in ("orders", "cut_sets", "initiators")}
        return empty | {"importance": tables.no_importance(), "rare_event": TopFigures(), "cut_set_count": None}


def _assumptions(run: _Run) -> Iterator[str]:
    events, free = run.events, run.free
    if not run.quantified:
        yield "The events have no figures, so there are cut sets alone, shortest first. --events gives them figures."
        return
    yield "Events are independent" + (", each with a crew of its own, and in the steady state." if run.timed else ".")
    for which, note in (
        (free & events.switched, "These end after switching_h, and not after their repair"),
        (free & ~np.isnan(events.mission_h), "These are never repaired, and are taken at the end of their mission"),
        (free & ~(events.repaired & ~events.enabler) & run.timed, "These only enable, and start no failure"),
        (run.used & events.house & (events.given == 1), "These house events are true"),
        (run.used & events.house & (events.given == 0), "These house events are false"),
    ):
        if which.any():
            yield f"{note}: {name_some(events.ids[event] for event in np.flatnonzero(which))}."
    if not run.model.logic.coherent:
        yield (
            "The tree has not or xor gates. A cut set is a least set of events that makes the top true with all others "
            "sound. The exact figures are those of the whole logic, and count failures that a repair brings about."
        )
    if math.isnan(run.lost_load_kw) and not math.isnan(run.voll_per_kwh):
        yield "There is a voll_per_kwh but no lost_load_kw, so there is no ENS and no cost."
    elif not math.isnan(run.lost_load_kw):
        share = "" if run.timed else ", and its probability is taken as a share of the year"
        yield f"The top event interrupts {run.lost_load_kw:,.6g} kW{share}."
