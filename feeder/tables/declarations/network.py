"""The network and its loads."""

from math import inf, nan

from feeder.tables.columns import ID, LARGEST, NOTE, Column, Schema, flag, number, text

PROTECTIVE_KINDS = ("breaker", "recloser", "fuse")  # those that open by themselves
INDICATOR = "indicator"  # the one kind that can't be opened
RESPONSE_FIELDS = ("detect_h", "prepare_h", "locate_h")

_CAPACITY = number(
    "capacity_kw",
    "kW",
    "The most that it can carry. A power flow takes it as kVA at nominal voltage.",
    blank=inf,
)
_OWN_FAILURES = (
    number("failure_rate", "1/yr", "Its own failures."),
    number("repair_h", "h", "Time to repair its own failure."),
)

BRANCHES = Schema(
    "branches",
    "The sections: lines, cables and transformers. The closed ones connect every load to a source.",
    (
        ID,
        text("from", "The node at one end. The order of the ends does not matter.", required=True),
        text("to", "The node at the other end.", required=True),
        text("kind", "A label of your own, such as line, cable or transformer."),
        number("length_km", "km", "Length."),
        number("failure_rate", "1/yr", "Permanent faults that do not depend on length."),
        number("failure_rate_per_km", "1/(km yr)", "Permanent faults for each km; added to failure_rate."),
        number("repair_h", "h", "Time to repair, once the fault is located."),
        number("detect_h", "h", "Time until the fault is known."),
        number("prepare_h", "h", "Time to get the crew ready."),
        number("locate_h", "h", "Time to find the fault, apart from the patrol."),
        number("patrol_h", "h", "Time to patrol it in search of a fault. Blank: its length over `patrol_km_per_h`."),
        number("transfer_h", "h", "Time that a crew takes to transfer load after a fault here."),
        number("return_h", "h", "Length of the second interruption, when a crew switches that load back."),
        flag("normally_open", "A tie. It is open at its device's end, and fed from the other."),
        number("temporary_rate", "1/yr", "Temporary faults."),
        number("temporary_rate_per_km", "1/(km yr)", "Temporary faults for each km."),
        number("planned_rate", "1/yr", "Planned outages."),
        number("planned_h", "h", "Length of a planned outage."),
        _CAPACITY,
        number(
            "r_ohm",
            "ohm",
            "Resistance of the whole branch; of a transformer, seen from its lower voltage.",
        ),
        number("x_ohm", "ohm", "Reactance, likewise.", minimum=-LARGEST),
        number(
            "charging_kvar",
            "kvar",
            "What its capacitance gives at nominal voltage, for the power flow. Negative: a transformer's magnetising.",
            minimum=-LARGEST,
        ),
        number("no_load_kw", "kW", "A transformer's iron losses, for the power flow."),
        number(
            "tap_pu",
            "pu",
            "A transformer's voltage at `to` with no load and 1 pu at `from`, for the power flow.",
            blank=1.0,
            minimum=0.5,
            maximum=1.5,
        ),
        NOTE,
    ),
    required=True,
)

DEVICES = Schema(
    "devices",
    "Breakers, reclosers, fuses, switches and fault indicators. Each gives `branch` and `at`, or `from` and `to`.",
    (
        ID,
        text("branch", "The branch that it sits on."),
        text("at", "The node at that end of the branch."),
        text(
            "kind",
            "The first three open by themselves. All but an indicator can be opened to isolate a fault.",
            required=True,
            choices=(*PROTECTIVE_KINDS, "switch", INDICATOR),
        ),
        number("switching_h", "h", "Time for a crew to operate it."),
        number("remote_h", "h", "Time to operate it from the control room. Blank: not automated.", blank=nan),
        number(
            "success_prob",
            "",
            "Chance that it clears a fault; on a tie, that the tie takes the load.",
            blank=1.0,
            maximum=1.0,
        ),
        text("from", "With `to`: it stands between two nodes, on a section of no length that has its id."),
        text("to", "See `from`."),
        flag("normally_open", "It is the open point of a tie. Needed only where the branch does not say so."),
        number("remote_success_prob", "", "Chance that a command works.", blank=1.0, maximum=1.0),
        flag("recloses", "A breaker that recloses. A recloser always does, whatever is written here."),
        flag("fuse_saving", "It opens before the fuses below it blow."),
        text("heads_feeder", "A name of your own for the feeder below it. Devices with one name make one feeder."),
        *_OWN_FAILURES,
        NOTE,
    ),
)

LOADS = Schema(
    "loads",
    "The load points. A node may have several.",
    (
        ID,
        text("node", "Where it is connected.", required=True),
        number("customers", "", "Customers served."),
        number("avg_kw", "kW", "Average demand."),
        number("monthly_kwh", "kWh", "Monthly energy. Where avg_kw is blank, it is this over 720 h."),
        number("peak_kw", "kW", 'Peak demand, for limits and `ecost_load = "peak"`. Blank: the average.', blank=nan),
        number("peak_kvar", "kvar", "Reactive demand at the peak, for the power flow.", minimum=-LARGEST),
        text("sector", "Its damage function, for ECOST."),
        NOTE,
    ),
    required=True,
)

SOURCES = Schema(
    "sources",
    "The supply points. A neighbouring network that a tie leads to is a source too.",
    (
        ID,
        text("node", "The node that it feeds.", required=True),
        *_OWN_FAILURES,
        _CAPACITY,
        number(
            "voltage_pu", "pu", "The voltage that it holds, for the power flow.", blank=1.0, minimum=0.5, maximum=1.5
        ),
        NOTE,
    ),
    required=True,
)

NODES = Schema(
    "nodes",
    "More about the nodes. The branches alone say which nodes exist.",
    (
        ID,
        number("x", "", "Easting or longitude, for map layers.", blank=nan, minimum=-LARGEST),
        number("y", "", "Northing or latitude.", blank=nan, minimum=-LARGEST),
        number(
            "kv",
            "kV",
            "Nominal voltage between lines, for the power flow. Blank: that of the node that feeds it.",
            blank=nan,
        ),
        *_OWN_FAILURES,
        NOTE,
    ),
)

DAMAGE = Schema(
    "damage",
    "Customer damage functions, for ECOST: straight lines from the origin through these points, and on past the last.",
    (
        text("sector", "The customer sector.", required=True),
        number("duration_h", "h", "Length of one interruption.", required=True),
        number("cost_per_kw", "money/kW", "Cost of that whole interruption.", required=True),
        NOTE,
    ),
    unique_ids=False,
)

TRANSFER_LEVELS = Schema(
    "transfer_levels",
    "The levels of demand at which transfers are judged. Without this table they are judged at the peak.",
    (
        ID,
        number("factor", "", "Each load's demand, as a multiple of its peak.", required=True, maximum=100.0),
        number("share", "", "The part of the year at this level. The shares sum to 1.", required=True, maximum=1.0),
        NOTE,
    ),
)

BACKUPS = Schema(
    "backups",
    "Generators and batteries that can feed an island. Units that run in parallel make one row.",
    (
        ID,
        text("node", "Where it is connected.", required=True),
        number("capacity_kw", "kW", "The most that it can feed, at the loads' peak.", required=True),
        number("energy_kwh", "kWh", "What a battery holds when the fault comes. Blank: a generator.", blank=inf),
        number("start_h", "h", "Time from the fault until it can take load."),
        number("success_prob", "", "Chance that it starts and holds the island.", blank=1.0, maximum=1.0),
        NOTE,
    ),
)

TABLES = (BRANCHES, DEVICES, LOADS, SOURCES, NODES, DAMAGE, TRANSFER_LEVELS, BACKUPS)
COLUMNS: dict[str, tuple[Column, ...]] = {}
SETTINGS = (
    number("momentary_min", "min", "An interruption this long or shorter is momentary.", blank=5.0),
    text(
        "wait_for_transfer",
        "Who also waits while a crew transfers load: all that waits for the repair, or the failed section alone.",
        blank="zone",
        choices=("zone", "section"),
    ),
    text(
        "breaker_control",
        "Whether a breaker that has tripped can be closed by command at any stage, or only in its own times.",
        blank="remote",
        choices=("remote", "as_given"),
    ),
    number(
        "patrol_km_per_h",
        "km/h",
        "The speed of a crew that patrols in search of a fault, where a branch has no `patrol_h`.",
        blank=inf,
        minimum=0.01,
        refuses_zero=True,
    ),
    text("ecost_load", "The demand that ECOST is worked out on.", blank="avg", choices=("avg", "peak")),
    number("reclose_h", "h", "Length of the interruption when a device recloses, for ECOST."),
    number(
        "load_growth", "", "Multiplies every peak where limits are judged: 1.2 is 20% more.", blank=1.0, maximum=100.0
    ),
    text(
        "power_flow",
        "Whether a power flow checks each transfer, where branches have impedances.",
        blank="auto",
        choices=("auto", "off"),
    ),
    number("nominal_kv", "kV", "The voltage of the sources' nodes, where `nodes` gives none.", blank=nan),
    number("min_voltage_pu", "pu", "The lowest voltage that a transfer may cause.", blank=0.9, maximum=1.0),
    number("max_voltage_pu", "pu", "The highest.", blank=1.1, minimum=1.0),
    number(
        "transfer_search_steps",
        "",
        "How long to search for the best part of an island to transfer. Blank: by the network's size.",
        blank=nan,
    ),
)
