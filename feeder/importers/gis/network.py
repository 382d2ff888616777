"""A case from the lines and points of a GIS."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from feeder.importers.draft import Draft
from feeder.importers.equipment import Types
from feeder.importers.gis import proposal
from feeder.importers.gis.attributes import check_names, read_values
from feeder.importers.gis.datasets import FORMAT_NAMES, Paths, as_paths, open_layers
from feeder.importers.gis.features import FeatureLayer, read_layers
from feeder.importers.gis.kinds import assign_kinds
from feeder.importers.gis.space import choose_space
from feeder.importers.gis.unjoined import Unjoined
from feeder.importers.result import Import
from feeder.importers.topology import walk
from feeder.tables.names import key
from feeder.tables.problems import InputError, Problem, name_some, refusal

if TYPE_CHECKING:
    from feeder.importers.gis.nodes import Drawing

TOLERANCE_M = 1.0
_MOST_TOLERANCE_M = 1000.0
_NEAR_MISS = 50  # tolerances


def import_gis(
    paths: Paths,
    *,
    tolerance_m: float = TOLERANCE_M,
    attributes: Mapping[str, str] | None = None,
    kinds: Mapping[str, str] | None = None,
    units: str | None = None,
    types: Types = None,
    kw_per_customer: float | None = None,
    load_factor: float | None = None,
    own_names: bool = False,
) -> Import:
    """A case from layers of GeoJSON, Shapefiles, a GeoPackage or a file geodatabase. docs/gis.md has the rules.

    Args:
        paths: The files, or a folder or a zip that holds them.
        tolerance_m: What lies within this distance is joined.
        attributes: The attribute that holds a column, such as {"customers": "N_CUST"}.
        kinds: What each layer, or each label of the attribute `kind`, stands for, such as {"XFMR": "transformer"}.
        units: Of the coordinates, where the files do not say.
        types: A table of failure data by equipment type.
        kw_per_customer: Counts the customers from the demand.
        load_factor: Average demand over peak demand.
        own_names: Has no effect here, since features always keep their own ids.

    Returns:
        The case, with a summary of what was read and warnings on what was left out or filled in.
    """
    files = as_paths(paths)
    if not 0 < tolerance_m <= _MOST_TOLERANCE_M:
        message = f"the tolerance must be above 0 and at most {_MOST_TOLERANCE_M:g} m"
        raise refusal(message, "Give the largest gap that is to count as a joint", value=str(tolerance_m))
    with open_layers(files) as found:
        formats = dict.fromkeys(FORMAT_NAMES.get(layer.path.suffix.lower(), "GeoJSON") for layer in found)
        draft = Draft(name_some(file.resolve().name for file in files), " and ".join(formats))
        layers = read_layers(found, draft)
    layers = _interpret(layers, attributes or {}, kinds or {}, draft)
    is_mapped = {"from", "to"} <= set(map(key, attributes or {}))
    unjoined = _build(layers, units, tolerance_m, is_mapped, draft)
    _count_loads(draft)
    return unjoined.finish(
        draft, types=types, kw_per_customer=kw_per_customer, load_factor=load_factor, own_names=own_names
    )


import_geojson = import_gis


def _interpret(
    layers: list[FeatureLayer], names: Mapping[str, str], kinds: Mapping[str, str], draft: Draft
) -> list[FeatureLayer]:
    """The layers that are not to be ignored, with each feature's kind and values."""
    check_names(layers, names)
    listing = proposal.listing(layers)
    guessed, problems = assign_kinds(layers, names.get("kind"), kinds, draft)
    if guessed:
        message = f"the layers' names are taken to mean {proposal.as_flags('--kind', guessed)}"
        draft.warnings.append(Problem(message, "Give these flags, or better ones", "warning", draft.file))
    if proposed := not names and proposal.propose(layers):
        message = f"these attributes are not used, and may be what they seem: {proposal.as_flags('--map', proposed)}"
        draft.warnings.append(Problem(message, "Give the flags that are right", "warning", draft.file))
    if layers and not any(feature.is_line for layer in layers for feature in layer.features):
        problems.append(Problem("there are no lines", "Name the layer of lines too", file=draft.file))
    if problems or not layers:
        found = [Problem(line[:-1], "Map them with --kind and --map", "warning", draft.file) for line in listing]
        problems = problems or [Problem("there are no lines or points", "Name layers that have them", file=draft.file)]
        raise InputError([*problems, *found * (not names), *draft.warnings])
    draft.assumed += listing * (not names)
    layers = [layer for layer in layers if layer.features]
    read_values(layers, names, draft)
    return layers


def _build(
    layers: Sequence[FeatureLayer], units: str | None, tolerance_m: float, is_mapped: bool, draft: Draft
) -> Unjoined:
    from feeder.importers.gis.lines import add_branches  # these need scipy, which is slow to import
    from feeder.importers.gis.nodes import find_nodes
    from feeder.importers.gis.points import add_points

    features = [feature for layer in layers for feature in layer.features]
    drawing = find_nodes(features, choose_space(layers, units, draft), tolerance_m, is_mapped, draft)
    joined, unjoined = drawing.joined, Unjoined()
    places = drawing.anchors()[joined.node_anchor].tolist()
    draft.nodes = {name: {"x": x, "y": y} for name, (x, y) in zip(drawing.names, places, strict=True)}
    far = [] if drawing.by_attributes else drawing.stray_nodes(2 * tolerance_m)
    draft.warn("a chain of near ends makes one node of places that are far apart", far, "Lower the tolerance")
    add_points(drawing, add_branches(layers, drawing, tolerance_m, draft, unjoined), draft, unjoined)
    _find_gaps(drawing, tolerance_m, draft, unjoined)
    return unjoined


def _find_gaps(drawing: Drawing, tolerance_m: float, draft: Draft, unjoined: Unjoined) -> None:
    """Where each part that is not fed comes nearest to what is, and each source on no line to a line."""
    from feeder.importers.gis.joining import gaps_m

    feeds, node, parts = walk(draft), drawing.joined.anchor_node, drawing.parts()
    is_fed = np.array([name in feeds for name in drawing.names])[node]
    fed = [line for line, start in zip(drawing.lines, is_fed, strict=False) if start]
    tips = np.concatenate([[line[end] for end in (0, -1) for line in drawing.lines], drawing.places])
    apart = np.flatnonzero(~np.isin(parts[node], list(drawing.supplied(parts))) if fed else is_fed)
    if not len(apart):
        return
    gaps = gaps_m(fed or drawing.lines, tips[apart], _NEAR_MISS * tolerance_m)
    order = np.argsort(gaps)[: np.isfinite(gaps).sum()]
    nearest = np.sort(np.unique(parts[node[apart[order]]], return_index=True)[1])
    anchors = drawing.anchors()
    for anchor, gap_m in zip(apart[order[nearest]], gaps[order[nearest]].tolist(), strict=True):
        problem = "a part that is not fed comes nearest to the rest here"
        unjoined.add(drawing.names[node[anchor]], "gap", problem, [anchors[anchor : anchor + 1]], gap_m=round(gap_m, 2))
    if len(wider := gaps[order][gaps[order] > tolerance_m]):
        what = (
            f"what is not fed comes within {wider[0]:.3g} m of what is"
            if fed
            else f"a source is {wider[0]:.3g} m from a line"
        )
        message = f"{what}, and the tolerance is {tolerance_m:g} m"
        draft.warnings.append(Problem(message, "Raise it if that gap is a joint", "warning", draft.file))


def _count_loads(draft: Draft) -> None:
    """Where nothing gives the loads a size, each is one customer, or else every index would be 0."""
    sizes = {"customers", "avg_kw", "peak_kw", "monthly_kwh"}
    if any(load.keys() & sizes for load in draft.loads):
        return
    for load in draft.loads:
        load["customers"] = 1
    message = "no attribute gives the loads customers or demand, so each counts as one customer with no demand"
    remedy = "Fill in the case's loads, or import with --map customers=NAME"
    draft.caveat("customers", message, remedy, draft.loads, "customers")
