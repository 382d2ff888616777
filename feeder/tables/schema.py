"""Every input column and setting, declared once. Reading, validation, templates and docs/tables.md come from here."""

from __future__ import annotations

from math import inf, nan
from typing import Any

from feeder.tables.columns import LARGEST, Column, Schema
from feeder.version import FORMAT

TEMPORARY = "temporary faults"
PLANNED = "planned outages"
LIMITS = "limited transfers"
EQUIPMENT = "failures of devices, busbars and sources"
COMMANDS = "remote commands that may fail"

# What a `reduce` option may act on.
RATE_FIELDS = ("failure_rate", "failure_rate_per_km")
RESPONSE_FIELDS = ("detect_h", "prepare_h", "locate_h")
REDUCIBLE = (*RATE_FIELDS, *RESPONSE_FIELDS, "repair_h", "transfer_h", "return_h")


def _text(name: str, meaning: str, **more: Any) -> Column:
    return Column(name, "text", meaning, **more)


def _number(name: str, unit: str, meaning: str, **more: Any) -> Column:
    return Column(name, "number", meaning, unit, **more)


def _flag(name: str, meaning: str, **more: Any) -> Column:
    return Column(name, "flag", meaning, **more)


_ID = _text("id", "Its name. Ids are text: 007 is not 7.", required=True)
_NOTE = _text("note", "Free text.")
_CAPACITY = _number("capacity_kw", "kW", "The most that it can carry.", blank=inf, pending=LIMITS)
_OWN_FAILURES = (
    _number("failure_rate", "1/yr", "Its own failures.", pending=EQUIPMENT),
    _number("repair_h", "h", "Time to repair its own failure.", pending=EQUIPMENT),
)

BRANCHES = Schema(
    "branches",
    "The sections: lines, cables and transformers. The closed ones form one tree for each source.",
    (
        _ID,
        _text("from", "The node at one end. The order of the ends does not matter.", required=True),
        _text("to", "The node at the other end.", required=True),
        _text("kind", "A label of your own, such as line, cable or transformer."),
        _number("length_km", "km", "Length."),
        _number("failure_rate", "1/yr", "Permanent faults that do not depend on length."),
        _number("failure_rate_per_km", "1/(km yr)", "Permanent faults for each km; added to failure_rate."),
        _number("repair_h", "h", "Time to repair, once the fault is located."),
        _number("detect_h", "h", "Time until the fault is known."),
        _number("prepare_h", "h", "Time to get the crew ready."),
        _number("locate_h", "h", "Time to find the fault."),
        _number("transfer_h", "h", "Time that a crew takes to transfer load after a fault here."),
        _number("return_h", "h", "Length of the second interruption, when a crew switches that load back."),
        _flag("normally_open", "A tie. It is open at its device's end, and fed from the other."),
        _number("temporary_rate", "1/yr", "Temporary faults.", pending=TEMPORARY),
        _number("temporary_rate_per_km", "1/(km yr)", "Temporary faults for each km.", pending=TEMPORARY),
        _number("planned_rate", "1/yr", "Planned outages.", pending=PLANNED),
        _number("planned_h", "h", "Length of a planned outage.", pending=PLANNED),
        _CAPACITY,
        _number("r_ohm", "ohm", "Resistance.", pending=LIMITS),
        _number("x_ohm", "ohm", "Reactance.", minimum=-LARGEST, pending=LIMITS),
        _NOTE,
    ),
    required=True,
)

DEVICES = Schema(
    "devices",
    "Breakers, reclosers, fuses and switches. Each gives either `branch` and `at`, or `from` and `to`.",
    (
        _ID,
        _text("branch", "The branch that it sits on."),
        _text("at", "The node at that end of the branch."),
        _text(
            "kind",
            "All can be opened to isolate a fault. All but a switch also open by themselves.",
            required=True,
            choices=("breaker", "recloser", "fuse", "switch"),
        ),
        _number("switching_h", "h", "Time for a crew to operate it."),
        _number("remote_h", "h", "Time to operate it from the control room. Blank: not automated.", blank=nan),
        _number(
            "success_prob",
            "",
            "Chance that it clears a fault; on a tie, that the tie takes the load.",
            blank=1.0,
            maximum=1.0,
        ),
        _text("from", "With `to`: it stands between two nodes, on a section of no length that has its id."),
        _text("to", "See `from`."),
        _flag("normally_open", "It is the open point of a tie. Needed only where the branch does not say so."),
        _number("remote_success_prob", "", "Chance that a command works.", blank=1.0, maximum=1.0, pending=COMMANDS),
        _flag("recloses", "A breaker that recloses.", pending=TEMPORARY),
        _flag("fuse_saving", "It opens before the fuses below it blow.", pending=TEMPORARY),
        *_OWN_FAILURES,
        _NOTE,
    ),
)

LOADS = Schema(
    "loads",
    "The load points. A node may have several.",
    (
        _ID,
        _text("node", "Where it is connected.", required=True),
        _number("customers", "", "Customers served."),
        _number("avg_kw", "kW", "Average demand."),
        _number("monthly_kwh", "kWh", "Monthly energy. Where avg_kw is blank, it is this over 720 h."),
        _number("peak_kw", "kW", 'Peak demand, for `ecost_load = "peak"`. Blank: the average.', blank=nan),
        _number("peak_kvar", "kvar", "Reactive demand at the peak. Kept, not used.", minimum=-LARGEST),
        _text("sector", "Its damage function, for ECOST."),
        _NOTE,
    ),
    required=True,
)

SOURCES = Schema(
    "sources",
    "The supply points. A neighbouring network that a tie leads to is a source too.",
    (_ID, _text("node", "The node that it feeds.", required=True), *_OWN_FAILURES, _CAPACITY, _NOTE),
    required=True,
)

NODES = Schema(
    "nodes",
    "More about the nodes. The branches alone say which nodes exist.",
    (
        _ID,
        _number("x", "", "Coordinate. Kept, not used.", blank=nan, minimum=-LARGEST),
        _number("y", "", "Coordinate. Kept, not used.", blank=nan, minimum=-LARGEST),
        _number("kv", "kV", "Nominal voltage. Kept, not used.", blank=nan),
        *_OWN_FAILURES,
        _NOTE,
    ),
)

DAMAGE = Schema(
    "damage",
    "Customer damage functions, for ECOST: straight lines from the origin through these points, and on past the last.",
    (
        _text("sector", "The customer sector.", required=True),
        _number("duration_h", "h", "Length of one interruption.", required=True),
        _number("cost_per_kw", "money/kW", "Cost of that whole interruption.", required=True),
        _NOTE,
    ),
    unique_ids=False,
)

OPTIONS = Schema(
    "options",
    "What can be bought. Only `plan` uses this table.",
    (
        _ID,
        _text(
            "action",
            "`reduce` takes any quantity from 0 to `amount` off `field`. `plan` refuses the others.",
            required=True,
            choices=("reduce", "scale", "set", "automate", "add_switch", "add_fuse", "add_recloser", "add_tie"),
        ),
        _text("target", "The branch that changes.", required=True),
        _text("field", f"One of {', '.join(REDUCIBLE)}. Here failure_rate is the branch's whole rate."),
        _number("amount", "the field's", "The most that can be taken off.", blank=nan),
        _number("cost", "money", "Cost of each unit taken off. Rows on one field go cheapest first.", required=True),
        _text("group", "At most one option of a group is bought. `plan` refuses it."),
        _text("requires", "An option that this one needs. `plan` refuses it."),
        _flag("committed", "Always bought. `plan` refuses it."),
        _number("life_years", "yr", "Service life. Kept, not used.", blank=nan),
        _number("annual_cost", "money/yr", "Running cost. `plan` refuses it."),
        _NOTE,
    ),
    unique_ids=False,
)

SCHEMAS = {schema.name: schema for schema in (BRANCHES, DEVICES, LOADS, SOURCES, NODES, DAMAGE, OPTIONS)}

SETTINGS = Schema(
    "settings",
    "`case.toml` in a folder, or the sheet `settings` of a workbook, with the columns `setting` and `value`.",
    (
        _number("format", "", "The version of these tables.", blank=float(FORMAT)),
        _text("description", "One line on the case."),
        _number("momentary_min", "min", "An interruption this long or shorter is momentary.", blank=5.0),
        _text(
            "wait_for_transfer",
            "Who also waits while a crew transfers load: all that waits for the repair, or the failed section alone.",
            blank="zone",
            choices=("zone", "section"),
        ),
        _text("ecost_load", "The demand that ECOST is worked out on.", blank="avg", choices=("avg", "peak")),
        _text("currency", "The name of the money, for display."),
        _number("voll_per_kwh", "money/kWh", "Value of lost load, to price the ENS that a plan saves.", blank=nan),
        _number("discount_rate", "1/yr", "Kept, not used.", blank=nan, maximum=1.0),
        _number("horizon_years", "yr", "Kept, not used.", blank=nan),
        _number("min_voltage_pu", "pu", "Kept, not used.", blank=0.9),
        _number("max_voltage_pu", "pu", "Kept, not used.", blank=1.1),
    ),
)
