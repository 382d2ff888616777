"""CYME's loads: each is the sum of its customers' rows, over all phases, in one load model."""

import math
from collections import Counter, defaultdict

from feeder.importers.cyme.blocks import EXPORT_AGAIN, BlockRow, Export
from feeder.importers.cyme.sections import LoadNodes, place_of
from feeder.importers.draft import Draft, remark

_VALUE_TYPES = {"0": "KW_KVAR", "1": "KVA_PF", "2": "KW_PF", "3": "AMP_PF"}


def add_loads(export: Export, draft: Draft, load_nodes: dict[str, LoadNodes]) -> None:
    """Add the loads to a draft whose nodes have their voltages.

    Args:
        export: The files.
        draft: Takes the loads and the remarks.
        load_nodes: Where the loads of each section are connected.
    """
    placed = {_key(row): row for row in export.rows("LOADS")}
    customers, disconnected = defaultdict(list), []
    for row in _of_one_model(export, draft):
        if row.is_set("ConnectionStatus"):
            disconnected.append(row.text("CustomerNumber", "DeviceNumber", "SectionID"))
        else:
            customers[_key(row)].append(row)
    described = {_key(row) for row in export.rows("CUSTOMERLOADS")}
    empty = [row for key, row in placed.items() if key not in described]
    if empty and (not described or not empty[0].file.ends_as_written):
        empty[0].refuse("DeviceNumber", "the file is cut off: [CUSTOMER LOADS] has no row for this load", EXPORT_AGAIN)
    uses = Counter(number or section for section, number, _ in customers)
    distributed = []
    for key, rows in customers.items():
        section, number, load_type = key
        name = number or section if uses[number or section] == 1 else "_".join(filter(None, key))
        nodes = load_nodes[section]
        node = nodes.start if key in placed and place_of(placed[key]) == 0 else nodes.end
        if load_type.startswith("DIST"):
            node = nodes.end_of_line
            distributed.append(name)
        demand = sum(_demand_kva(row, draft.nodes.get(node, {}).get("kv")) for row in rows)
        count = sum(row.number("NumberOfCustomer") for row in rows)
        values = {"peak_kw": demand.real, "peak_kvar": demand.imag}
        draft.loads.append({"id": name, "node": node, "customers": count, **values})
    remark(draft.assumed, "Distributed loads stand at the `To` end of their lines", distributed)
    remark(draft.left_out, "Customers that are disconnected", dict.fromkeys(disconnected))
    unused = (number or section for section, number, _ in placed.keys() - customers.keys())
    remark(draft.left_out, "Loads with no connected customer in the load model", sorted(unused))
    idle = (load["id"] for load in draft.loads if not load["peak_kw"])
    draft.warn("these loads have no demand", idle, "If they should have, run CYME's load allocation before the export")
    draft.check_customer_counts()
    if draft.loads:
        draft.left_out.append("The loads' KWH, whose period is not stated, and their ConnectedKVA.")


def _key(row: BlockRow) -> tuple[str, str, str]:
    return row.text("SectionID"), row.text("DeviceNumber"), row.text("LoadType").upper()


def _of_one_model(export: Export, draft: Draft) -> list[BlockRow]:
    """The models are alternatives, such as summer and winter, so they are never added."""
    by_model = defaultdict(list)
    for row in export.rows("CUSTOMERLOADS"):
        by_model[row.text("LoadModelID")].append(row)
    if not by_model:
        return []
    names = {row.text("ID"): row.text("Name") for row in export.rows("LOADMODELINFORMATION")}
    first, *others = sorted(by_model, key=lambda model: (len(model), model))
    draft.warn(
        f"the demand is that of the load model {names.get(first, first)}, and these are not read",
        (names.get(model, model) for model in others),
        "To use another, export it alone",
    )
    return by_model[first]


def _demand_kva(row: BlockRow, kv: float | None) -> complex:
    given = row.text("ValueType").upper()
    kind = _VALUE_TYPES.get(given, given)
    size, second = row.number("Value1", signed=True), row.number("Value2", signed=True)
    if kind == "KW_KVAR" or not size:
        return complex(size, second if kind == "KW_KVAR" else 0)
    factor = abs(second) / (100 if abs(second) > 1 else 1)  # no load has a power factor of 1%
    if kind not in _VALUE_TYPES.values() or (kind == "AMP_PF" and not kv):
        row.refuse("ValueType", "a demand can't be had from this kind of value", "Export the loads in kW and kvar")
    elif not 0 < factor <= 1:
        row.refuse("Value2", "this is not a power factor in percent", "Correct it in the model")
    else:
        phases = len(set(row.text("LoadPhase").upper()) & set("ABC")) or 3
        kva = size * {"KVA_PF": 1, "KW_PF": 1 / factor, "AMP_PF": phases * (kv or 0) / math.sqrt(3)}[kind]
        return complex(size if kind == "KW_PF" else kva * factor, kva * math.copysign(math.sqrt(1 - factor**2), second))
    return 0j
