"""Commands that evaluate a radial case."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

import feederwise as fw
from feeder.radial.studies.evaluate import assumptions
from feeder.radial.studies.matrix import STATE_NAMES, device_assumptions
from feeder.tables.results import Result, write_result
from feeder.tables.saving.documents import is_map
from feederwise.cli.arguments import AsJson, CaseName, Commands, MapOut, NoSwitching, Out, all_listed, ids_of, open_case
from feederwise.cli.output import deliver, say, show_table
from feederwise.cli.progress import progress
from feederwise.words import INDEX_LABELS, meaningful, number

_MATRIX_SHOWN = 50


class _Shown(StrEnum):
    SECTIONS = "sections"
    LOADS = "loads"
    FEEDERS = "feeders"


def evaluate(
    case: CaseName,
    options: Annotated[
        list[str] | None, typer.Option("--with", metavar="OPTION,...", help="As if these options were bought.")
    ] = None,
    show: Annotated[
        list[_Shown] | None, typer.Option(case_sensitive=False, help="List every row of that table. Repeatable.")
    ] = None,
    no_switching: NoSwitching = False,
    as_json: AsJson = False,
    out: MapOut = None,
) -> None:
    """How often and how long customers are without power."""
    opened = open_case(case, out, "evaluate")
    if bought := all_listed(options, ids_of(opened, "options")):
        from optimize.studies.compare import evaluate_with

        with progress():
            result = evaluate_with(opened, bought, switching=not no_switching)
        mapped = fw.with_options(opened, bought) if out and is_map(out) else None
    else:
        with progress():
            result, mapped = fw.evaluate(opened, switching=not no_switching), opened
    deliver(result, out, as_json, lambda: _show_evaluation(opened, result, show or []), mapped)


def explain(
    case: CaseName,
    id: Annotated[str, typer.Argument(metavar="ID", help="A load or section. If both have it, write section:ID.")],
    fault: Annotated[
        str | None,
        typer.Option(
            metavar="ID", help="Show the switching for this fault. By default a section's own, or a load's worst."
        ),
    ] = None,
    no_switching: NoSwitching = False,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Which faults a load or section suffers, and how it is restored."""
    opened = open_case(case, out, "explain")
    with progress():
        result = fw.explain(opened, id, fault=fault, switching=not no_switching)
    deliver(result, out, as_json, lambda: _show_explanation(result))


def bottlenecks(
    case: CaseName,
    lift: Annotated[int, typer.Option(help="How many of the dearest limits to take away, one at a time.")] = 20,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """The limits that stop transfers, and what each costs in energy not supplied."""
    opened = open_case(case, out, "bottlenecks")
    with progress():
        result = fw.bottlenecks(opened, lift=lift)
    deliver(result, out, as_json, lambda: _show_bottlenecks(result))


def matrix(
    case: CaseName,
    rows: Annotated[
        list[str] | None, typer.Option(metavar="ID,...", help="Only these failed sections or devices.")
    ] = None,
    columns: Annotated[
        list[str] | None, typer.Option(metavar="ID,...", help="Only these sections, loads or devices.")
    ] = None,
    devices: Annotated[bool, typer.Option("--devices", help="Give the devices rows and columns too.")] = False,
    spell_out: Annotated[bool, typer.Option("--spell-out", help="Write the states as words.")] = False,
    no_switching: NoSwitching = False,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """The state of each section when each section fails."""
    opened = open_case(case, out, "matrix")
    ids = ids_of(opened, "branches", "devices", "loads")
    rows, columns = all_listed(rows, ids), all_listed(columns, ids)
    states = fw.matrix(opened, rows=rows, columns=columns, devices=devices, switching=not no_switching)
    notes = ("The matrix shows the case in which every device works.", *assumptions(opened, switching=not no_switching))
    result = _Matrix(states, spell_out, notes + device_assumptions(opened, states), opened.warnings)
    deliver(result, out, as_json, result.show)


def _show_evaluation(case: fw.Case, result: fw.Evaluation, in_full: list[_Shown]) -> None:
    system, shown = asdict(result.system), meaningful(result.system)
    say(f"{case.name}: {number(system['customers'])} customers on {len(result.sections):,} sections", "bold")
    say()
    for name in shown:
        unit = case.settings.get("currency", "") if name == "ecost" else ""
        say(f"  {INDEX_LABELS[name]:<14} {number(system[name])} {unit}".rstrip())
    if planned := result.planned:
        say()
        say("Planned outages, besides", "bold")
        for name in (name for name in ("saifi", "saidi", "ens_kwh") if name in shown):
            say(f"  {INDEX_LABELS[name]:<14} {number(getattr(planned, name))}")

    def labelled(*names: str, suffix: str = "") -> dict[str, str]:
        return {name + suffix: INDEX_LABELS[name] for name in names if name in shown}

    for name in dict.fromkeys(in_full):
        table, headers = getattr(result, name), {"id": name.removesuffix("s"), "customers": "customers"}
        headers |= {"fault_rate": "faults/yr"} if name == _Shown.SECTIONS else {}
        headers |= {"failure_rate": "outages/yr", "duration_h": "h each", "outage_h": "h/yr"}
        show_table(name.capitalize(), table, headers | labelled("ens_kwh", "ecost"), most=len(table))
    if in_full:
        return
    if len(result.feeders) > 1:
        headers = {"id": "feeder", "customers": "customers"} | labelled("saifi", "saidi", "ens_kwh", "ecost")
        show_table("Feeders, worst first", _largest(result.feeders, "saidi"), headers)
    headers = {"id": "load", "customers": "customers", "failure_rate": "outages/yr", "outage_h": "h/yr"}
    headers |= {"duration_h": "h each"} | labelled("ens_kwh", "ecost")
    show_table("Worst-served loads", _largest(result.loads, "outage_h"), headers)
    headers = {"id": "section", "fault_rate": "faults/yr"} | labelled(
        "saifi", "saidi", "ens_kwh", "ecost", suffix="_caused"
    )
    by = "saidi_caused" if system["customers"] else "ens_kwh_caused"
    show_table("Sections that cause most", _largest(result.sections, by), headers)
    if result.equipment is not None:
        headers = {"kind": "kind"} | headers | {"id": "id"}
        show_table("Equipment that causes most", _largest(result.equipment, by), headers)


def _show_bottlenecks(result: fw.Bottlenecks) -> None:
    if not len(result.limits):
        say("No limit stops any transfer.", "bold")
        return
    say(
        f"ENS is {number(result.ens_kwh)} kWh/yr, and would be {number(result.ens_kwh_unlimited)} with no limits",
        "bold",
    )
    headers = {"id": "limit", "kind": "kind", "capacity_kw": "capacity (kW)", "normal_kw": "normal (kW)"}
    headers |= {"faults_a_year": "faults/yr", "ens_kwh": "costs (kWh/yr)", "ens_kwh_if_lifted": "saved if lifted alone"}
    show_table("Limits, dearest first", result.limits, headers)


def _largest(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    return frame.sort_values(column, ascending=False, kind="stable", key=lambda values: values.round(12))


def _show_explanation(result: fw.Explanation) -> None:
    rate, hours = number(result.failure_rate), number(result.outage_h)
    say(f"{result.scope.capitalize()} {result.id}: {rate} outages and {hours} h without supply a year", "bold")
    if result.momentary_rate:
        say(f"It also has {number(result.momentary_rate)} momentary interruptions a year.")
    if len(result.faults):
        _show_faults(result.faults)
    else:
        say("No fault interrupts it.")
    if len(steps := result.steps):
        headers = {"step": "step", "time_h": "at (h)", "action": "action", "opens": "opens", "closes": "closes"}
        headers |= {"customers_out": "customers out"} | (
            {"limit": "limited by"} if steps["limit"].astype(bool).any() else {}
        )
        show_table(f"Switching after a fault on {result.fault}, if every device works", steps, headers, most=len(steps))


def _show_faults(faults: pd.DataFrame) -> None:
    faults = faults.assign(times=faults["failure_rate"] + faults["momentary_rate"])
    ways = faults.groupby(["state", "restored_by"], as_index=False)[
        ["failure_rate", "outage_h", "momentary_rate"]
    ].sum()
    headers = {"state": "state", "restored_by": "restored by", "failure_rate": "outages/yr", "outage_h": "h/yr"}
    headers |= {"momentary_rate": "momentary/yr"} if faults["momentary_rate"].any() else {}
    show_table("How supply comes back", _largest(ways, "outage_h"), headers)
    headers = {"fault": "fault on"} | ({"cause": "cause"} if (faults["cause"] != "permanent").any() else {})
    headers |= {"state": "state", "restored_by": "restored by", "trips": "trips"}
    headers |= {name: name for name in ("opens", "closes", "limit") if faults[name].astype(bool).any()}
    headers |= {"times": "times/yr", "duration_h": "h each", "outage_h": "h/yr"}
    show_table("Interruptions, most hours first", faults, headers)


@dataclass(frozen=True)
class _Matrix(Result):
    states: pd.DataFrame
    spell_out: bool
    assumptions: tuple[str, ...]
    warnings: tuple[fw.Problem, ...]

    def _written(self, states: pd.DataFrame) -> pd.DataFrame:
        return states.map(STATE_NAMES.__getitem__) if self.spell_out else states

    def _parts(self) -> dict[str, Any]:
        states = self._written(self.states)
        return {
            "elements": states.columns.tolist(),
            "failed": states.index.tolist(),
            "states": states.to_numpy().tolist(),
        }

    def save(self, path: Path) -> None:
        write_result(path, "matrix", {"matrix": self._written(self.states)}, self.assumptions, self.warnings)

    def show(self) -> None:
        corner = self._written(self.states.iloc[:_MATRIX_SHOWN, :_MATRIX_SHOWN])
        lines = [["failed", *corner.columns], *([name, *row] for name, *row in corner.itertuples())]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        for position, line in enumerate(lines):
            say((" " * (1 + self.spell_out)).join(map(str.ljust, line, widths)).rstrip(), "" if position else "bold")
        say()
        if corner.shape != self.states.shape:
            size = "{:,} × {:,}".format(*self.states.shape)
            say(f"This is a corner of {size}. Choose with --rows and --columns, or write all with --out.")
        if not self.spell_out:
            say(
                "N normal, R restored from its source, T transferred, I waits for the repair, IE and for a transfer too"
            )


PANEL = "Feeders"
COMMANDS: Commands = (
    ("evaluate", evaluate, "rbts-bus2 --out results.xlsx"),
    ("explain", explain, "cgei L22"),
    ("matrix", matrix, "cgei --rows T12,T16"),
    ("bottlenecks", bottlenecks, "rbts-bus2"),
)
