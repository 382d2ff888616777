"""Makes branches of the lines, each with its length and its route."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from feeder.arrays import Floats
from feeder.importers.draft import Branch, Draft, Values, remark
from feeder.importers.gis.features import Feature, FeatureLayer
from feeder.importers.gis.joining import between
from feeder.importers.gis.nodes import Drawing
from feeder.importers.gis.unjoined import Unjoined
from feeder.tables.columns import OTHER_UNITS
from feeder.tables.names import key
from feeder.tables.problems import InputError, Problem

Pieces = dict[str, list[tuple[Branch, Feature]]]  # at each node

_LONGEST_KM = 200
_DOUBTFUL = 1.5  # the ratio of a given length to the drawn one, or the reverse
_NOTABLE_KM = 0.05
_SURE = 1.1  # the ratio within which the drawn lengths show an attribute's unit
_LENGTH = re.compile(r"len|length|long|longitud|largo|comp|comprimento|measuredlength")

# What a line has in all, and its pieces share.
_BY_LENGTH = ("length_km", "failure_rate", "temporary_rate", "planned_rate", "r_ohm", "x_ohm", "x_pu", "charging_kvar")
_PLACING = ("id", "type", "branch", "normally_open", "from", "to", "at", "node")


class _Piece(NamedTuple):
    ends: list[str]
    length_m: float
    route: Floats
    copy_of: str


def columns_of(feature: Feature) -> Values:
    """Its type is a note too, since the case keeps only those that `types` has."""
    return {"note": feature.values.get("type")} | {n: cell for n, cell in feature.values.items() if n not in _PLACING}


def add_branches(
    layers: Sequence[FeatureLayer], drawing: Drawing, tolerance_m: float, draft: Draft, unjoined: Unjoined
) -> Pieces:
    """Gives the branches at each node, with the lines that they are pieces of."""
    pieces = _cut(drawing)
    lost = [line for line, own in pieces.items() if line.values.get("normally_open") and len(set(own[-1].ends)) == 1]
    if lost:
        message = f"this open line is too short for a tolerance of {tolerance_m:g} m, which would close it"
        raise InputError(line.error(message, "Lower the tolerance, or draw an open switch as a point") for line in lost)
    drawn_km = {line: sum(piece.length_m for piece in own) / 1000 for line, own in pieces.items()}
    for layer in layers:
        _find_lengths(layer, drawn_km, draft)
    _check_lengths(drawn_km, tolerance_m, draft)

    at_node: Pieces = defaultdict(list)
    copies = {}
    for line, own in pieces.items():
        values: Values = {"length_km": drawn_km[line]} | columns_of(line)
        for nth, piece in enumerate(own, start=1):
            share = piece.length_m / 1000 / drawn_km[line] if drawn_km[line] else 1 / len(own)
            shared = {name: values[name] * share for name in _BY_LENGTH if name in values}
            name = line.id if len(own) == 1 else f"{line.id}/{nth}"
            branch = Branch(
                name, piece.ends, line.kind, values | shared, line.values.get("type", ""), route=piece.route
            )
            draft.branches.append(branch)
            if piece.copy_of:
                copies[branch] = piece.copy_of
            elif piece.ends[0] != piece.ends[1]:
                for node in piece.ends:
                    at_node[node].append((branch, line))
        if line.values.get("normally_open"):
            draft.open_tie(branch, branch.ends[1])
    _drop_copies(copies, draft, unjoined)
    remark(
        draft.assumed, "Lines are split where something stands on them", (f.id for f in pieces if len(pieces[f]) > 1)
    )
    if measured := sum("length_km" not in line.values for line in pieces):
        draft.assumed.append(f"Lines with no attribute for their length ({measured:,}) are as long as they are drawn.")
    opened = (line.id for line in pieces if line.values.get("normally_open"))
    remark(draft.assumed, "Lines marked normally_open have an open switch at their last vertex", opened)
    return at_node


def _cut(drawing: Drawing) -> dict[Feature, list[_Piece]]:
    joined, pieces = drawing.joined, defaultdict(list)
    is_whole = np.bincount(joined.line) == 1
    stretches = zip(joined.line, joined.copy_of, *joined.ends, *joined.along_m.tolist(), strict=True)
    for line, copy_of, *ends, start_m, stop_m in stretches:
        route = drawing.routes[line]
        route = route if is_whole[line] else between(drawing.lines[line], route, start_m, stop_m)
        names, original = [drawing.names[node] for node in ends], drawing.owners[copy_of].id if copy_of >= 0 else ""
        pieces[drawing.owners[line]].append(_Piece(names, stop_m - start_m, route, original))
    return pieces


def _drop_copies(copies: Mapping[Branch, str], draft: Draft, unjoined: Unjoined) -> None:
    for copy, first in copies.items():
        unjoined.add_branch(copy, f"it is drawn over {first}")
    draft.leave_out("Lines that are drawn over another", copies)
    draft.warn(
        "these lines are drawn over another, and are left out as copies",
        (f"{copy.id} (over {first})" for copy, first in copies.items()),
        "Delete them. If they are second circuits, add them to the case's branches",
    )


def _find_lengths(layer: FeatureLayer, drawn_km: Mapping[Feature, float], draft: Draft) -> None:
    """Takes an attribute that is called a length and has no unit, if the drawn lengths leave no doubt of that."""
    lines = [feature for feature in layer.features if feature in drawn_km]
    if not lines or any("length_km" in line.values for line in lines):
        return
    drawn = np.array([drawn_km[line] for line in lines])
    for name in (name for name in layer.attributes if _LENGTH.fullmatch(key(str(name)))):
        cells = layer.attributes[name].iloc[[line.row for line in lines]].astype(str)
        given = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float)
        known = np.isfinite(given) & (given >= 0)
        measured = known & (given > 0)
        for unit, km in ({"_km": 1.0} | OTHER_UNITS["_km"]).items():
            if drawn[measured].sum() / _SURE < km * given[measured].sum() < drawn[measured].sum() * _SURE:
                for line, length, is_known in zip(lines, given.tolist(), known, strict=True):
                    line.values |= {"length_km": length * km} if is_known else {}
                what = f"{name} of {layer.source.name} is the length in {unit[1:]}, as the drawing shows"
                draft.assumed.append(f"{what}: {km * given[measured].sum():,.3f} km in all.")
                return
        message = f"{name} is not used, since it has no unit and fits the drawn lengths in none"
        remedy = f"If it is the length, give its unit in our name: --map length_m={name}"
        draft.warnings += [Problem(message, remedy, "warning", layer.source.file)] * bool(measured.any())


def _check_lengths(drawn_km: Mapping[Feature, float], tolerance_m: float, draft: Draft) -> None:
    # A Shapefile has 0 for a blank.
    blank = [line for line, km in drawn_km.items() if line.values.get("length_km") == 0 and 1000 * km > tolerance_m]
    for line in blank:
        del line.values["length_km"]
    message = "these lines have a length of 0 as an attribute, and are taken to be as long as they are drawn"
    draft.warn(message, (line.id for line in blank), "Fill in their lengths")
    draft.warn(
        f"these lines are drawn over {_LONGEST_KM} km long",
        (line.id for line, km in drawn_km.items() if km > _LONGEST_KM and "length_km" not in line.values),
        "If the coordinates are a plane's, give their unit with --units",
    )
    given_km = {line: line.values["length_km"] for line in drawn_km if "length_km" in line.values}
    given, drawn = sum(given_km.values()), sum(drawn_km[line] for line in given_km)
    if _differ(given, drawn):
        message = f"the attributes give {given:.4g} km for lines that are drawn {drawn:.4g} km long, and are taken"
        remedy = "Check their unit, which goes in our name: --map length_m=NAME"
        draft.warnings.append(Problem(message, remedy, "warning", draft.file))
        return
    draft.warn(
        "the attributes give these lines a length far from the drawn one, and are taken",
        (
            f"{line.id} ({km:.3g} km, drawn {drawn_km[line]:.3g})"
            for line, km in given_km.items()
            if _differ(km, drawn_km[line]) and abs(km - drawn_km[line]) > _NOTABLE_KM
        ),
        "Check them",
    )


def _differ(given_km: float, drawn_km: float) -> bool:
    return not drawn_km / _DOUBTFUL <= given_km <= drawn_km * _DOUBTFUL
