"""A case from a model in the Common Information Model: distribution CIM, or CGMES."""

import math
import re
from collections import Counter

import numpy as np

from feeder.importers.cim.branches import SWITCHES, CimBranches
from feeder.importers.cim.connectivity import Connectivity
from feeder.importers.cim.injections import Injections
from feeder.importers.cim.objects import WHOLE_SET, CimModel, read_model
from feeder.importers.cim.units import CimUnits
from feeder.importers.draft import Draft, remark
from feeder.importers.equipment import Types
from feeder.importers.equivalents import Equivalents
from feeder.importers.file_sets import FileSet, SetPaths
from feeder.importers.result import Import, finish
from feeder.tables.problems import name_some, refusal

CIM_FILES = FileSet("the RDF XML files of a CIM model", (".xml", ".rdf"), rb"<(\w+:)?RDF\b[^>]*(cim|TC57)")
_PARTS_OF_NODES = ("BusbarSection", "Junction")
_VOLTAGE_SUPPORT = ("LinearShuntCompensator", "NonlinearShuntCompensator", "ShuntCompensator", "StaticVarCompensator")


def import_cim(
    paths: SetPaths,
    *,
    types: Types = None,
    kw_per_customer: float | None = None,
    load_factor: float | None = None,
    own_names: bool = False,
    units: str | None = None,
) -> Import:
    """A case from CIM or CGMES files.

    Args:
        paths: The model's RDF XML files, or their folder or zip.
        types: A table of failure data, by the name of a line's impedance or wire, by a switch's class, or by kind.
        kw_per_customer: Counts the customers from the demand.
        load_factor: Average demand over peak demand.
        own_names: Changes nothing, since the ids are the model's own names already.
        units: Those of voltage, power or length, where the sizes leave doubt, such as `kV,MW,m`.

    Returns:
        The case, with a summary of what was read and warnings on what was left out or filled in.
    """
    with CIM_FILES.opened(paths) as (name, files, others):
        model = read_model(files)
    draft = Draft(name, "CGMES" if model.is_cgmes else "CIM", may_lack_loads=True)
    remark(draft.left_out, "Files that are not RDF", others)
    scale = CimUnits(draft, units, model.is_cgmes)
    connectivity = Connectivity(model, draft)
    voltages = connectivity.voltages()
    model.raise_errors()
    if not connectivity.terminals:
        message = "a file of the set is missing: none joins equipment to terminals, as the equipment (EQ) file does"
        raise refusal(message, WHOLE_SET, file=name)
    _check_terminals(model, connectivity)
    to_kv = scale.of_voltage(
        list(voltages.values()) or [model.number(e, "ratedU") or 0 for e in model.of("PowerTransformerEnd")]
    )
    network = Equivalents(draft, {node: voltage * to_kv for node, voltage in voltages.items()})
    draft.nodes = {node: {"x": x, "y": y} for node, (x, y) in connectivity.places().items()}
    injections = Injections(model, connectivity, draft)
    to_kw = injections.add(network.kv, to_kv, scale)
    branches = CimBranches(model, connectivity, network)
    branches.add(to_kv, to_kw, scale)
    model.raise_errors()
    _add_routes(model, connectivity, draft, branches)
    draft.take_stock()
    network.complete()
    _report_rest(model, connectivity, draft, {*injections.read, *branches.read})
    return finish(draft, types, kw_per_customer, load_factor, own_names)


def _check_terminals(model: CimModel, connectivity: Connectivity) -> None:
    """Equipment without its terminals could be neither placed nor accounted for."""
    for kind in ("ACLineSegment", "PowerTransformer", *SWITCHES, *Injections.LOADS):
        least = 1 if kind in Injections.LOADS else 2
        if lacking := [each for each in model.of(kind) if len(connectivity.terminals.get(each, ())) < least]:
            message = "a terminal is lacking" + (f", as in {len(lacking) - 1:,} more" if lacking[1:] else "")
            model.refuse(
                lacking[0], "Terminal", message, f"Correct it in the model. Or a file is missing: {WHOLE_SET.lower()}"
            )
    model.raise_errors()


def _add_routes(model: CimModel, connectivity: Connectivity, draft: Draft, branches: CimBranches) -> None:
    for line in model.of("ACLineSegment"):
        if len(route := connectivity.route(line)) > 2:
            branch = branches.read[line][0]
            start = tuple(draft.nodes[branch.ends[0]].values())
            branch.route = np.array(route[:: -1 if math.dist(start, route[-1]) < math.dist(start, route[0]) else 1])
    systems = {each.text("crsUrn") for each in model.of("CoordinateSystem")}
    if len(systems) == 1 and (code := re.search(r"EPSG\b.*?(\d+)$", systems.pop(), re.IGNORECASE)):
        draft.settings["crs"] = f"EPSG:{code[1]}"


def _report_rest(model: CimModel, connectivity: Connectivity, draft: Draft, read: set[object]) -> None:
    rest = [each for each in connectivity.terminals if each not in read and each.kind not in _PARTS_OF_NODES]
    counts = Counter(each.kind for each in rest)
    remark(draft.left_out, "Equipment of these classes", (f"{kind} ({count:,})" for kind, count in counts.items()))
    draft.left_out.append("The ratings of switches, and the impedances of sources. No failure data are read from CIM.")
    if joining := [f"{e.kind} {e.name}" for e in rest if len(set(connectivity.ends(e))) > 1 or e.kind == "Clamp"]:
        message = f"these join nodes or tap a line, and are not imported: {name_some(joining)}"
        draft.caveat("links", message, "If they supply loads, add a source or a branch in their place")
    draft.warn(
        "these files depend on a model that is not in the set, though nothing that is read refers to it",
        dict.fromkeys(file for needed, file in model.dependencies.items() if needed not in model.objects),
        WHOLE_SET,
    )
    if model.of(*_VOLTAGE_SUPPORT) or any(changer.flag("controlEnabled") for changer in model.of("RatioTapChanger")):
        draft.skip_power_flow()
