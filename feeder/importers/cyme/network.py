"""A case from CYME's text export: its network, equipment and load files."""

import math
from collections import defaultdict

import numpy as np

from feeder.importers.backups import offer_backup
from feeder.importers.cyme.blocks import EXPORT_AGAIN, BlockRow, Export, read_export
from feeder.importers.cyme.catalogue import KM, Catalogue, failures
from feeder.importers.cyme.loads import add_loads
from feeder.importers.cyme.sections import CymeSections, place_of
from feeder.importers.draft import FAILURE_DATA, UNVERIFIED, Branch, Draft, DraftDevice, Values, remark
from feeder.importers.equipment import Types
from feeder.importers.equivalents import Equivalents
from feeder.importers.file_sets import FileSet, SetPaths
from feeder.importers.result import Import, finish
from feeder.tables.problems import name_some, refusal

CYME_FILES = FileSet(
    "the text files of a CYME export",
    (".txt",),
    rb"\A(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*\[GENERAL\]\s+(DATE|CYM)|\]\s+FORMAT_\w+=",
)
_ALL_FILES = "Export the network, the equipment and the loads, and name all three files or their folder"
_GENERATION = ("GENERATOR", "PHOTOVOLTAIC", "WECS", "BESS", "SOFC", "MICROTURBINE")
_BACKUP_KW = {"BESS": "MaxDischargingPower", "SYNCHRONOUSGENERATOR": "KVA", "MICROTURBINE": "RatedPower"}
_WITH_DEMAND = ("MOTOR", "ARCFURNACE", "NETWORKEQUIVALENT", "CHARGER", "VARIABLEFREQUENCYDRIVE")
_VOLTAGE_SUPPORT = ("REGULATORSETTING", "REGULATORBYPHASESETTING", "SHUNTCAPACITORSETTING", "SERIECAPACITORSETTING")


def import_cyme(
    paths: SetPaths,
    *,
    types: Types = None,
    kw_per_customer: float | None = None,
    load_factor: float | None = None,
    own_names: bool = False,
    units: str | None = None,
) -> Import:
    """A case from CYME's text export.

    Args:
        paths: The network, equipment and load files, or their folder or zip.
        types: A table of failure data, by equipment ID or by kind. It wins over the equipment file's.
        kw_per_customer: Counts the customers from the demand.
        load_factor: Average demand over peak demand.
        own_names: Changes nothing, since the ids are the model's own names already.
        units: `m` or `ft`, for files that say neither [SI] nor [IMPERIAL].

    Returns:
        The case, with a summary of what was read and warnings on what was left out or filled in.
    """
    with CYME_FILES.opened(paths) as (name, files, _):
        export = read_export(files)
    draft = Draft(name, "CYME", may_lack_loads=True)
    if not export.rows("SECTION"):
        message = "the network file is missing or cut off: no file has a [SECTION]"
        raise refusal(message, _ALL_FILES, file=draft.file)
    _settle_units(export, draft, units)
    catalogue, network = Catalogue(export), Equivalents(draft)
    sections = CymeSections(export, catalogue, network)
    sections.read()
    _place_nodes(export, draft.nodes, sections.inner_nodes)
    _add_routes(export, draft)
    _add_sources(export, catalogue, network)
    _check_whole(export, draft, catalogue, sections)
    draft.take_stock(section=len(export.rows("SECTION")))
    network.complete()
    add_loads(export, draft, sections.load_nodes)
    _report_failure_data(draft)
    _report_rest(export, draft, sections)
    _offer_backups(export, draft)
    export.raise_errors()
    draft.warnings += export.problems
    return finish(draft, types, kw_per_customer, load_factor, own_names)


def _settle_units(export: Export, draft: Draft, units: str | None) -> None:
    if units is not None and units not in KM:
        raise refusal("this is not a unit of a CYME export", "Give m for SI, or ft for imperial units", value=units)
    for file in export.files:
        if units and file.length_unit not in ("", units):
            raise refusal(
                f"the file states that its lengths are in {file.length_unit}", "Leave out --units", file=file.name
            )
        if not file.length_unit and not units:
            raise refusal("the file says neither [SI] nor [IMPERIAL]", "Give --units m or --units ft", file=file.name)
        file.length_unit = file.length_unit or units or ""
    if any(file.length_unit == "ft" for file in export.files):
        message = "imperial lengths are taken as feet, and impedances as for each mile; these units are unverified"
        draft.caveat("imperial units", message, "Compare the total length with CYME's, or export in SI")


def _place_nodes(export: Export, nodes: dict[str, Values], inner_nodes: dict[str, str]) -> None:
    for row in export.rows("NODE"):
        ends = [end for end in ("", "1", "2") if row.text(f"CoordX{end}") and row.text(f"CoordY{end}")]
        if ends:  # a bus is drawn between two points
            place = (sum(row.number(f"Coord{axis}{end}", signed=True) for end in ends) / len(ends) for axis in "XY")
            nodes[row.text("NodeID")] = dict(zip("xy", place, strict=True))
    nodes |= {node: dict(nodes.get(beside, {})) for node, beside in inner_nodes.items()}


def _add_routes(export: Export, draft: Draft) -> None:
    bends = defaultdict(list)
    for row in sorted(export.rows("INTERMEDIATENODES"), key=lambda row: row.number("SeqNumber")):
        bends[row.text("SectionID")].append([row.number(f"Coord{axis}", signed=True) for axis in "XY"])
    for branch in draft.branches:
        start, end = (list(draft.nodes.get(node, {}).values()) for node in branch.ends)
        if branch.id in bends and start and end and branch.kind != "transformer":
            branch.route = np.array([start, *bends[branch.id], end])


def _add_sources(export: Export, catalogue: Catalogue, network: Equivalents) -> None:
    """A network's head is a source, unless it is a feeder's head that lies in a substation of the same export."""
    draft = network.draft
    rows_at: dict[str, dict[str, BlockRow]] = defaultdict(dict)
    for row in export.rows("SOURCE", "SOURCEEQUIVALENT", "HEADNODES", "FEEDER=", "SUBSTATION="):
        if node := row.text("NodeID", "HeadNodeID"):
            rows_at[node].setdefault(row.block, row)
    substation_of = {
        row.text(column): row.network.text("NetworkID")
        for row in export.rows("SECTION")
        if row.network and row.network.block == "SUBSTATION="
        for column in ("FromNodeID", "ToNodeID")
    }
    networks = {node: {row.text("NetworkID") for row in rows.values()} - {""} for node, rows in rows_at.items()}
    supplied = {name for names in networks.values() for name in names}
    feeders = {row.text("NetworkID") for row in export.rows("FEEDER=")}
    within = []
    for node, rows in rows_at.items():
        if "SOURCE" not in rows and networks[node] & feeders and substation_of.get(node) in supplied - networks[node]:
            within.append(node)
            continue
        source, equivalent = rows.get("SOURCE"), rows.get("SOURCEEQUIVALENT")
        equipment = catalogue.find(source.text("SourceID"), "SUBSTATION") if source else None
        given = ((equivalent, "Voltage"), (equipment, "KVLL"), (rows.get("HEADNODES"), "NominalVoltage"))
        values: Values = {name: v for name, v in failures(equipment).items() if name in ("failure_rate", "repair_h")}
        if equipment and (mva := equipment.number("MVA")):
            values["capacity_kw"] = mva * 1000
        if kv := _first_number(*given, (source, "DesiredVoltage")):
            network.kv[node] = kv
            held = ((source, "OperatingVoltageA"), (source, "DesiredVoltage"), (equivalent, "OperatingVoltage1"))
            if ratio := _first_number(*held) / kv:  # files give it from line to neutral or between lines
                values["voltage_pu"] = round(min(ratio, ratio * math.sqrt(3), key=lambda pu: abs(pu - 1)), 6)
        draft.sources.append({"id": node, "node": node, **values})
    remark(draft.assumed, "These heads of feeders are fed from their substation, and are no sources", within)


def _first_number(*cells: tuple[BlockRow | None, str]) -> float:
    return next(filter(None, (row.number(column) for row, column in cells if row)), 0.0)


def _check_whole(export: Export, draft: Draft, catalogue: Catalogue, sections: CymeSections) -> None:
    """No mark ends a file, so what one file says of another is the evidence that both are whole."""
    export.raise_errors()
    blocks = {block for file in export.files for block in file.blocks}
    if catalogue.missing:
        message = f"the equipment file is missing or cut off: no file describes {name_some(catalogue.missing)}"
        if not catalogue.files or not all(
            file.ends_as_written for file in export.files if file.name in catalogue.files
        ):
            raise refusal(message, _ALL_FILES, file=draft.file)
        what = "the equipment file lacks these, so they have no rating, impedance or failure data of their own"
        draft.warn(what, catalogue.missing, "Export all the equipment")
    is_substation = export.rows("SUBSTATION=") and not export.rows("FEEDER=")
    if "CUSTOMERLOADS" not in blocks and not is_substation:
        raise refusal("the load file is missing or cut off: no file has [CUSTOMER LOADS]", _ALL_FILES, file=draft.file)
    unfinished = [file.name for file in export.files if not file.ends_as_written]
    if sections.bare and unfinished:
        message = f"the file seems cut off: it lacks the last empty line, and nothing is on {name_some(sections.bare)}"
        raise refusal(message, f"{EXPORT_AGAIN}. If it is whole, end it with an empty line", file=unfinished[0])
    draft.warn("these files lack the empty line that ends an export, so they may be cut off", unfinished, EXPORT_AGAIN)
    if sections.bare:
        message = f"nothing is on these sections, so they have no length and no faults: {name_some(sections.bare)}"
        draft.caveat("empty sections", message, "If they should have a line or a device, import a whole export")


def _report_failure_data(draft: Draft) -> None:
    elements: list[Branch | DraftDevice] = [*draft.branches, *draft.devices]
    given = [element for element in elements if any(element.values.get(name) for name in FAILURE_DATA)]
    draft.unverified = set(given)
    defaults = (element.id for element in given if element.code.upper() == "DEFAULT")
    remark(draft.assumed, "These are of CYME's DEFAULT equipment, whose failure data may be nobody's own", defaults)
    units = (
        "FailRate and TmpFailRate for each year, and for each km of line (each mile in imperial files); repair times "
        "and SwitchTime in hours; MajorFailureProportion and StuckProbability in percent"
    )
    remedy = "Compare one line and one device with CYME's own dialogs, or import with --types"
    message = f"the failure data of {{}} are from CYME's equipment file, in units that are unverified: {units}"
    draft.caveat(UNVERIFIED, message, remedy, [*given, *(s for s in draft.sources if "failure_rate" in s)])


def _offer_backups(export: Export, draft: Draft) -> None:
    """Each at its section's `To` end, unless it is placed at the other, with the size of its equipment."""
    sections = {row.text("SectionID"): row for row in export.rows("SECTION")}
    for block, size in _BACKUP_KW.items():
        for row in export.rows(f"{block}SETTING"):
            section, equipment = sections.get(row.text("SectionID")), export.equipment(row.text("EqID"), block) or row
            node = section.text("FromNodeID" if place_of(row) == 0 else "ToNodeID") if section else ""
            kw = equipment.number(size) * (abs(equipment.number("PF", signed=True)) / 100 or 1)
            energy_kwh = equipment.number("RatedStorageEnergy") if block == "BESS" else None
            offer_backup(draft, row.text("DeviceNumber", "SectionID"), node, kw, energy_kwh)


def _report_rest(export: Export, draft: Draft, sections: CymeSections) -> None:
    def counts(blocks: list[str]) -> list[str]:
        return [f"{export.titles[block]} ({sections.not_read[block]:,})" for block in blocks]

    remark(draft.left_out, "The rows of these blocks", counts(list(sections.not_read)))
    draft.left_out.append("The ratings of devices and regulators, and the impedances of sources.")
    generation_kw = {
        row.text("DeviceNumber"): row.number("ActiveGeneration", signed=True)
        for row in export.rows("DGGENERATIONMODEL")
    }
    for row in export.rows(*(block for block in sections.not_read if any(word in block for word in _GENERATION))):
        name = row.text("DeviceNumber", "SectionID")
        draft.generation_kw[name] = abs(generation_kw.get(name, 0.0))
    with_demand = counts([block for block in sections.not_read if any(word in block for word in _WITH_DEMAND)])
    with_demand += [
        f"[LOAD EQUIVALENT] at {row.text('NodeID')}"
        for row in export.rows("LOADEQUIVALENT")
        if any(row.number(f"Value1{phase}", signed=True) for phase in "ABC")
    ]
    if with_demand:
        message = f"the demand of these is not read, and is in no index: {name_some(with_demand)}"
        draft.caveat("other demand", message, "Add a load for each that is a customer")
    has_tap_changer = any(row.text("SetPoint") for row in export.rows("TRANSFORMERSETTING"))
    if has_tap_changer or export.rows(*_VOLTAGE_SUPPORT):
        draft.skip_power_flow()
