"""What was in service, and how many customers were served: from a case, or from tables of their own."""

from collections.abc import Mapping
from numbers import Real

import numpy as np
import pandas as pd

from feeder.arrays import Ints, group_sums
from feeder.history.assumptions import LogCaveats
from feeder.history.declarations import EQUIPMENT, SERVED, Source
from feeder.history.headers import one_spelling
from feeder.network.case import Case, contents
from feeder.network.compiled.graph import find
from feeder.tables.columns import LARGEST, Schema
from feeder.tables.files.reading import read_table
from feeder.tables.parsing.parse import parse_table
from feeder.tables.problems import InputError, has_errors, name_some, refusal
from feeder.tables.table import Cells, Table

WHOLE_SYSTEM = ""


def equipment_of(case: Case | None, source: Source | None, remarks: LogCaveats) -> pd.DataFrame | None:
    """A row for each item: id, type, length_km (0 where its rate is not for each km) and feeder."""
    if source is not None:
        table = _read(EQUIPMENT, source, remarks)
        return _items(table["id"], table["type"], table["length_km"], table["feeder"])
    if case is None:
        return None
    if contents(case).graph is None:
        raise refusal("the case has no branches", "Give the case of a network, or --equipment", value=case.name)
    inside = contents(case)
    branches, devices, sources, nodes = (inside.tables[name] for name in ("branches", "devices", "sources", "nodes"))
    feeder = device_feeder = np.array("", dtype=object)
    if inside.network is not None and inside.graph is not None:
        of_section = inside.network.feeder_ids.to_numpy()[inside.network.zone_feeder[inside.network.zones.of_section]]
        feeder, device_feeder = of_section[: len(branches)], of_section[inside.graph.device_section]
    by_the_unit = (branches["failure_rate"] > 0) & (branches["failure_rate_per_km"] == 0)
    parts = {
        "branch": _items(branches["id"], _types(branches), branches["length_km"] * ~by_the_unit, feeder),
        "device": _items(devices["id"], _types(devices), 0.0, device_feeder),
        "source": _items(sources["id"], "source", 0.0, ""),
        "busbar": _items(nodes["id"][~(nodes.blank("failure_rate") & nodes.blank("planned_rate"))], "busbar", 0.0, ""),
    }
    items = pd.concat(parts, names=["table", None]).reset_index("table").reset_index(drop=True)
    clash = items["id"].duplicated()
    items.loc[clash, "id"] = items["table"][clash] + ":" + items["id"][clash]
    return items.drop(columns="table").assign(prefixed=items["table"] + ":")


def locate(items: pd.DataFrame, names: Cells) -> Ints:
    """The row of each named item, or −1. A name may start with its kind, as device:D1."""
    codes, words = pd.factorize(names)
    found = find(pd.Index(items["id"], dtype=object), words)
    if "prefixed" in items and (found < 0).any():
        found = np.where(found < 0, find(pd.Index(items["prefixed"] + items["id"], dtype=object), words), found)
    return found[codes]


def feeder_names(case: Case | None) -> Mapping[str, str]:
    """A log may name a feeder by its breaker, where a case names it by the breaker's branch."""
    if case is None or (network := contents(case).network) is None:
        return {}
    heads = np.unique(network.zone_feeder, return_index=True)[1]
    pairs = zip(network.zones.device[heads].tolist(), network.feeder_ids, strict=True)
    by_breaker = {network.devices.ids[device]: feeder for device, feeder in pairs if device >= 0}
    return {name: feeder for name, feeder in by_breaker.items() if name not in network.feeder_ids}


def served_in(years: Ints, case: Case | None, customers: float | Source | None, remarks: LogCaveats) -> pd.DataFrame:
    """Customers by feeder (rows, WHOLE_SYSTEM among them) and year (these, and any others given). NaN if not known."""
    counts: dict[str, float] = {WHOLE_SYSTEM: np.nan}
    if isinstance(customers, Real):
        if not 0 < float(customers) < LARGEST:
            raise refusal("this is not a number of customers", "Give one above 0", value=str(customers))
        counts[WHOLE_SYSTEM] = float(customers)
    elif customers is not None:
        return _served_table(_read(SERVED, customers, remarks), years, feeder_names(case))
    elif case is not None:
        counts[WHOLE_SYSTEM] = contents(case).tables["loads"]["customers"].sum() or np.nan
    if case is not None and (network := contents(case).network) is not None:
        by_feeder = group_sums(network.load_feeder, network.loads.customers, len(network.feeder_ids))
        counts |= dict(zip(network.feeder_ids[by_feeder > 0], by_feeder[by_feeder > 0], strict=True))
    if np.isnan(counts[WHOLE_SYSTEM]):
        remedy = "Give them with --customers, or give the network with --case"
        remarks.warn("the customers served are not known, so there is no SAIFI, SAIDI or MAIFI", remedy)
    elif len(years) > 1:
        remarks.notes.append("The customers served are taken as the same in every year.")
    return pd.DataFrame(np.outer(list(counts.values()), np.ones(len(years))), list(counts), years)


def _served_table(table: Table, years: Ints, renamed: Mapping[str, str]) -> pd.DataFrame:
    rows = pd.DataFrame({name: table[name] for name in ("feeder", "year", "customers")})
    rows["feeder"] = [renamed.get(name, name) for name in rows["feeder"]]
    repeated = rows.duplicated(["feeder", "year"]).to_numpy()
    problems = table.errors(repeated, None, "an earlier row has this feeder and year", "Keep one")
    problems += table.errors(table["customers"] == 0, "customers", "nobody is served", "Delete the row")
    problems += table.errors(table["year"] % 1 > 0, "year", "this is not a year", "Write a whole number")
    for name in ("feeder", "year"):
        if not (blank := table.blank(name)).all():
            problems += table.errors(blank, name, "the cell is blank, and others are not", "Fill it in")
    if problems:
        raise InputError(problems)
    served = rows.pivot(index="feeder", columns="year", values="customers")
    if table.blank("year").all():
        served = pd.DataFrame(dict.fromkeys(years, served[0.0]))
    elif missing := sorted(set(years.tolist()) - set(served.columns)):
        message = f"the customers of these years are missing: {name_some(missing)}"
        raise refusal(message, "Add them, or leave those years out with --since and --until", file=table.file)
    served = served.rename(columns=int)
    served.loc[WHOLE_SYSTEM] = served.sum()
    return served


def _read(schema: Schema, source: Source, remarks: LogCaveats) -> Table:
    table, problems = parse_table(schema, read_table(source, schema.name))
    if has_errors(problems):
        raise InputError(problems)
    remarks.warnings += problems
    return table


def _types(table: Table) -> Cells:
    kind = np.where(table.blank("kind"), "branch", table["kind"])
    return np.where(table.blank("type"), kind, table["type"]) if "type" in table.given else kind


def _items(ids: Cells, kind: Cells | str, length_km: Cells | float, feeder: Cells | str) -> pd.DataFrame:
    columns = {
        "id": ids,
        "type": kind if isinstance(kind, str) else one_spelling(kind),
        "length_km": length_km,
        "feeder": feeder,
    }
    frame = pd.DataFrame({name: np.broadcast_to(values, len(ids)) for name, values in columns.items()}, dtype=object)
    return frame.astype({"length_km": float})
